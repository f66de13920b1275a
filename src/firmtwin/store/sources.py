"""What the market's sources read from Redis and write to it."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import redis

from firmtwin.store import keys
from firmtwin.store.connection import Entry
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin.store.transaction import Transaction


class Position(NamedTuple):
    """How far a run has read its source. It is stored in the same step as the rows."""

    cursor: str
    memory: Mapping[str, Any]
    """What else the source must remember, such as the order of day and month in its dates."""

    @classmethod
    def of(cls, state: RunState) -> "Position":
        return cls(state.cursor, json.loads(state.source_memory or "{}"))

    def save(self, transaction: Transaction, log: RunLog) -> None:
        memory = json.dumps(self.memory)
        transaction.set_fields(log.keys.state, cursor=self.cursor, source_memory=memory)


def runs_fed_by(client: Any, source: str) -> set[str]:
    """The runs that read a source."""
    return set(client.smembers(keys.source_runs(source)))


def stop_feeding(log: RunLog, source: str) -> None:
    """Take a run off its source's list."""
    log.client.srem(keys.source_runs(source), log.id)


def show_problem(transaction: Transaction, log: RunLog, state: RunState, problem: str) -> None:
    """Set what the run's feed says of its source; empty while all is well."""
    transaction.expect(log.keys.state, "lineage", state.lineage)
    transaction.set_fields(log.keys.state, feed_error=problem).commit()


class StreamCounts(NamedTuple):
    """A stream at one moment, from XINFO STREAM."""

    added: int
    """Entries that were ever added, be they still there or not."""
    length: int
    last_id: str


class UserStream:
    """A stream of the user's. It is read by entry id, with no group, and never written."""

    def __init__(self, client: Any, key: str) -> None:
        self._client, self._key = client, key

    def counts(self) -> StreamCounts | None:
        """None where the server does not tell: before Redis 7.0, or to a user without XINFO."""
        try:
            info = self._client.xinfo_stream(self._key)
            return StreamCounts(info["entries-added"], info["length"], info["last-generated-id"])
        except redis.ResponseError as error:
            if "no such key" in str(error):
                return StreamCounts(0, 0, "")
        except KeyError:
            pass
        return None

    def entries(self, after: str, through: str, most: int) -> list[Entry]:
        """The entries between two ids, either of which may be empty."""
        start = f"({after}" if after else "-"
        return list(self._client.xrange(self._key, start, through or "+", count=most))
