"""The cells of an Excel workbook, as text."""

from __future__ import annotations

import io
import itertools
import zipfile
import zlib
from typing import Any
from xml.etree.ElementTree import ParseError

from kinegraph.errors import InputError
from kinegraph.io.common import MOST_PARTS

MOST_UNPACKED = 64 * 2**20
MOST_COLUMNS = 200
_SAVE = "save it as .xlsx or CSV"
# openpyxl has no error of its own for a damaged file.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    LookupError,
    ValueError,
    TypeError,
    OSError,
    EOFError,
    RuntimeError,
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheets(data: bytes) -> dict[str, list[tuple[int, list[str]]]]:
    """Each visible sheet's rows with their numbers. A formula gives the value saved with it."""
    if not data.startswith(b"PK"):
        raise InputError(f"is a workbook in the old .xls form, or has a password; {_SAVE}")
    try:
        import openpyxl
    except ImportError as error:
        raise InputError(
            "is a workbook; save it as CSV, or pip install 'kinegraph[excel]'"
        ) from error
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            excel = "xl/workbook.xml" in archive.namelist()
            size = sum(entry.file_size for entry in archive.infolist())
        if excel and size <= MOST_UNPACKED:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {s.title: _rows(s) for s in book.worksheets if s.sheet_state == "visible"}
    except _DAMAGE as error:
        raise InputError(f"is a damaged workbook: {error}") from error
    if not excel:
        raise InputError(f"is an archive, or a workbook that is not Excel's; {_SAVE}")
    raise InputError(f"unpacks to more than the limit of {MOST_UNPACKED // 2**20} MiB")


def _rows(sheet: Any) -> list[tuple[int, list[str]]]:
    rows = enumerate(sheet.iter_rows(1, 2 * MOST_PARTS, 1, MOST_COLUMNS, values_only=True), 1)
    trimmed = ((k, [*itertools.dropwhile(lambda c: c is None, row[::-1])]) for k, row in rows)
    return [
        (k, ["" if c is None else str(c).strip() for c in row[::-1]]) for k, row in trimmed if row
    ]
