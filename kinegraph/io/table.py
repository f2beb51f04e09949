"""Writing tables as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence

from kinegraph._core.atomic import PathLike, write_atomically


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from reading a user's name as a formula."""
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell


def write_csv(path: PathLike, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a heading and rows, atomically. None becomes an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in (columns, *rows))
    write_atomically(path, text.getvalue())
