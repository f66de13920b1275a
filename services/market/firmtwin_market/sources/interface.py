"""What a live source does: hand over the entries that follow a position."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from firmtwin.store.sources import Position


class SourceError(Exception):
    """A read failed. The message is shown to users, so it holds no URL and no credential."""

    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class SourceEntry(NamedTuple):
    """What should be a row, still unchecked, and the source's own id for it if it has one."""

    fields: Any
    id: str | None = None
    refusal: str | None = None
    """Why it is no row, if the source knows already."""


class Batch(NamedTuple):
    """Entries, and the position to store with them."""

    entries: Sequence[SourceEntry]
    cursor: str | None
    """None stands for the last settled period."""
    memory: Mapping[str, Any]
    lost: int = 0
    """Entries that the source dropped before they were read."""
    next_page: str | None = None
    """Where the next read goes on. A link may hold a credential, so it is never stored."""
    problem: str = ""
    """What to show in the feed's status, though reading goes on as usual."""
    failure: SourceError | None = None
    """What cut the read short after these entries."""


class Source(Protocol):
    """A place that has rows. It keeps no position: each run stores its own."""

    interval: float
    """Seconds between reads, once a read has brought nothing new."""

    def read(self, position: Position, next_page: str | None) -> Batch:
        """The entries after the position, whose cursor is empty at first. Repeats do no harm."""
