"""The targets of a synthesis, as CSV: points, poses, or pairs of input and output."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from typing import NamedTuple

import attrs
import numpy as np

from kinegraph._core.atomic import PathLike
from kinegraph._core.types import FloatArray, read_only
from kinegraph.errors import InputError
from kinegraph.io.common import NUMBER, check_count, read_number
from kinegraph.io.files import placed
from kinegraph.io.text import read_text
from kinegraph.model import values
from kinegraph.model.units import METRES, RADIANS

KINDS = {"path": ("x", "y"), "poses": ("x", "y", "angle"), "pairs": ("input", "output")}
HEADINGS = {
    "x": ("x", "px", "posx", "xpos", "positionx", "xposition", "xcoord", "xcoordinate"),
    "y": ("y", "py", "posy", "ypos", "positiony", "yposition", "ycoord", "ycoordinate"),
    "z": ("z", "pz", "posz", "zpos", "positionz", "zposition", "zcoord", "zcoordinate"),
    "angle": ("angle", "theta", "θ", "phi", "φ", "rotation", "orientation"),
    "input": ("input", "inputangle", "timing", "crank", "crankangle"),
    "output": ("output", "outputangle", "rocker", "rockerangle"),
}
ANGLES = RADIANS | {"degree": RADIANS["deg"], "degrees": RADIANS["deg"], "radians": 1.0}
MOST_ABOVE = 200  # rows above the heading
MOST_FAULTS = 10
_HEADING = re.compile(
    rf"(.*?)(?:[(\[]([^()\[\]]*)[)\]]|[ _/]+({'|'.join([*METRES, *ANGLES])})|(°))?", re.DOTALL
)

Row = tuple[int, list[str]]  # with its line's number


class Column(NamedTuple):
    place: int
    unit: str | None = None


Table = tuple[dict[str, Column], int, list[Row]]  # the columns to read, the number of all, the rows


@attrs.frozen(eq=False)
class Targets:
    """What a file of targets holds.

    Attributes
    ----------
    kind : str
        "path", "poses" or "pairs".
    rows : array
        The points, poses or pairs, with angles in radians.
    timing : array or None
        For a path or poses, the input at each, if the file has such a column.
    length_unit : str or None
        The unit of the lengths, if a heading states it.

    Examples
    --------
    >>> import numpy as np
    >>> import kinegraph as kg
    >>> kg.Targets("path", np.eye(3, 2), None, "mm").rows.shape
    (3, 2)
    """

    kind: str
    rows: FloatArray
    timing: FloatArray | None
    length_unit: str | None


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().casefold().replace("−", "-")


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(NUMBER, cell.replace(",", ".").removesuffix("°")))


def _rows(text: str) -> tuple[list[Row], str]:
    """The cells, and the delimiter that makes the most rows of numbers."""
    tables = {}
    for delimiter in ";\t,| ":
        source = text.replace("\t", " ") if delimiter == " " else text
        reader = csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [*map(_folded, cells)]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: is not valid CSV: {error}") from error
        tables[delimiter] = [row for row in rows if any(row[1])]
        check_count(len(tables[delimiter]), "rows")

    def fitness(delimiter: str) -> tuple[int, int]:
        """A decimal comma splits numbers too, but leaves pieces that are none."""
        counts = [(sum(map(_is_number, c)), sum(map(bool, c))) for _, c in tables[delimiter]]
        return sum(n >= 2 for n, _ in counts), sum(n == filled for n, filled in counts)

    delimiter = max(tables, key=fitness)
    return tables[delimiter], delimiter


def _columns(cells: list[str]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for index, cell in enumerate(cells):
        if parts := len(cell) < 200 and _HEADING.fullmatch(cell):
            word = "".join(filter(str.isalnum, parts[1]))
            for key in (key for key, spellings in HEADINGS.items() if word in spellings):
                if key in found:
                    raise InputError(f"heading: two columns give the {key}")
                found[key] = Column(index, (parts[2] or parts[3] or parts[4] or "").strip() or None)
    return found


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "//"))


def _headed(rows: list[Row], delimiter: str) -> Table | None:
    """The table below a heading, with any units on the row between them."""
    for index, (_, cells) in enumerate(rows[:MOST_ABOVE]):
        cells = cells[delimiter == " " and cells[0] == "#" :]
        found = _columns(cells)
        if any(found.keys() >= set(keys) for keys in KINDS.values()):
            below = [row for row in rows[index + 1 :] if not _is_remark(row[1])]
            second = [cell.strip("()[] ") for _, row in below[:1] for cell in row]
            units = {k: cell for k, cell in enumerate(second) if cell in METRES or cell in ANGLES}
            units = {} if any(map(_is_number, second)) else units
            columns = {key: Column(k, unit or units.get(k)) for key, (k, unit) in found.items()}
            return columns, len(cells), below[bool(units) :]
    return None


def _unheaded(rows: list[Row], kind: str) -> Table:
    """The columns of numbers, in order. One too many may count the rows, or be a constant z."""
    rows = [row for row in rows if not _is_remark(row[1])]
    # The first row of numbers may have a fault, and is then still no title.
    figures = [sum(_is_number(c) or c == "nan" for c in cells) for _, cells in rows]
    if max(figures, default=0) < 2:
        raise InputError("has no row of two or more numbers")
    first = next(
        k for k, (_, cells) in enumerate(rows) if 2 * figures[k] >= len(cells) > 1 or figures[k] > 1
    )
    rows = rows[first:]
    places = [k for k, cell in enumerate(rows[0][1]) if _is_number(cell)]
    cells = [[row[k] if k < len(row) else "" for _, row in rows] for k in places]
    counts = [[str(start + k) for k in range(len(rows))] for start in (0, 1)]
    if len(places) > len(KINDS[kind]) and cells[0] in counts:
        places = places[1:]
    if len(places) == 3 and kind == "path" and len(set(cells[-1])) == 1:
        places = places[:2]
    if len(places) != len(KINDS[kind]):
        raise InputError(
            f"line {rows[0][0]}: has {len(places)} numbers, where {', '.join(KINDS[kind])} are"
            " expected; name the columns in a heading, as x, y, angle, input or output"
        )
    columns = {key: Column(k) for key, k in zip(KINDS[kind], places, strict=True)}
    return columns, len(rows[0][1]), rows


def _numbers(table: Table, delimiter: str) -> dict[str, FloatArray]:
    """The columns' numbers as they stand, but for a degree sign."""
    columns, width, rows = table
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    used = [cells[column.place] for _, cells in rows for column in columns.values()]
    commas, points = (any(mark in cell for cell in used) for mark in ",.")
    problems, found = values.Problems(), {key: np.zeros(len(rows)) for key in columns}
    thousands = commas and delimiter != ";"
    thousands &= all(re.fullmatch(r"-?([1-9]\d{0,2},\d{3}|\d{1,3})", cell) for cell in used)
    if (commas and points) or thousands:
        raise InputError("numbers: a comma may part their thousands; save them without that")
    for number, (line, cells) in enumerate(rows):
        if any(map(_is_number, cells[width:])):
            problems.add(
                f"line {line}", "has more numbers than there are columns; is a comma unquoted?"
            )
        for key, (place, unit) in columns.items():
            cell = cells[place].replace(",", ".") if _is_number(cells[place]) else cells[place]
            degrees = cell.endswith("°") and key not in "xyz"
            read = problems.attempt(
                read_number, cell[: -1 if degrees else None], f"line {line}, {key}"
            )
            found[key][number] = (read or 0) * (RADIANS["deg"] if degrees and not unit else 1)
        if len(problems.found) >= MOST_FAULTS:
            break
    problems.raise_any()
    return found


