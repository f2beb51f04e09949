"""The targets of a synthesis, as CSV: points, poses, or pairs of input and output."""

from __future__ import annotations

import csv
import io
import math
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
SPELLED = {"degree": "deg", "degrees": "deg", "°": "deg", "radian": "rad", "radians": "rad"}
SPELLED |= {"inches": "in", "inch": "in", "feet": "ft"}
SPELLED |= {
    prefix + word: f"{prefix[:1]}m"
    for prefix in ("", "centi", "milli")
    for word in ("metre", "metres", "meter", "meters")
}
UNITS = METRES | RADIANS
MOST_ABOVE = 200  # rows above the heading
MOST_FAULTS = 10
LONGEST_HEADING = 200
_UNIT = "|".join(UNITS | SPELLED)
_HEADING = re.compile(rf"(.*?)(?:[(\[]([^()\[\]]*)[)\]]|[ _/]+({_UNIT})|(°))?", re.DOTALL)
# A point may stand in brackets. A number alone may not, as spreadsheets mean that to be negative.
_CELL = re.compile(rf"(?!\(.*\))[(\[]*({NUMBER}) ?(?P<unit>{_UNIT})?[)\]]*")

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
    return bool(_CELL.fullmatch(cell.replace(",", ".")))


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


def _heading(cell: str) -> tuple[list[str], str | None]:
    """Its words, and its unit."""
    if not (parts := len(cell) < LONGEST_HEADING and _HEADING.fullmatch(cell)):
        return [], None
    unit = (parts[2] or parts[3] or parts[4] or "").strip()
    return re.findall(r"[^\W_]+", parts[1]), SPELLED.get(unit, unit) or None


def _headings(cells: list[str], below: list[str]) -> list[Column]:
    """Every column, with the unit that its heading states, or else the row of units below it."""
    stated = [*below, *[""] * len(cells)] if _is_units(below) else [""] * len(cells)
    units = (_heading(f"({cell.strip('()[] ')})")[1] for cell in stated)
    return [
        Column(k, _heading(cell)[1] or unit)
        for (k, cell), unit in zip(enumerate(cells), units, strict=False)
    ]


def _is_units(cells: list[str]) -> bool:
    named = any(cell.strip("()[] ") in UNITS | SPELLED for cell in cells)
    return named and not any(map(_is_number, cells))


def _places(cells: list[str]) -> dict[str, int]:
    """Where the known headings stand. A coordinate may be a word of a longer one, as "foot x"."""
    words, found = [_heading(cell)[0] for cell in cells], {}
    for key, spellings in HEADINGS.items():
        places = [k for k, each in enumerate(words) if "".join(each) in spellings]
        if len(places) > 1:
            raise InputError(f"heading: two columns give the {key}")
        places = places or [k for k, each in enumerate(words) if {*each} & {*"xyz"} == {key}]
        if len(places) == 1:
            found[key] = places[0]
    return found


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "//")) or cells[0].rstrip(":") in ("total", "sum", "average")


def _headed(rows: list[Row], delimiter: str, kind: str | None) -> Table | None:
    """The table below the last heading above its numbers, with any units on the row between."""
    found = None
    for index, (_, row) in enumerate(rows[:MOST_ABOVE]):
        if found and any(map(_is_number, row)) and not _is_remark(row):
            break
        cells = row[delimiter == " " and row[0] == "#" :]
        places = _places(cells)
        names_a_kind = any(places.keys() >= set(keys) for keys in KINDS.values())
        if names_a_kind and not (found and _is_remark(row)):
            found = index, cells, places
    if not found:
        return None
    index, cells, places = found
    below = [row for row in rows[index + 1 :] if not _is_remark(row[1])]
    second = below[0][1] if below else []
    columns = _headings(cells, second)
    angles = [k for k, unit in columns if unit in RADIANS and k not in places.values()]
    if angles and kind in (None, "poses") and not places.keys() & {"angle", "output"}:
        if kind is None or len(angles) > 1:
            raise InputError(
                f"heading: {cells[angles[0]]!r} is an angle; head it `angle` for a body's or"
                " `input` for a crank's, or give the kind as path to pass it over"
            )
        places["angle"] = angles[0]
    return {key: columns[k] for key, k in places.items()}, len(cells), below[_is_units(second) :]


