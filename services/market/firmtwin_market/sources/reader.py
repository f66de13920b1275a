"""Carries one source's rows into each run that asked for it."""

import contextlib
import logging
import random
import threading
import time
from typing import Any

import redis

from firmtwin.core.errors import ConflictError, FirmtwinError, InputError, NotFoundError
from firmtwin.feeds.rows import parse_row
from firmtwin.service import metrics
from firmtwin.service.logs import about
from firmtwin.service.worker import Worker
from firmtwin.store import keys, set_aside
from firmtwin.store.intake import Intake
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin.store.transaction import FencedError, StaleError, Transaction, retrying
from firmtwin_market.sources.interface import Batch, Source, SourceError

_LOOK_SECONDS = 0.25
_FIRST_BACKOFF, _LONGEST_BACKOFF = 0.5, 300.0

logger = logging.getLogger(__name__)


class Reader:
    """One thread a source, however many runs it feeds."""

    def __init__(self, name: str, source: Source, worker: Worker[Any]) -> None:
        self._name, self._source, self._worker = name, source, worker
        self._client = worker.client
        self._next_read: dict[str, float] = {}
        self._failures = 0
        self._quiet_until = 0.0

    def run(self, stopping: threading.Event) -> None:
        """Read until told to stop."""
        while not stopping.is_set():
            try:
                wait = self._read_where_due() if self._worker.is_leading else _LOOK_SECONDS
            except (redis.RedisError, FencedError, StaleError):
                wait = _LOOK_SECONDS  # The cursor has not moved, and the worker reports the fault.
            stopping.wait(wait)

    def _read_where_due(self) -> float:
        runs = self._client.smembers(keys.source_runs(self._name))
        self._next_read = {run: self._next_read.get(run, 0) for run in runs}
        for run in sorted(runs, key=self._next_read.__getitem__):
            if time.monotonic() >= max(self._next_read[run], self._quiet_until):
                with contextlib.suppress(NotFoundError), about(run, None):
                    has_more = self._feed(RunLog(self._client, run))
                    self._next_read[run] = time.monotonic() + (0 if has_more else self._interval())
        due = max(min(self._next_read.values(), default=float("inf")), self._quiet_until)
        return min(max(due - time.monotonic(), 0), _LOOK_SECONDS)

    def _interval(self) -> float:
        return 0 if self._failures else self._source.interval

    def _feed(self, log: RunLog) -> bool:
        """Read once. True if the cursor moved, since more may then be waiting."""
        state = log.state()
        if state.finished:
            self._client.srem(keys.source_runs(self._name), log.id)
            return False
        try:
            batch = self._source.read(state.cursor)
        except SourceError as error:
            self._back_off(error)
            self._show(log, state, str(error))
            return False
        self._failures = 0
        try:
            has_news = batch.entries or batch.cursor not in (None, state.cursor)
            cursor = retrying(lambda: self._store(log, state, batch)) if has_news else state.cursor
        except NotFoundError:
            raise
        except FirmtwinError as error:
            self._show(log, state, str(error))
            return False
        self._show(log, state, "")
        return cursor != state.cursor

    def _store(self, log: RunLog, before: RunState, batch: Batch) -> str:
        """The rows, the bad entries and the cursor, in one atomic step."""
        intake, refused = Intake(log), []
        for entry in batch.entries:
            try:
                intake.ledger.add(parse_row(entry.fields))
            except (InputError, ConflictError) as error:
                refused.append(set_aside.describe(entry.id, entry.fields, error))
        intake.seal()
        transaction = self._worker.lease.fence(intake.transaction)
        set_aside.add(log, transaction, refused)
        cursor = (intake.last_sealed or "") if batch.cursor is None else batch.cursor
        if cursor != before.cursor:
            transaction.set_fields(log.keys.state, cursor=cursor)
        if transaction:
            transaction.commit()
        return cursor

    def _back_off(self, error: SourceError) -> None:
        metrics.SOURCE_FAILURES.inc()
        backoff = min(_FIRST_BACKOFF * 2 ** min(self._failures, 20), _LONGEST_BACKOFF)
        self._failures += 1
        # The wait is the source's, so that a second run does not ask a server that said "later".
        self._quiet_until = time.monotonic() + max(
            error.retry_after, backoff * random.uniform(1, 1.25)
        )

    def _show(self, log: RunLog, state: RunState, problem: str) -> None:
        if problem == state.feed_error:
            return
        logger.warning("source %s: %s", self._name, problem or "works again")
        transaction = self._worker.lease.fence(Transaction(self._client))
        transaction.expect(log.keys.state, "lineage", state.lineage)
        transaction.set_fields(log.keys.state, feed_error=problem).commit()
