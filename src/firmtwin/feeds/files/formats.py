"""Tells a file's format from its content, as the body of a request has no name."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import replace
from typing import IO, cast

from firmtwin.core.errors import InputError
from firmtwin.feeds.files.bounds import MAX_FILE_BYTES, MAX_WORKBOOK_BYTES, check_size
from firmtwin.feeds.files.decoding import Opener, text_encoding
from firmtwin.feeds.files.delimited import delimited_grid
from firmtwin.feeds.files.frames import parquet_grid
from firmtwin.feeds.files.grid import Grid, NoRowsError
from firmtwin.feeds.files.json_records import is_json, json_grid
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.workbook import workbook_grids

_ZIP, _GZIP, _XLS = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_OTHERS = {
    b"%PDF": "a PDF",
    b"SQLite format": "a database",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"version https://git-lfs": "a Git LFS pointer",
}
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)
_FORMATS = "save it as CSV, TSV, xlsx, JSON, JSON Lines or Parquet"
_START = 2**16


def read_grids(open_: Opener, options: ReadOptions, warnings: list[str]) -> list[Grid]:
    """The cells of a file: one grid, or one for each sheet."""
    try:
        open_, workbook = _unpack(open_)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the workbook or archive is damaged or cut short: {error}") from None
    if workbook:
        return [_resplit(grid) for grid in workbook_grids(_read(open_), workbook, options.sheet)]
    if options.sheet:
        raise InputError("sheet: the file is not a workbook, so it has no sheets")
    start = _read(open_, _START)
    if start.startswith(b"PAR1"):
        return [parquet_grid(open_)]
    for mark, kind in _OTHERS.items():
        if start.startswith(mark):
            raise InputError(f"this is {kind}; {_FORMATS}")
    encoding, lines = text_encoding(open_, options.encoding, warnings)

    def open_text() -> IO[str]:
        return io.TextIOWrapper(open_(), encoding, newline="")

    with open_text() as file:
        text = file.read(_START).lstrip("\ufeff")
        if not text.strip() and not file.read(1):
            raise NoRowsError("the file is empty")
        if _MARKUP.match(text):
            raise InputError(f"this is a web page or XML, whatever its name; {_FORMATS}")
        if is_json(text):
            return [json_grid(text + file.read(), encoding)]
    return [_resplit(delimited_grid(open_text, encoding, options.delimiter, lines))]


def _read(open_: Opener, size: int = -1) -> bytes:
    with open_() as file:
        return file.read(size)


def _resplit(grid: Grid) -> Grid:
    """A CSV file that a spreadsheet of another locale opened has each whole line in one cell."""
    if not grid.rows or any(len(row) > 1 for row in grid.rows):
        return grid
    text = "\n".join("".join(map(str, row)) for row in grid.whole().rows)
    try:
        split = delimited_grid(lambda: io.StringIO(text, newline=""), "", None).whole()
    except InputError:
        return grid
    return replace(grid, rows=split.rows, delimiter=split.delimiter, merged=(), rest=None)


class _Gunzipped(gzip.GzipFile):
    def __init__(self, file: IO[bytes]) -> None:
        super().__init__(fileobj=file)
        self.myfileobj = cast(io.FileIO, file)  # So that it is closed with this one.


def _unpack(open_packed: Opener) -> tuple[Opener, str | None]:
    """The content, out of its gzip or zip file, and its format if it is a workbook."""
    if _read(open_packed, 4) == _XLS:
        return open_packed, "xls"
    open_ = open_packed
    if _read(open_packed, 2) == _GZIP:
        open_ = _measured(lambda: cast(IO[bytes], _Gunzipped(open_packed())))
    if _read(open_, 4) != _ZIP:
        return open_, None
    data = _read(open_)
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    size = sum(member.file_size for member in members)
    for member in members:
        if format := _WORKBOOK_PARTS.get(member.filename.replace("\\", "/").lower()):
            check_size(size, MAX_WORKBOOK_BYTES, "the workbook unpacks to")
            return open_, format
    check_size(size, MAX_FILE_BYTES, "the file unpacks to")
    if len(members) != 1 or members[0].compress_type > zipfile.ZIP_DEFLATED:
        raise InputError(f"this archive is neither a workbook nor one zipped file; {_FORMATS}")
    open_member = _measured(lambda: archive.open(members[0]))
    if _read(open_member, 4).startswith((_ZIP, _GZIP, _XLS)):
        raise InputError("this archive holds a workbook or another archive; unpack it first")
    return open_member, None


def _measured(open_: Opener) -> Opener:
    """Unpack once without keeping anything, which shows the size and any damage."""
    size = 0
    with open_() as file:
        while block := file.read(2**20):
            check_size(size := size + len(block), MAX_FILE_BYTES, "the file unpacks to")
    return open_
