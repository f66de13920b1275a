"""Which encoding a text is in. The text is checked a block at a time, and never held whole."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import IO, TypeAlias

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.code_pages import code_page

Opener: TypeAlias = Callable[[], IO[bytes]]
"""Opens a file's content at its start, as often as asked."""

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


def text_encoding(open_: Opener, given: str | None, warnings: list[str]) -> tuple[str, int]:
    """The encoding and the count of lines. A code page can only be guessed, so that is told."""
    start = next(_blocks(open_), b"")
    if given and given.lower().replace("-", "") in ("utf16", "utf32"):
        given = _marked_encoding(start) or given  # With no mark, these have no order of bytes.
    if encoding := given or _marked_encoding(start):
        return encoding, _count_lines(open_, encoding)
    if len(_CONTROL.findall(start[:2000])) > 10:
        raise InputError("this is neither text nor a workbook; save it as CSV or xlsx")
    try:
        return "utf-8", _count_lines(open_, "utf-8")
    except InputError:
        cells = list(dict.fromkeys(_FOREIGN_CELL.findall(_foreign_sample(open_))))
        if any(map(_is_utf8, cells)):
            raise  # Mixed encodings: this names the line.
    encoding = code_page(b"\n".join(cells))
    lines = _count_lines(open_, encoding)
    warnings.append(
        f"the text is not UTF-8, and was read as {encoding}; "
        f"if {quoted(cells[0].decode(encoding, 'replace'))} looks wrong, give --encoding"
    )
    return encoding, lines


def _blocks(open_: Opener) -> Iterator[bytes]:
    with open_() as file:
        while block := file.read(_SAMPLE_BYTES):
            yield block


def _foreign_sample(open_: Opener) -> bytes:
    """The text from just before the first byte that is not ASCII."""
    blocks, before = _blocks(open_), b""
    for block in blocks:
        if match := re.search(rb"[\x80-\xff]", before + block):
            return (before + block + next(blocks, b""))[max(0, match.start() - 40) :]
        before = block[-40:]
    return b""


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


def _count_lines(open_: Opener, encoding: str) -> int:
    """Refuses a text that is not valid in the encoding."""
    lines = 0
    try:
        "a".encode(encoding)  # This rules out codecs such as zlib.
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
        decoder = codecs.getincrementaldecoder(encoding)()
        for block in _blocks(open_):
            text = decoder.decode(block)
            lines += max(text.count("\n"), text.count("\r"))
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        line = lines + error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line}: byte {error.object[error.start]:#x} is not valid in the encoding "
            f"{encoding}; save the file as UTF-8, or give --encoding"
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"encoding: {quoted(encoding)} is not a text encoding") from None
    return lines
