"""Rows from a Redis stream that the user's own system writes."""

import logging
from typing import Any

from pydantic_core import from_json

from firmtwin.service.sources import StreamSource
from firmtwin.store.connection import Client, Entry, StoreError, connect, explain, is_unreachable
from firmtwin.store.sources import Position, StreamCounts, UserStream
from firmtwin_market.sources.interface import Batch, SourceEntry, SourceError

_BATCH = 1000

logger = logging.getLogger(__name__)


class Stream:
    """Counts the entries that it has passed: the stream's own count then shows any it missed."""

    interval = 0.2

    def __init__(self, config: StreamSource, store: Client) -> None:
        client = connect(config.url.get_secret_value()) if config.url else store
        self._name, self._stream = config.stream, UserStream(client, config.stream)
        self._has_warned = False

    def read(self, position: Position, next_page: str | None) -> Batch:
        try:
            return self._read(position.cursor, position.memory.get("passed"))
        except StoreError as error:
            if is_unreachable(error):
                raise SourceError(
                    f"its server cannot be reached ({type(error).__name__})"
                ) from None
            raise SourceError(f"the stream cannot be read: {explain(error)}") from None

    def _read(self, cursor: str, passed: int | None) -> Batch:
        counts = self._stream.counts()
        if counts and not counts.last_id:
            return Batch([], "", {"passed": 0}, problem=f"the stream {self._name!r} does not exist")
        if counts and (counts.added < (passed or 0) or _order(counts.last_id) < _order(cursor)):
            cursor, passed = "", 0  # It was deleted and made again.
        # No further than the counts reach, so that the two tell of the same entries.
        entries = self._stream.entries(cursor, counts.last_id if counts else "", _BATCH)
        lost = 0
        if counts:
            passed, lost = _tally(counts, passed, len(entries), is_first=not cursor)
        elif not self._has_warned:
            self._has_warned = True
            logger.warning("without XINFO of Redis 7.0, a trim of %r would go unseen", self._name)
        rows = [SourceEntry(row, entry.id) for entry in entries for row in _rows(entry)]
        memory = {"passed": passed if counts else None}
        return Batch(rows, entries[-1].id if entries else cursor, memory, lost)


def _tally(
    counts: StreamCounts, passed: int | None, read: int, *, is_first: bool
) -> tuple[int | None, int]:
    """How many entries lie behind the new cursor, and how many more of them were never read."""
    removed = counts.added - counts.length
    if passed is None and is_first:
        passed = removed  # What had gone before the run began was never its to read.
    if passed is None:  # A cursor that came without a count gets one at the stream's end.
        return (counts.added if read < _BATCH else None), 0
    # At the end the count is exact. Before it, all that was removed may have been oldest.
    now = counts.added if read < _BATCH else max(passed, removed) + read
    return now, max(now - passed - read, 0)


def _order(id: str) -> list[int]:
    return [int(part) for part in id.split("-") if part]


def _rows(entry: Entry) -> list[Any]:
    """An entry is a row, field by field, or has one field that holds a row or a batch as JSON."""
    if len(entry.fields) != 1:
        return [entry.fields]
    [text] = entry.fields.values()
    try:
        content = from_json(text.encode())
    except ValueError:
        return [entry.fields]
    return content if isinstance(content, list) else [content]
