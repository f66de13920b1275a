"""Tells a file's format from its content, as the body of a request has no name."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import replace

from firmtwin.core.errors import InputError
from firmtwin.feeds.files.bounds import MAX_FILE_BYTES, MAX_WORKBOOK_BYTES, check_size
from firmtwin.feeds.files.decoding import decode
from firmtwin.feeds.files.delimited import delimited_grid
from firmtwin.feeds.files.grid import Grid
from firmtwin.feeds.files.json_records import is_json, json_grid
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.workbook import workbook_grids

_ZIP, _GZIP, _XLS = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_OTHERS = {
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"SQLite format": "a database",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"version https://git-lfs": "a Git LFS pointer",
}
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)
_FORMATS = "save it as CSV, TSV, xlsx, JSON or JSON Lines"


def read_grids(data: bytes, options: ReadOptions, warnings: list[str]) -> list[Grid]:
    """The cells of a file: one grid, or one for each sheet."""
    check_size(len(data), MAX_FILE_BYTES, "the file is")
    try:
        data, workbook = _unpack(data)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the workbook or archive is damaged or cut short: {error}") from None
    if workbook:
        return [_resplit(grid) for grid in workbook_grids(data, workbook, options.sheet)]
    if options.sheet:
        raise InputError("sheet: the file is not a workbook, so it has no sheets")
    for mark, kind in _OTHERS.items():
        if data.startswith(mark):
            raise InputError(f"this is {kind}; {_FORMATS}")
    text, encoding = decode(data, options.encoding, warnings)
    if not text or text.isspace():
        raise InputError("the file is empty")
    if _MARKUP.match(text):
        raise InputError(f"this is a web page or XML, whatever its name; {_FORMATS}")
    if is_json(text):
        return [json_grid(text, encoding)]
    return [_resplit(delimited_grid(text, encoding, options.delimiter))]


def _resplit(grid: Grid) -> Grid:
    """A CSV file that a spreadsheet of another locale opened has each whole line in one cell."""
    if not grid.rows or any(len(row) > 1 for row in grid.rows):
        return grid
    try:
        split = delimited_grid("\n".join("".join(map(str, row)) for row in grid.rows), "", None)
    except InputError:
        return grid
    return replace(grid, rows=split.rows, delimiter=split.delimiter, merged=())


def _unpack(data: bytes) -> tuple[bytes, str | None]:
    """The content, out of its gzip or zip file, and its format if it is a workbook."""
    if data.startswith(_XLS):
        return data, "xls"
    if data.startswith(_GZIP):
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
            # Seeking measures the content without keeping it.
            check_size(unpacked.seek(MAX_FILE_BYTES + 1), MAX_FILE_BYTES, "the file unpacks to")
            unpacked.seek(0)
            data = unpacked.read()
    if not data.startswith(_ZIP):
        return data, None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
        size = sum(member.file_size for member in members)
        for member in members:
            if format := _WORKBOOK_PARTS.get(member.filename.replace("\\", "/").lower()):
                check_size(size, MAX_WORKBOOK_BYTES, "the workbook unpacks to")
                return data, format
        check_size(size, MAX_FILE_BYTES, "the file unpacks to")
        if len(members) != 1 or members[0].compress_type > zipfile.ZIP_DEFLATED:
            raise InputError(f"this archive is neither a workbook nor one zipped file; {_FORMATS}")
        with archive.open(members[0]) as file:
            data = file.read(size)
    if data.startswith((_ZIP, _GZIP, _XLS)):
        raise InputError("this archive holds a workbook or another archive; unpack it first")
    return data, None
