"""Reading a user's text file, however their editor saved it."""

from __future__ import annotations

import codecs

from kinegraph._atomic import PathLike
from kinegraph.errors import InputError

MOST_BYTES = 16 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The file's text with plain line ends. Unicode is detected; a code page must be named."""
    try:
        with open(path, "rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}") from error
    if len(data) > MOST_BYTES:
        raise InputError(f"is larger than the limit of {MOST_BYTES // 2**20} MiB")
    encoding = encoding or _unicode_form(data)
    try:
        text = data.decode(encoding)
    except (LookupError, TypeError) as error:
        raise InputError(f"unknown encoding {encoding!r}") from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line}: byte {data[error.start]:#04x} is not {encoding}, and the file does not"
            ' name its code page; save it as UTF-8, or tell load which, e.g. encoding="cp1252"'
        ) from error
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_form(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-32 and UTF-16 show in the zero bytes of their ASCII characters.
    if data[:3] == bytes(3) or data[1:4] == bytes(3):
        return "utf-32-le" if data[0] else "utf-32-be"
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
