"""Rows from a Redis stream that the user's own system writes."""

from typing import Any

import redis
from pydantic_core import from_json

from firmtwin.service.sources import StreamSource
from firmtwin.store.connection import Entry, connect, explain
from firmtwin_market.sources.interface import Batch, SourceEntry, SourceError

_BATCH = 1000


class Stream:
    """Reads by entry id, with no group: the stream is the user's, and we never write to it."""

    interval = 0.2

    def __init__(self, config: StreamSource, store: redis.Redis) -> None:
        self._key = config.stream
        self._client: Any = connect(config.url.get_secret_value()) if config.url else store

    def read(self, cursor: str) -> Batch:
        try:
            entries = self._client.xrange(self._key, f"({cursor}" if cursor else "-", count=_BATCH)
        except redis.ResponseError as error:
            raise SourceError(f"the stream cannot be read: {explain(error)}") from None
        except redis.RedisError as error:
            raise SourceError(f"its server cannot be reached ({type(error).__name__})") from None
        rows = [SourceEntry(row, entry.id) for entry in entries for row in _rows(entry)]
        return Batch(rows, entries[-1].id if entries else cursor)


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
