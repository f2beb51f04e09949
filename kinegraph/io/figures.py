"""The one reader of tables of figures: it finds the heading, sorts the rows and reads numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from kinegraph.errors import InputError
from kinegraph.io import headings
from kinegraph.io.common import NUMBER, check_count, read_number
from kinegraph.io.headings import Layout, folded, plain_unit
from kinegraph.io.sheets import MOST_ABOVE, Sheet, is_number
from kinegraph.io.workbook import MOST_COLUMNS
from kinegraph.model import values

SUMMARIES = ("total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "average")
MOST_FAULTS = 20
# A number or an inch fraction, such as 1-1/2, and perhaps its unit.
_FIGURE = re.compile(
    r"(?!\(.*\))[(\[]*(?:(?:([0-9]+)[ -])?([0-9]+)/([0-9]+)|([-+0-9.,]+(?:e[-+]?[0-9]+)?))"
    r' ?([a-zμ°"′”][a-z./′ ]*)?[)\]]*'
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # or three decimals


class Table(NamedTuple):
    """A sheet's rows below the ``heading``, each column's unit, and the column of each quantity."""

    sheet: Sheet
    heading: list[str]
    units: list[str | None]
    columns: dict[str, int]


class Record(NamedTuple):
    """One row's figures as they stand, with the units that its cells or the headings state."""

    place: str
    name: str
    numbers: dict[str, float]
    units: dict[str, str | None]


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "//"))


def is_summary(cells: list[str]) -> bool:
    return folded(cells[0]).rstrip(":") in SUMMARIES


def counts_rows(column: list[str]) -> bool:
    return any(column == [str(start + k) for k in range(len(column))] for start in (0, 1))


def find_table(sheet: Sheet, layout: Layout) -> Table:
    """The table under the last full heading above the numbers, or else under the fullest one."""
    start, heading, full = 0, [], False
    found: dict[str, list[int]] = {}
    for index, (_, row) in enumerate(sheet.rows[:MOST_ABOVE]):
        if full and is_comment(row):
            continue
        if full and any(map(is_number, row)):
            break
        cells = row[sheet.delimiter == " " and row[0] == "#" :]
        named = headings.columns_of(cells[:MOST_COLUMNS], layout)
        if not layout.missing(named) or (not full and len(named) > len(found)):
            start, heading, found, full = index + 1, cells, named, not layout.missing(named)
    units, rows = [headings.split(cell)[1] for cell in heading], sheet.rows[start:]
    if full and rows and any(map(headings.is_unit, row := rows[0][1])):
        rows = rows[_add_units(units, row, heading) :]
    wanted = [*layout.nearest(found), *layout.optional]
    for key, several in found.items():  # of the same in two units, the first is read
        if full and key in {*wanted} - {"name"} and len({units[k] for k in several}) < len(several):
            both = " and ".join(repr(heading[k]) for k in several[:2])
            raise InputError(f"heading: two columns give the {key.replace('_', ' ')}, {both}")
    columns = {key: found[key][0] for key in wanted if key in found}
    return Table(sheet._replace(rows=rows), heading, units, columns)


def _add_units(units: list[str | None], row: list[str], heading: list[str]) -> bool:
    """If this is a row of units below the heading, put them in ``units``."""
    if any(map(is_number, row)):
        return False
    for k, cell in enumerate(row[: len(units)]):
        if (unit := plain_unit(folded(cell))) and units[k] not in (None, unit):
            raise InputError(f"heading: {heading[k]} is in {units[k]}, but in {unit} below that")
        units[k] = unit or units[k]
    return True


def _is_remark(row: list[str], figures: list[int], table: Table) -> bool:
    """Whether a row is a comment, a footnote, a title between groups, or the heading once more."""
    if any(re.match(r"[-+−.(\[]*\d", row[number]) for number in figures):
        return is_comment(row) and "name" not in table.columns
    filled = [number for number, cell in enumerate(row) if cell]
    prose = filled == [*range(filled[0], filled[-1] + 1)] and len(filled) < len(figures)
    words = re.findall(r"(?<!\S)[^\W\d_]{2,}\b", " ".join(row))
    return (prose and len(words) > 1) or is_comment(row) or row == table.heading


def _digits(cell: str) -> str:
    """A cell without the marks between thousands, where decimals follow to tell them apart."""
    found = re.match(r"-?[1-9]\d{0,2}([,. ])\d{3}(?!\1)[.,]\d", cell := folded(cell))
    return cell.replace(found[1], "", 1) if found else cell


def _decimal_marks(cells: list[str], delimiter: str) -> str:
    """Which of the point and the comma are sure to mark decimals in a number such as 1,200."""
    if not delimiter:
        return "."
    commas = [cell for cell in map(_digits, cells) if "," in cell]
    if not commas:
        return "."
    return "," * (delimiter == ";" or not all(map(_THOUSANDS.fullmatch, commas)))


def _figure(cell: str, place: str, marks: str) -> tuple[float, str | None]:
    """A cell's number, and its unit."""
    if len(cell) > 100 or not (parts := _FIGURE.fullmatch(_digits(cell))):
        return read_number(cell, place), None
    whole, above, below, digits, unit = parts.groups("")
    if not digits:
        return int(whole or 0) + int(above) / values.positive(int(below), place), plain_unit(unit)
    if (mark := _THOUSANDS.fullmatch(digits)) and mark[1] not in marks:
        raise InputError(f"{place}: {digits} is ambiguous: {mark[1]!r} may part thousands")
    plain = digits.replace(",", ".")
    return read_number(plain if re.fullmatch(NUMBER, plain) else digits, place), plain_unit(unit)


def records(table: Table, layout: Layout, problems: values.Problems) -> Iterator[Record]:
    """Every row of figures that can be read. The faults of the others go to ``problems``."""
    sheet, width = table.sheet, len(table.heading)
    check_count(len(sheet.rows), layout.parts)
    figures = {key: number for key, number in table.columns.items() if key != "name"}
    rows = [(line, row + [""] * (width - len(row))) for line, row in sheet.rows]
    read = [*figures.values()]
    rows = [(k, row) for k, row in rows if not (is_summary(row) or _is_remark(row, read, table))]
    if not rows:
        problems.add("rows", f"there are no {layout.parts} below the heading")
    marks = _decimal_marks([row[k] for _, row in rows for k in read], sheet.delimiter)
    for line, row in rows:
        name = " ".join(row[table.columns["name"]].split()) if "name" in table.columns else ""
        place, faults = sheet.place(line), len(problems.found)
        if faults >= MOST_FAULTS:
            return
        if sheet.delimiter and any(map(bool if name else is_number, row[width:])):
            problems.add(place, "has more cells than the heading; is a comma unquoted?")
            continue
        record = Record(place, name or place, {}, {})
        for key, k in figures.items():
            if key in layout.optional and not row[k] and "name" in layout.optional:
                continue
            if found := problems.attempt(_figure, row[k], f"{place}, {key}", marks):
                record.numbers[key], record.units[key] = found[0], found[1] or table.units[k]
        if len(problems.found) == faults:
            yield record
