"""What a live source does: hand over the entries that follow a cursor."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol


class SourceError(Exception):
    """A read failed. The message is shown to users, so it holds no URL and no credential."""

    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class SourceEntry(NamedTuple):
    """What should be a row, still unchecked, and the source's own id for it if it has one."""

    fields: Any
    id: str | None = None


class Batch(NamedTuple):
    """Entries, and the cursor to store with them. None stands for the last settled period."""

    entries: Sequence[SourceEntry]
    cursor: str | None


class Source(Protocol):
    """A place that has rows. It keeps no position: each run stores its own."""

    interval: float
    """Seconds between reads, once a read has brought nothing new."""

    def read(self, cursor: str) -> Batch:
        """The entries after the cursor, which is empty at first. Repeats do no harm."""
