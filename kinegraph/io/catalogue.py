"""A user's catalogue of extension springs, as CSV."""

from __future__ import annotations

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Sequence

from kinegraph._core.atomic import PathLike
from kinegraph.errors import InputError, Problem
from kinegraph.io.common import MOST_PARTS, NUMBER, check_count, read_number
from kinegraph.io.files import placed
from kinegraph.io.text import read_text
from kinegraph.model import values
from kinegraph.model.spring import CatalogueSpring
from kinegraph.model.units import METRES

HEADINGS = {
    "name": ("name", "part", "partnumber", "partno", "id", "spring", "item", "code"),
    "rate": ("rate", "springrate", "stiffness", "k"),
    "free_length": ("freelength", "l0"),
    "initial_tension": ("initialtension", "f0"),
    "max_extension": ("maxextension", "greatestextension", "maximumextension"),
}
NUMBERS = list(HEADINGS)[1:]
NEWTONS = {"n": 1.0, "kn": 1000.0, "lbf": 4.4482216152605, "lb": 4.4482216152605, "kgf": 9.80665}
TOTALS = ("total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt")
_HEADING = re.compile(r"(.*?)(?:[(\[]([^()\[\]]*)[)\]]|[ _](n(?:[_/ ]|_per_)\w+|n|[mc]?m|in))?")

Columns = dict[str, tuple[int, str | None]]  # a column's index, and the unit in its heading


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().casefold()


def _columns(cells: Sequence[str]) -> Columns:
    found: Columns = {}
    for index, cell in enumerate(cells):
        if parts := len(cell) < 200 and _HEADING.fullmatch(_folded(cell)):
            word = "".join(filter(str.isalnum, parts[1]))
            for key in (key for key, spellings in HEADINGS.items() if word in spellings):
                if key in found and key != "name":
                    raise InputError(f"two columns give the {key.replace('_', ' ')}")
                found.setdefault(key, (index, (parts[2] or parts[3] or "").strip() or None))
    return found


def _table(text: str) -> tuple[Columns, int, list[tuple[int, list[str]]], str]:
    """The columns, their number, the numbered rows below them, and the delimiter."""
    best: Columns = {}
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in itertools.islice(reader, 200):
                if len(columns := _columns(cells)) > len(best):
                    best = columns
                if columns.keys() >= set(NUMBERS):
                    rows = ((reader.line_num, row) for row in reader if "".join(row).strip())
                    return (
                        columns,
                        len(cells),
                        list(itertools.islice(rows, MOST_PARTS + 1)),
                        delimiter,
                    )
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: is not valid CSV: {error}") from error
    missing = ", ".join(key.replace("_", " ") for key in NUMBERS if key not in best)
    raise InputError(f"no heading row has all four columns; missing: {missing}")


def _with_units(columns: Columns, row: Sequence[str]) -> Columns | None:
    """The columns with the units that this row states; None if it is not a row of units."""
    units = {key: _folded(row[columns[key][0]]).strip("()[]-–— ") for key in NUMBERS}
    if not any(units.values()) or any(re.search(r"\d", unit) for unit in units.values()):
        return None
    found = {**columns}
    for key, unit in units.items():
        index, stated = columns[key]
        if unit and stated and unit != stated:
            raise InputError(f"heading: the {key} is in {stated}, but in {unit} on the row below")
        found[key] = index, unit or stated
    return found


def _factors(columns: Columns) -> tuple[dict[str, float], str | None]:
    """What turns each column into newtons and one length unit; and that unit, if any is stated."""
    stated = {key: columns[key][1] for key in NUMBERS}
    force, _, per = re.sub(
        r"_per_|[_ ]", "/", (stated["rate"] or "").replace(" / ", "/")
    ).partition("/")
    lengths = [stated["free_length"], stated["max_extension"], per or None]
    for name, known in (
        (force, NEWTONS),
        (stated["initial_tension"], NEWTONS),
        *((x, METRES) for x in lengths),
    ):
        if name:
            values.choice(name, "heading", "unit", known)
    if any(lengths) and not all(lengths):
        raise InputError("heading: give the unit of the rate and of both lengths, or of none")
    free, most, each = (METRES.get(name or "", 1.0) for name in lengths)
    tension = NEWTONS[stated["initial_tension"] or force or "n"]
    factors = NEWTONS[force or "n"] * free / each, 1.0, tension, most / free
    return dict(zip(NUMBERS, factors, strict=True)), lengths[0]


def _number(cell: str, place: str, commas: bool, delimiter: str) -> float:
    """``commas`` says that some number of the file has one."""
    cell = cell.strip()
    if commas and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
        raise InputError(f"{place}: {cell} is ambiguous beside numbers with a decimal comma")
    if delimiter != ";" and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        raise InputError(f"{place}: {cell} is ambiguous: its comma may part thousands or decimals")
    plain = cell.replace(",", ".")
    return read_number(plain if re.fullmatch(NUMBER, plain) else cell, place)


def load_catalogue(path: PathLike, *, encoding: str | None = None) -> tuple[CatalogueSpring, ...]:
    """Read springs from CSV with the columns rate, free length, initial tension and max extension.

    A name column is optional, and others are not read. Headings may state units, as in
    ``rate (N/mm)`` or on the row below; without them the numbers are in the mechanism's own.
    A row that begins with "Total" is no spring. All faults are raised together, with their lines.
    """
    with placed(path):
        columns, width, rows, delimiter = _table(read_text(path, encoding))
        check_count(len(rows), "springs")
        rows = [(line, row + [""] * (width - len(row))) for line, row in rows]
        rows = [(line, row) for line, row in rows if _folded(row[0]).rstrip(":") not in TOTALS]
        if rows and (stated := _with_units(columns, rows[0][1])):
            columns, rows = stated, rows[1:]
        (factors, unit), problems, parts = _factors(columns), values.Problems(), []
        commas = any("," in row[columns[key][0]] for _, row in rows for key in NUMBERS)
        for line, row in rows:
            if "".join(row[width:]).strip():
                problems.add(
                    f"line {line}", "has more cells than the heading; is a comma unquoted?"
                )
                continue
            numbers = [
                problems.attempt(
                    _number, row[columns[key][0]], f"line {line}, {key}", commas, delimiter
                )
                for key in NUMBERS
            ]
            name = " ".join(row[columns["name"][0]].split()) if "name" in columns else ""
            read = [x * factors[k] for k, x in zip(NUMBERS, numbers, strict=True) if x is not None]
            if len(read) == len(NUMBERS):
                rate, free, tension, most = read
                try:
                    part = CatalogueSpring(name or f"line {line}", rate, free, tension, most, unit)
                    parts.append(part)
                except InputError as error:
                    problems.found += [
                        Problem(f"line {line}, {p.place}", p.cause) for p in error.problems
                    ]
        if not rows:
            problems.add("rows", "there are no springs below the heading")
        problems.raise_any()
    return tuple(parts)
