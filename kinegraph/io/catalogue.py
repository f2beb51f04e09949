"""A user's catalogue of extension springs, as CSV or a workbook."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from kinegraph._core.atomic import PathLike
from kinegraph.errors import InputError, Problem, warn
from kinegraph.io import headings, text, workbook
from kinegraph.io.common import MOST_PARTS, NUMBER, check_count, listed, read_number
from kinegraph.io.files import placed
from kinegraph.io.headings import Column, Columns, Layout, folded, plain_unit
from kinegraph.model import values
from kinegraph.model.spring import CatalogueSpring

TOTALS = ("total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt")
MOST_ABOVE = 200  # rows above the heading
# A number or an inch fraction, such as 1-1/2, and perhaps its unit.
_CELL = re.compile(
    r'(?:(?:(\d+)[ -])?(\d+)/(\d+)|([-+\d.,]+(?:e[-+]?\d+)?)) ?([a-z"][a-z./ ]*)?', re.ASCII
)

Row = tuple[int, list[str]]  # with its line
Part = TypeVar("Part")
Maker = Callable[[str, dict[str, float], dict[str, str | None]], Part]  # of a name, numbers, units


class _Table(NamedTuple):
    """``rows`` are those below the heading; ``delimiter`` is empty in a workbook."""

    columns: Columns
    width: int
    rows: list[Row]
    delimiter: str


def _lines(content: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from ((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: is not valid CSV: {error}") from error


def _table(rows: Iterable[Row], delimiter: str, layout: Layout) -> _Table:
    """The table under the first full heading, or else an empty one under the fullest."""
    rows, best = iter(rows), _Table({}, 0, [], delimiter)
    for _, cells in itertools.islice(rows, MOST_ABOVE):
        columns = headings.columns_of(cells[: workbook.MOST_COLUMNS], layout)
        if not headings.missing(columns, layout):
            filled = (row for row in rows if "".join(row[1]).strip())
            return _Table(
                columns, len(cells), [*itertools.islice(filled, MOST_PARTS + 1)], delimiter
            )
        if len(columns) > len(best.columns):
            best = best._replace(columns=columns)
    return best


def _tables(path: PathLike, encoding: str | None, layout: Layout) -> dict[str, _Table]:
    """The tables of parts by their place: one in CSV, and one on each sheet that has any."""
    data, tried = text.read_bytes(path), {}
    if workbook.is_workbook(data):
        for title, rows in workbook.sheets(data, MOST_ABOVE + MOST_PARTS + 2).items():
            tried[f"sheet {title}, row"] = _table(enumerate(rows, 1), "", layout)
            if rows and any(rows[-1]):
                check_count(len(rows), "rows on a sheet")
    else:
        content = text.as_text(data, path, encoding)
        for delimiter in ",;\t":
            tried[delimiter] = _table(_lines(content, delimiter), delimiter, layout)
            if tried[delimiter].width:
                return {"line": tried[delimiter]}
    if not (found := {place: table for place, table in tried.items() if table.width}):
        nearest = max((table.columns for table in tried.values()), key=len, default={})
        missing = ", ".join(headings.missing(nearest, layout))
        raise InputError(f"no heading row has all the columns; missing: {missing}")
    others = [place[:-5] for place, t in tried.items() if len(t.columns) > 1 and not t.width]
    if others:
        warn(f"{path}: not read, as a column is missing: {listed(others)}")
    return found


def _with_units(columns: Columns, row: list[str]) -> Columns | None:
    """The columns with the units that this row states; None if it is not a row of units."""
    numbers = [column.number for key in columns.keys() - {"name"} for column in columns[key]]
    units = {number: plain_unit(folded(row[number])) for number in numbers}
    if not any(units.values()) or any(re.search(r"\d", unit or "") for unit in units.values()):
        return None
    for key, several in columns.items():
        for number, stated in several:
            if (unit := units.get(number)) and stated and unit != stated:
                raise InputError(
                    f"heading: the {key} is in {stated}, but in {unit} on the row below"
                )
    return {
        key: [Column(number, units.get(number) or stated) for number, stated in several]
        for key, several in columns.items()
    }


def _ungrouped(cell: str) -> str:
    """Without the marks between thousands, where decimals follow to tell them apart."""
    if found := re.match(r"[1-9]\d{0,2}([,. \xa0\u202f])\d{3}(?!\1)[.,]\d", cell := cell.strip()):
        return cell.replace(found[1], "", 1)
    return cell


def _number(cell: str, place: str, commas: bool, delimiter: str) -> tuple[float, str | None]:
    """A cell's number, and its unit. ``commas`` says that some number of the file has one."""
    typed = _ungrouped(cell).lower().replace("″", '"').replace("”", '"')
    if len(typed) > 100 or not (parts := _CELL.fullmatch(typed)):
        return read_number(cell, place), None
    whole, above, below, digits, unit = parts.groups("")
    if not digits:
        return int(whole or 0) + int(above) / values.positive(int(below), place), plain_unit(unit)
    if commas and delimiter and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", digits):
        raise InputError(f"{place}: {digits} is ambiguous beside numbers with a decimal comma")
    if delimiter != ";" and re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            f"{place}: {digits} is ambiguous: its comma may part thousands or decimals"
        )
    plain = digits.replace(",", ".")
    return read_number(plain if re.fullmatch(NUMBER, plain) else digits, place), plain_unit(unit)


