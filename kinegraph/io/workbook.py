"""The cells of an Excel workbook, as text."""

from __future__ import annotations

import io
import itertools
import warnings
import zipfile
import zlib
from xml.etree.ElementTree import ParseError

from kinegraph.errors import InputError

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


def sheets(data: bytes, most_rows: int) -> dict[str, list[list[str]]]:
    """The first rows of each visible sheet; a formula gives the value that was saved with it."""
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
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it drops
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                found = {}
                for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
                    rows = sheet.iter_rows(1, most_rows, 1, MOST_COLUMNS, values_only=True)
                    found[sheet.title] = [[*map(_text, _trimmed(row))] for row in rows]
                return found
    except _DAMAGE as error:
        raise InputError(f"is a damaged workbook: {error}") from error
    if not excel:
        raise InputError(f"is an archive, or a workbook that is not Excel's; {_SAVE}")
    raise InputError(f"unpacks to more than the limit of {MOST_UNPACKED // 2**20} MiB")


def _trimmed(row: tuple[object, ...]) -> list[object]:
    return [*itertools.dropwhile(lambda cell: cell is None, row[::-1])][::-1]


def _text(cell: object) -> str:
    return "" if cell is None else str(cell)
