"""The stated limits on a file. The limits on firms and rounds are those of every run."""

from firmtwin.core.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_WORKBOOK_BYTES = 512 * 2**20
"""Unpacked."""
MAX_ROWS = 2_000_000
MAX_SERIES = 200_000
"""Firms in a file that is only advised on. A run takes fewer."""
MAX_COLUMNS = 16_384
MAX_CELLS = 30_000_000


def check_count(count: int, limit: int, things: str) -> None:
    """Refuse more than the limit."""
    if count > limit:
        raise InputError(f"too many {things}: {count:,}, and the limit is {limit:,}")


def check_size(size: int, limit: int, subject: str) -> None:
    """Refuse more bytes than the limit."""
    if size > limit:
        raise InputError(f"too large: {subject} more than the limit of {limit // 2**20} MB")