def _part(
    row: list[str],
    columns: dict[str, Column],
    place: str,
    commas: bool,
    delimiter: str,
    make: Maker[Part],
) -> Part:
    problems, numbers, units = values.Problems(), {}, {}
    for key, (number, stated) in columns.items():
        where = f"{place}, {key}"
        if key != "name" and (
            read := problems.attempt(_number, row[number], where, commas, delimiter)
        ):
            numbers[key], units[key] = read[0], read[1] or stated
    problems.raise_any()
    name = " ".join(row[columns["name"].number].split()) if "name" in columns else ""
    try:
        return make(name or place, numbers, units)
    except InputError as error:
        raise InputError(
            *(
                p if p.place == "heading" else Problem(f"{place}, {p.place}", p.cause)
                for p in error.problems
            )
        ) from None


def _spring(name: str, numbers: dict[str, float], units: dict[str, str | None]) -> CatalogueSpring:
    factors, unit = headings.factors(units)
    numbers = {key: number * factors[key] for key, number in numbers.items()}
    rate, free, tension = (numbers[key] for key in headings.NEEDED[:3])
    if "extended_length" in numbers:
        most = numbers["extended_length"] - free
    elif "max_load" in numbers:
        most = (numbers["max_load"] - tension) / values.positive(rate, "rate")
    else:
        most = numbers["max_extension"]
    return CatalogueSpring(name, rate, free, tension, most, unit)


def _parts(
    table: _Table, word: str, problems: values.Problems, layout: Layout, make: Maker[Part]
) -> Iterator[Part]:
    several, width, rows, delimiter = table
    check_count(len(rows), layout.parts)
    rows = [(line, row + [""] * (width - len(row))) for line, row in rows]
    rows = [(line, row) for line, row in rows if folded(row[0]).rstrip(":") not in TOTALS]
    if rows and (stated := _with_units(several, rows[0][1])):
        several, rows = stated, rows[1:]
    columns = headings.chosen(several)
    figures = [column.number for key, column in columns.items() if key != "name"]
    rows = [
        (line, row) for line, row in rows if not _is_remark(row, figures, table.columns, layout)
    ]
    if not rows:
        problems.add("rows", f"there are no {layout.parts} below the heading")
    commas = any("," in _ungrouped(row[number]) for _, row in rows for number in figures)
    for line, row in rows:
        place = f"{word} {line}"
        if delimiter and "".join(row[width:]).strip():
            problems.add(place, "has more cells than the heading; is a comma unquoted?")
            continue
        needed = {"name", *itertools.chain(*layout.needs)}
        filled = {key: at for key, at in columns.items() if key in needed or row[at.number].strip()}
        if part := problems.attempt(_part, row, filled, place, commas, delimiter, make):
            yield part


def _is_remark(row: list[str], figures: list[int], heading: Columns, layout: Layout) -> bool:
    """Whether a row is a footnote, a title between groups, or the heading once more."""
    if any(re.match(r"\s*[-+.]?\d", row[number]) for number in figures):
        return False
    filled = [number for number, cell in enumerate(row) if cell.strip()]
    prose = filled == [*range(filled[0], filled[-1] + 1)] and len(filled) < len(figures)
    words = re.findall(r"(?<!\S)[^\W\d_]{2,}\b", " ".join(row))
    return (prose and len(words) > 1) or headings.columns_of(row, layout) == heading


def read_parts(
    path: PathLike, encoding: str | None, layout: Layout, make: Maker[Part]
) -> tuple[Part, ...]:
    """Every row of a vendor's tables, made into a part; or all of their faults."""
    with placed(path):
        problems, tables = values.Problems(), _tables(path, encoding, layout).items()
        parts = [p for word, table in tables for p in _parts(table, word, problems, layout, make)]
        problems.raise_any()
    return tuple(parts)


def load_catalogue(path: PathLike, *, encoding: str | None = None) -> tuple[CatalogueSpring, ...]:
    r"""Read a vendor's table of extension springs.

    It needs the rate, the free length, the initial tension, and the greatest extension, extended
    length or load. Headings or cells may state units, as in ``rate (N/mm)``; without them the
    numbers are in the mechanism's own. Other columns, titles, totals and footnotes are skipped.

    Parameters
    ----------
    path : str or path
        A CSV file, or with the ``excel`` extra an .xlsx workbook.
    encoding : str, optional
        The code page of a CSV file that is not Unicode.

    Returns
    -------
    tuple of CatalogueSpring

    Raises
    ------
    InputError
        With all the file's faults and their lines.

    Examples
    --------
    >>> import kinegraph as kg
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "springs.csv")
    ...     _ = path.write_text("Part,Rate,Length,Min. load,Extended length\nE1,2,50,9,125")
    ...     kg.load_catalogue(path)[0].max_extension
    75.0
    """
    return read_parts(path, encoding, headings.SPRINGS, _spring)
