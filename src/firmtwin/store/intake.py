"""Stores live rows for good. Any service may do so: the writes exclude each other in the store."""

import time
from collections.abc import Callable, Sequence

from pydantic import BaseModel

from firmtwin.core.errors import ConflictError, InputError
from firmtwin.core.limits import MAX_ROUNDS
from firmtwin.feeds.open_periods import OpenPeriods
from firmtwin.feeds.periods import period_order
from firmtwin.feeds.receipt import Receipt
from firmtwin.feeds.rows import FeedRow, Period
from firmtwin.store.messages import ORCHESTRATOR, Changed
from firmtwin.store.runlog import RunLog
from firmtwin.store.transaction import Transaction, retrying


class OpenPeriod(BaseModel):
    """A period that still waits for some firm."""

    opened_at: float
    period: Period


def open_periods(log: RunLog) -> dict[str, OpenPeriod]:
    """A run's open periods, earliest first."""
    stored = log.client.hgetall(log.keys.open_periods)
    labels = sorted(stored, key=period_order)
    return {label: OpenPeriod.model_validate_json(stored[label]) for label in labels}


class Intake:
    """One attempt to change a feed: read it, work on `ledger`, then `commit`."""

    def __init__(self, log: RunLog) -> None:
        if (live := log.spec.live) is None:
            raise ConflictError(
                f"run {log.id} is a {log.spec.kind} and takes no rows; "
                'start one with {"feed": {"firms": [...]}}, or POST /replays?live=true'
            )
        self._log, self._deadline = log, live.deadline
        self.state = log.state()
        self._open = open_periods(log)
        last = log.read_one(Period, "periods", round=self.state.sealed - 1)
        self.last_sealed = last.label if last else None
        periods = {label: held.period for label, held in self._open.items()}
        self.ledger = OpenPeriods(log.spec.firms, periods, self.last_sealed, self._find_sealed)
        self.transaction = Transaction(log.client)
        self.transaction.expect(log.keys.state, "intake", self.state.intake)
        self.transaction.expect(log.keys.state, "lineage", self.state.lineage)

    def seal(self, through: str | None = None) -> list[str]:
        """Add the ledger's changes to the transaction; return the periods that were sealed."""
        keys, now = self._log.keys, time.time()
        sealed = self.ledger.seal(through)
        if not (sealed or self.ledger.touched):
            return []
        count = self.state.sealed + len(sealed)
        if count + len(self.ledger.open) > (rounds := self._log.spec.rounds or MAX_ROUNDS):
            raise ConflictError(f"run {self._log.id} ends after {rounds:,} periods")
        for round, period in enumerate(sealed, start=self.state.sealed):
            self.transaction.append(keys.log("periods"), round, period)
            self.transaction.do("HSET", keys.period_rounds, period.label, round)
            self.transaction.do("HDEL", keys.open_periods, period.label)
            self.last_sealed = period.label
        opened = {label: held.opened_at for label, held in self._open.items()}
        for label in self.ledger.touched & self.ledger.open.keys():
            held = OpenPeriod(opened_at=opened.get(label, now), period=self.ledger.period(label))
            self.transaction.do("HSET", keys.open_periods, label, held.model_dump_json())
        first_row = min((opened.get(label, now) for label in self.ledger.open), default=None)
        self.transaction.set_fields(
            keys.state,
            intake=self.state.intake + 1,
            sealed=count,
            closes_at=first_row + self._deadline if first_row and self._deadline else 0,
            fed_at=now if self.ledger.accepted else self.state.fed_at,
        )
        self.transaction.send(ORCHESTRATOR, Changed(run=self._log.id))
        return [period.label for period in sealed]

    def commit(self, through: str | None = None) -> Receipt:
        """Seal what can be sealed, and store it all."""
        settled = self.seal(through)
        if self.transaction:
            self.transaction.commit()
        return Receipt(
            accepted=self.ledger.accepted,
            repeated=self.ledger.repeated,
            settled=settled,
            open=self.ledger.open_labels(),
        )

    def last_overdue(self) -> str | None:
        """The latest open period whose deadline has passed."""
        cutoff = time.time() - (self._deadline or float("inf"))
        return next((k for k, v in reversed(self._open.items()) if v.opened_at <= cutoff), None)

    def _find_sealed(self, label: str) -> Period | None:
        round = self._log.client.hget(self._log.keys.period_rounds, label)
        return None if round is None else self._log.read_one(Period, "periods", round=int(round))


def _change(log: RunLog, work: Callable[[Intake], str | None]) -> Receipt:
    def attempt() -> Receipt:
        intake = Intake(log)
        return intake.commit(through=work(intake))

    return retrying(attempt)


def push(log: RunLog, rows: Sequence[FeedRow], *, replace: bool = False) -> Receipt:
    """Store a batch, whole or not at all."""

    def add_all(intake: Intake) -> None:
        for number, row in enumerate(rows, start=1):
            try:
                intake.ledger.add(row, replace=replace)
            except (InputError, ConflictError) as error:
                raise type(error)(f"row {number}: {error}") from None

    return _change(log, add_all)


def close(log: RunLog, through: str | None) -> Receipt:
    """Settle the open periods up to one, by default the earliest, without the missing firms."""
    return _change(log, lambda intake: through or next(iter(intake.ledger.open_labels()), None))


def close_overdue(log: RunLog) -> Receipt:
    """Settle the periods whose deadline has passed."""
    return _change(log, Intake.last_overdue)
