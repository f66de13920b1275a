"""Carries one source's rows into each run that asked for it."""

import contextlib
import logging
import random
import threading
import time
from typing import Any

from firmtwin.core.errors import ConflictError, FirmtwinError, InputError, NotFoundError
from firmtwin.feeds.rows import parse_row
from firmtwin.service import metrics
from firmtwin.service.logs import about
from firmtwin.service.worker import Worker
from firmtwin.store import set_aside, sources
from firmtwin.store.connection import StoreError
from firmtwin.store.intake import Intake
from firmtwin.store.runlog import RunLog
from firmtwin.store.sources import Position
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
        self._next_page: dict[str, str | None] = {}
        self._failures = 0
        self._quiet_until = 0.0

    def run(self, stopping: threading.Event) -> None:
        """Read until told to stop."""
        while not stopping.is_set():
            try:
                wait = self._read_where_due() if self._worker.is_leading else _LOOK_SECONDS
            except (StoreError, FencedError, StaleError):
                wait = _LOOK_SECONDS  # The cursor has not moved, and the worker reports the fault.
            stopping.wait(wait)

    def _read_where_due(self) -> float:
        runs = sources.runs_fed_by(self._client, self._name)
        self._next_read = {run: self._next_read.get(run, 0) for run in runs}
        self._next_page = {run: self._next_page.get(run) for run in runs}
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
        """Read once. True if more may be waiting."""
        state = log.state()
        if state.finished:
            sources.stop_feeding(log, self._name)
            return False
        before = Position.of(state)
        try:
            # A link is tried once: it may have expired, and the cursor leads to the same rows.
            batch = self._read(before, self._next_page.pop(log.id, None))
        except SourceError as error:
            batch = Batch([], before.cursor, before.memory, failure=error)
        if batch.failure:
            self._back_off(batch.failure)
        else:
            self._failures = 0
        is_idle = batch.cursor in (None, before.cursor) and batch.memory == before.memory
        try:
            after = before
            if batch.entries or not is_idle:
                after = retrying(lambda: self._store(log, before, batch))
        except NotFoundError:
            raise
        except FirmtwinError as error:
            self._show(log, state, str(error))
            return False
        self._next_page[log.id] = batch.next_page
        self._show(log, state, str(batch.failure or batch.problem or set_aside.loss(log)))
        return after.cursor != before.cursor or bool(batch.next_page)

    def _read(self, position: Position, next_page: str | None) -> Batch:
        try:
            return self._source.read(position, next_page)
        except SourceError:
            raise
        except Exception as error:  # No answer of a source may take the market down.
            raise SourceError(f"it cannot be read ({type(error).__name__})") from None

    def _store(self, log: RunLog, before: Position, batch: Batch) -> Position:
        """The rows, the bad entries and the position, in one atomic step."""
        intake, refused = Intake(log), []
        for entry in batch.entries:
            try:
                if entry.refusal:
                    raise InputError(entry.refusal)
                intake.periods.add(parse_row(entry.fields, intake.lone_firm))
            except (InputError, ConflictError) as error:
                refused.append(set_aside.describe(entry.id, entry.fields, error))
        intake.seal()
        transaction = self._worker.lease.fence(intake.transaction)
        set_aside.add(log, transaction, refused)
        if batch.lost:
            set_aside.add_loss(log, transaction, batch.lost, before.cursor)
        cursor = (intake.last_sealed or "") if batch.cursor is None else batch.cursor
        if (after := Position(cursor, batch.memory)) != before:
            after.save(transaction, log)
        if transaction:
            transaction.commit()
        return after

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
        sources.show_problem(transaction, log, state, problem)
