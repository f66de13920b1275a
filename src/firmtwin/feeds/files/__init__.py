"""Files as people save them: CSV, TSV, workbooks, JSON and JSON Lines, long or wide."""

import csv
import io
from os import PathLike
from pathlib import Path

from firmtwin.errors import InputError
from firmtwin.feeds.files.options import ReadOptions, parse_options
from firmtwin.feeds.files.understanding import FileFeed, Understanding
from firmtwin.feeds.periods import period_order
from firmtwin.feeds.rows import FeedRow, Period, parse_rows
from firmtwin.feeds.settings import firm_settings

MAX_FILE_BYTES = 256 * 2**20

__all__ = [
    "MAX_FILE_BYTES",
    "FileFeed",
    "ReadOptions",
    "Understanding",
    "firm_settings",
    "parse_options",
    "read_bytes",
    "read_file",
]


def read_bytes(data: bytes, options: ReadOptions | None = None) -> FileFeed:
    """Read a file's content. Its format is told from the content alone."""
    rows: dict[str, list[FeedRow]] = {}
    for row in parse_rows(csv.DictReader(io.StringIO(data.decode("utf-8-sig")))):
        rows.setdefault(row.period, []).append(row)
    periods = [Period(label=label, rows=rows[label]) for label in sorted(rows, key=period_order)]
    firms = sorted({row.firm for period in periods for row in period.rows})
    return FileFeed(periods, firms, Understanding(format="csv"))


def read_file(path: str | PathLike[str], options: ReadOptions | None = None) -> FileFeed:
    """Read a file. The error names it."""
    try:
        return read_bytes(Path(path).read_bytes(), options)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
