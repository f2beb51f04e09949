"""The targets of a synthesis, from a table: points, poses, or pairs of input and output."""

from __future__ import annotations

import math

import attrs
import numpy as np

from kinegraph._core.atomic import PathLike
from kinegraph._core.types import FloatArray, read_only
from kinegraph.errors import InputError
from kinegraph.io import figures, headings
from kinegraph.io.figures import Record, Table
from kinegraph.io.files import placed
from kinegraph.io.headings import Layout
from kinegraph.io.sheets import Sheet, is_number, read_sheets
from kinegraph.model import values
from kinegraph.model.units import METRES, RADIANS

KINDS = {"poses": ("x", "y", "angle"), "path": ("x", "y"), "pairs": ("input", "output")}
# A coordinate may be one word of a longer heading, as in "foot x".
HEADINGS = {
    key: (
        f"(p|pos|position)?{key}|{key}(pos|position|coord|coordinate)",
        rf"(\w\w+ )*{key}( \w\w+| \d)*",
    )
    for key in "xyz"
} | {
    "angle": ("angle|theta|θ|phi|φ|rotation|orientation",),
    "input": ("(input|crank)(angle)?|timing",),
    "output": ("(output|rocker)(angle)?",),
}
TARGETS = Layout("targets", HEADINGS, [*KINDS.values()], ["input", "z"])
UNITS = METRES | RADIANS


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


def _headed(table: Table, kind: str | None) -> Table:
    """The table with the columns that ``kind`` needs, which may stand under other headings."""
    columns = table.columns
    if kind == "pairs" and "output" not in columns:
        return table._replace(columns={"input": columns["x"], "output": columns["y"]})
    angles = [k for k, u in enumerate(table.units) if u in RADIANS and k not in columns.values()]
    if angles and kind in (None, "poses") and not columns.keys() & {"angle", "output"}:
        if kind is None or len(angles) > 1:
            raise InputError(
                f"heading: {table.heading[angles[0]]!r} is an angle; head it `angle` for a body's"
                " or `input` for a crank's, or give the kind as path to pass it over"
            )
        return table._replace(columns=columns | {"angle": angles[0]})
    return table


def _unheaded(sheet: Sheet, kind: str | None) -> Table:
    """The columns of numbers, in order. One too many may count the rows, or be a constant z.

    Headings that are not known still give the units, and two angles are pairs.
    """
    rows = [
        row for row in sheet.rows if not (figures.is_comment(row[1]) or figures.is_summary(row[1]))
    ]
    # The first row of numbers may have a fault, and is then still no title.
    counts = [sum(is_number(c) or c.casefold() == "nan" for c in cells) for _, cells in rows]
    if max(counts, default=0) < 2:
        raise InputError("has no row of two or more numbers")
    first = next(
        k for k, (_, cells) in enumerate(rows) if 2 * counts[k] >= len(cells) > 1 or counts[k] > 1
    )
    above, (line, top) = rows[first - 1][1] if first else [], rows[first]
    places = [k for k, cell in enumerate(top) if is_number(cell)]
    heading = (above * (len(above) > max(places, default=0)) + [""] * len(top))[: len(top)]
    stated = (
        headings.split(f"({c.strip('()[]')})" if headings.is_unit(c) else c)[1] for c in heading
    )
    units = [unit if unit in UNITS else None for unit in stated]
    kind = kind or ("pairs" if [units[k] in RADIANS for k in places] == [True] * 2 else "path")
    cells = [[row[k] if k < len(row) else "" for _, row in rows[first:]] for k in places]
    if len(places) > len(KINDS[kind]) and figures.counts_rows(cells[0]):
        places = places[1:]
    if len(places) == 3 and kind == "path" and len(set(cells[-1])) == 1:
        places = places[:2]
    if len(places) != len(KINDS[kind]):
        raise InputError(
            f"{sheet.place(line)}: has {len(places)} numbers, where {', '.join(KINDS[kind])} are"
            " expected; name the columns in a heading, as x, y, angle, input or output"
        )
    below = sheet._replace(rows=[row for row in sheet.rows if row[0] >= line])
    return Table(below, heading, units, dict(zip(KINDS[kind], places, strict=True)))


def _column(rows: list[Record], key: str, length_unit: str | None) -> FloatArray:
    """One quantity in radians or in ``length_unit``. A bare cell has the unit of the others."""
    column, units = np.array([row.numbers[key] for row in rows]), [row.units[key] for row in rows]
    if usual := next(filter(None, units), None):
        known = {"angle": RADIANS, "input": UNITS, "output": UNITS}.get(key, METRES)
        values.choice(usual, f"heading of {key}", "unit", known)
        known, size = (METRES, METRES[str(length_unit)]) if usual in METRES else (RADIANS, 1)
        names = (values.choice(unit or usual, key, "unit", known) for unit in units)
        column *= [known[name] / size for name in names]
    elif key == "angle" and np.abs(column).max() > (4 * math.pi if (column % 1).any() else math.pi):
        raise InputError(
            "angle: looks too large for radians; head the column `angle (deg)` or `angle (rad)`"
        )
    return column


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
        sheet, problems = read_sheets(path, encoding)[0], values.Problems()
        layout = TARGETS._replace(needs=[KINDS[kind], *TARGETS.needs[1:]]) if kind else TARGETS
        table = figures.find_table(sheet, layout)
        table = _unheaded(sheet, kind) if layout.missing(table.columns) else _headed(table, kind)
        kind = kind or next(k for k, keys in KINDS.items() if table.columns.keys() >= {*keys})
        if missing := [key for key in KINDS[kind] if key not in table.columns]:
            raise InputError(f"heading: {kind} need a column for {' and '.join(missing)}")
        rows = [*figures.records(table, layout, problems)]
        problems.raise_any()
        stated = (row.units[key] for key in table.columns for row in rows if key != "z")
        length_unit = next((unit for unit in stated if unit in METRES), None)
        if len({row.numbers.get("z") for row in rows}) > 1:
            raise InputError("z: is not the same throughout; synthesis is for targets in a plane")
        found = {key: _column(rows, key, length_unit) for key in table.columns if key != "z"}
    points = read_only(np.column_stack([found[key] for key in KINDS[kind]]))
    timing = read_only(found["input"]) if kind != "pairs" and "input" in found else None
    return Targets(kind, points, timing, length_unit)
