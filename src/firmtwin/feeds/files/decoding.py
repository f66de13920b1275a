"""Bytes to text."""

import codecs
import re

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.code_pages import code_page

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
_SAMPLE_BYTES = 2**18
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_FOREIGN_CELL = re.compile(rb"[^,;\t\r\n\"]{0,40}[\x80-\xff][^,;\t\r\n\"]{0,80}")


def decode(data: bytes, encoding: str | None, warnings: list[str]) -> tuple[str, str]:
    """The text and its encoding. A code page can only be guessed, so that draws a warning."""
    if encoding := encoding or _marked_encoding(data):
        return _decode_as(data, encoding), encoding
    if len(_CONTROL.findall(data[:2000])) > 10:
        raise InputError("this is neither text nor a workbook; save it as CSV or xlsx")
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        pass
    cells = list(dict.fromkeys(_FOREIGN_CELL.findall(data[_first_foreign(data) :][:_SAMPLE_BYTES])))
    if any(map(_is_utf8, cells)):
        return _decode_as(data, "utf-8"), "utf-8"  # Mixed encodings: this names the line.
    encoding = code_page(b"\n".join(cells))
    text = _decode_as(data, encoding)
    warnings.append(
        f"the text is not UTF-8, and was read as {encoding}; "
        f"if {quoted(cells[0].decode(encoding, 'replace'))} looks wrong, give --encoding"
    )
    return text, encoding


def _first_foreign(data: bytes) -> int:
    match = re.search(rb"[\x80-\xff]", data)
    return max(0, match.start() - 40) if match else 0


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows in its digits and separators: every other byte is zero.
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > 2 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > 2 * odd.count(0) else None


def _is_utf8(cell: bytes) -> bool:
    """Two characters of a double-byte code page can be valid UTF-8 by chance; more seldom are."""
    return len(cell) > 4 and "\ufffd" not in cell.decode("utf-8", "replace")


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line}: byte {error.object[error.start]:#x} is not valid in the encoding "
            f"{encoding}; save the file as UTF-8, or give --encoding"
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"encoding: {quoted(encoding)} is not a text encoding") from None
