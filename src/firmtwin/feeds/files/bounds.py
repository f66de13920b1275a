"""The stated limits on a file. The limits on firms and rounds are those of every run."""

from firmtwin.core.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_WORKBOOK_BYTES = 512 * 2**20
"""Unpacked."""
MAX_SERIES = 200_000
"""Firms in a file that is only advised on. A run takes fewer."""
MAX_ROWS = 2_000_000
"""Of a run's file, once order lines are added up, and of a format that is held whole."""
MAX_CATALOGUE_ROWS = 12_000_000
"""Of a file that is only advised on: 50,000 series of four years of weeks fit."""
MAX_LINES = 30_000_000
"""Of Parquet, whose size on disk tells little."""
MAX_COLUMNS = 16_384
MAX_CELLS = 30_000_000
"""Of a table that is held whole."""
BATCH_CELLS = 100_000
"""A long table is read this many cells at a time, which take some 10 MB."""


def check_count(count: int, limit: int, things: str) -> None:
    """Refuse more than the limit."""
    if count > limit:
        raise InputError(f"too many {things}: {count:,}, and the limit is {limit:,}")


def check_firms(count: int, limit: int) -> None:
    """Refuse more firms than the limit, and say what would take them."""
    if count > limit:
        way = f" for a run; `firmtwin advise` takes {MAX_SERIES:,}" if limit < MAX_SERIES else ""
        raise InputError(f"too many firms: at least {count:,}, and the limit is {limit:,}{way}")


def check_size(size: int, limit: int, subject: str) -> None:
    """Refuse more bytes than the limit."""
    if size > limit:
        raise InputError(f"too large: {subject} more than the limit of {limit // 2**20} MB")