def load_targets(
    path: PathLike, kind: str | None = None, *, encoding: str | None = None
) -> Targets:
    """Read points, poses, or pairs of input and output from CSV.

    Commas, semicolons, tabs or spaces part the cells, and decimal commas are read. Lines above the
    numbers, lines that begin with # and columns with other headings are passed over.

    Parameters
    ----------
    path : str or path
        The headings are x, y, angle, input (or timing) and output. They may state a unit, as in
        ``x (mm)`` or ``angle_deg``. Angles without one are in radians.
    kind : {"path", "poses", "pairs"}, optional
        By default it is what the headings name, and without headings a path.
    encoding : str, optional
        The code page of a file that is not Unicode.

    Returns
    -------
    Targets

    Raises
    ------
    InputError
        If the columns are not clear, a cell is no number, or the points are not in one plane.

    Examples
    --------
    >>> import kinegraph as kg
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "lid.csv")
    ...     _ = file.write_text("x (mm);y (mm);angle (deg)\\n0;0;0\\n-12,5;40;90\\n")
    ...     kg.load_targets(file).rows[1].round(3).tolist()
    [-12.5, 40.0, 1.571]
    """
    if kind is not None:
        values.choice(kind, "kind", "kind", KINDS)
    with placed(path):
        rows, delimiter = _rows(read_text(path, encoding))
        columns, width, rows = _headed(rows, delimiter) or _unheaded(rows, kind or "path")
        if not rows:
            raise InputError("has no numbers below its heading")
        if kind == "pairs" and "output" not in columns and columns.keys() >= {"x", "y"}:
            columns = {"input": columns["x"], "output": columns["y"]}
        kind = kind or next(k for k in ("poses", "path", "pairs") if columns.keys() >= {*KINDS[k]})
        if missing := [key for key in KINDS[kind] if key not in columns]:
            raise InputError(f"heading: {kind} need a column for {' and '.join(missing)}")
        columns = {k: c for k, c in columns.items() if k in (*KINDS[kind], "input", "z")}
        found = _numbers((columns, width, rows), delimiter)
        if np.ptp(found.pop("z", 0.0)):
            raise InputError("z: is not the same throughout; synthesis is for targets in a plane")
        length_unit = next((columns[k].unit for k in found if columns[k].unit in METRES), None)
        for key in found:
            known = {"x": METRES, "y": METRES, "angle": ANGLES}.get(key, METRES | ANGLES)
            if unit := columns[key].unit:
                found[key] *= known[values.choice(unit, f"heading of {key}", "unit", known)]
                found[key] /= METRES[str(length_unit)] if unit in METRES else 1
            elif key == "angle" and np.abs(found[key]).max() > 2 * RADIANS["turn"]:
                raise InputError("angle: is too large for radians; head the column `angle (deg)`")
    table = read_only(np.column_stack([found[key] for key in KINDS[kind]]))
    timing = read_only(found["input"]) if kind != "pairs" and "input" in found else None
    return Targets(kind, table, timing, length_unit)
