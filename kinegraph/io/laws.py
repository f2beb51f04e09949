"""A motion law as a table in a file."""

from __future__ import annotations

from kinegraph._core.atomic import PathLike
from kinegraph.errors import InputError
from kinegraph.io.figures import Record, find_table, records, warn_of
from kinegraph.io.files import placed
from kinegraph.io.headings import TableSchema
from kinegraph.io.sheets import read_sheets
from kinegraph.io.text import read_bytes
from kinegraph.model import values

_LIFT = "(follower)?(lift|displacement|rise)|hub"
OF_A_CAM = TableSchema(
    "rows",
    {"angle": ("(cam)?angle|winkel", "theta|θ|phi|φ"), "lift": (_LIFT, "s|y|h|follower|position")},
    [("angle", "lift")],
    [],
)
IN_TIME = TableSchema(
    "rows",
    {"time": ("(time|zeit)s?", "ts?"), "value": ("value|input|angle|position|travel", _LIFT)},
    [("time", "value")],
    [],
)


def _cell(record: Record, key: str) -> float | str:
    number, unit = record.numbers[key], record.units[key]
    return f"{number!r} {unit}" if unit else number


def read_law_table(path: PathLike, layout: TableSchema) -> list[list[float | str]]:
    """The rows of the layout's two columns, with any units that they state."""
    problems, left_out = values.Problems(), list[str]()
    with placed(path):
        tables = [find_table(sheet, layout) for sheet in read_sheets(read_bytes(path), path, None)]
        if not (full := [table for table in tables if not layout.missing(table.columns)]):
            raise InputError(f"no heading row has the columns {' and '.join(layout.needs[0])}")
        rows = [*records(full[0], layout, problems, left_out)]
        problems.raise_any()
    warn_of(left_out, path)
    return [[_cell(row, key) for key in layout.needs[0]] for row in rows]