def _unheaded(rows: list[Row], kind: str | None) -> Table:
    """The columns of numbers, in order. One too many may count the rows, or be a constant z.

    Headings that are not known still give the units, and two angles are pairs.
    """
    rows = [row for row in rows if not _is_remark(row[1])]
    # The first row of numbers may have a fault, and is then still no title.
    figures = [sum(_is_number(c) or c == "nan" for c in cells) for _, cells in rows]
    if max(figures, default=0) < 2:
        raise InputError("has no row of two or more numbers")
    first = next(
        k for k, (_, cells) in enumerate(rows) if 2 * figures[k] >= len(cells) > 1 or figures[k] > 1
    )
    above, rows = rows[first - 1][1] if first else [], rows[first:]
    places = [k for k, cell in enumerate(rows[0][1]) if _is_number(cell)]
    units = dict(_headings(above, above)) if len(above) > max(places) else {}
    units = {k: unit for k, unit in units.items() if unit in UNITS}
    kind = kind or ("pairs" if [units.get(k) in RADIANS for k in places] == [True] * 2 else "path")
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
    columns = {key: Column(k, units.get(k)) for key, k in zip(KINDS[kind], places, strict=True)}
    return columns, len(rows[0][1]), rows


def _numbers(table: Table, delimiter: str) -> tuple[dict[str, FloatArray], dict[str, str]]:
    """The columns' numbers as they stand, and the units that their headings or cells state."""
    columns, width, rows = table
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    used = [cells[column.place] for _, cells in rows for column in columns.values()]
    commas, points = (any(mark in cell for cell in used) for mark in ",.")
    problems, found = values.Problems(), {key: np.zeros(len(rows)) for key in columns}
    units = {key: unit for key, (_, unit) in columns.items() if unit}
    thousands = commas and delimiter != ";"
    thousands &= all(re.fullmatch(r"-?([1-9]\d{0,2},\d{3}|\d{1,3})", cell) for cell in used)
    if (commas and points) or thousands:
        raise InputError("numbers: a comma may part their thousands; save them without that")
    for number, (line, cells) in enumerate(rows):
        if any(map(_is_number, cells[width:])):
            problems.add(
                f"line {line}", "has more numbers than there are columns; is a comma unquoted?"
            )
        for key, (place, _) in columns.items():
            where, cell = f"line {line}, {key}", cells[place]
            if parts := _CELL.fullmatch(cell.replace(",", ".")):
                cell, unit = parts[1], SPELLED.get(parts["unit"], parts["unit"])
                if unit and units.setdefault(key, unit) != unit:
                    problems.add(where, f"is in {unit}, and its column in {units[key]}")
            found[key][number] = problems.attempt(read_number, cell, where) or 0
        if len(problems.found) >= MOST_FAULTS:
            break
    problems.raise_any()
    return found, units


def _convert(found: dict[str, FloatArray], units: dict[str, str]) -> str | None:
    """Bring angles to radians, and lengths to the first one's unit, which is returned."""
    length_unit = next((units[key] for key in found if units.get(key) in METRES), None)
    for key, column in found.items():
        known = {"x": METRES, "y": METRES, "angle": RADIANS}.get(key, UNITS)
        if unit := units.get(key):
            factor = known[values.choice(unit, f"heading of {key}", "unit", known)]
            column *= factor / METRES[str(length_unit)] if unit in METRES else factor
        elif key == "angle" and np.abs(column).max() > (
            4 * math.pi if (column % 1).any() else math.pi
        ):
            raise InputError(
                "angle: looks too large for radians; head the column `angle (deg)` or `angle (rad)`"
            )
    return length_unit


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
        ``x (mm)`` or ``angle_deg``, and so may the cells. Angles without one are in radians.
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
        columns, width, rows = _headed(rows, delimiter, kind) or _unheaded(rows, kind)
        if not rows:
            raise InputError("has no numbers below its heading")
        if kind == "pairs" and "output" not in columns and columns.keys() >= {"x", "y"}:
            columns = {"input": columns["x"], "output": columns["y"]}
        kind = kind or next(k for k in ("poses", "path", "pairs") if columns.keys() >= {*KINDS[k]})
        if missing := [key for key in KINDS[kind] if key not in columns]:
            raise InputError(f"heading: {kind} need a column for {' and '.join(missing)}")
        columns = {k: c for k, c in columns.items() if k in (*KINDS[kind], "input", "z")}
        found, units = _numbers((columns, width, rows), delimiter)
        if np.ptp(found.pop("z", 0.0)):
            raise InputError("z: is not the same throughout; synthesis is for targets in a plane")
        length_unit = _convert(found, units)
    table = read_only(np.column_stack([found[key] for key in KINDS[kind]]))
    timing = read_only(found["input"]) if kind != "pairs" and "input" in found else None
    return Targets(kind, table, timing, length_unit)
