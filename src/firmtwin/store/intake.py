"""Stores live rows for good. Any service may do so: the writes exclude each other in the store."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from pydantic import BaseModel, TypeAdapter
from pydantic_core import from_json

from firmtwin.core.errors import ConflictError, InputError, NotFoundError
from firmtwin.core.limits import MAX_ROUNDS
from firmtwin.feeds.open_periods import RECENT_PERIODS, OpenPeriods, next_label
from firmtwin.feeds.periods import period_order
from firmtwin.feeds.receipt import Receipt, SalesForecast, Surprise, surprises
from firmtwin.feeds.rows import LONE_FIRM, FeedRow, Period, PlannedRow
from firmtwin.store.messages import ORCHESTRATOR, Changed
from firmtwin.store.packing import Packer
from firmtwin.store.revisions import reopen, revise_periods
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import FileOrigin, LiveFeed
from firmtwin.store.transaction import Transaction, retrying

PLANNED_ROWS = TypeAdapter(list[PlannedRow])
_MOST_WARNINGS = 100
_LABEL_WITHIN = 100  # A period's JSON opens with its label, so the rows need not be parsed.


class OpenPeriod(BaseModel):
    """A period that still waits for some firm."""

    opened_at: float
    period: Period


def open_periods(log: RunLog) -> dict[str, OpenPeriod]:
    """A run's open periods, earliest first."""
    stored = log.client.hgetall(log.keys.open_periods)
    labels = sorted(stored, key=period_order)
    return {label: OpenPeriod.model_validate_json(stored[label]) for label in labels}


def coming_rows(log: RunLog) -> list[PlannedRow]:
    """What is known ahead of the periods after the last sealed one, by period and firm."""
    rows = PLANNED_ROWS.validate_json(log.client.get(log.keys.coming) or "[]")
    return sorted(rows, key=lambda row: (period_order(row.period), row.firm))


def labels_before(log: RunLog, round: int) -> list[str]:
    """The labels of the last few periods before a round."""
    entries = log.entries("periods", start=max(round - RECENT_PERIODS, 0), stop=round)
    return [from_json(text[:_LABEL_WITHIN], allow_partial=True)["label"] for _, text in entries]


def label_of(log: RunLog, round: int) -> str | None:
    """The period of a feed's coming round: as its rows name it, or else by the feed's calendar."""
    if period := log.read_one(Period, "periods", round=round):
        return period.label
    labels = [*log.client.hkeys(log.keys.open_periods), next_label(labels_before(log, round))]
    labels += [row.period for row in coming_rows(log)[:1]]
    return min(filter(None, labels), key=period_order, default=None)


def lone_firm(log: RunLog) -> str:
    """Whose a row is that names no firm."""
    return log.spec.firms[0] if len(log.spec.firms) == 1 else LONE_FIRM


class Intake:
    """One attempt to change a feed: read it, work on `periods`, then `commit`."""

    def __init__(self, log: RunLog) -> None:
        self.log, self.state = log, log.state()
        if log.spec.kind == "simulation":
            raise ConflictError(
                f"run {log.id} is a simulation and takes no rows; "
                'start one with {"feed": {"firms": [...]}}, or POST /replays?live=true'
            )
        if log.spec.kind == "replay":
            log.forget_spec()  # Another request may have made it live meanwhile.
        self.lone_firm = lone_firm(log)
        self._deadline = log.spec.live.deadline if log.spec.live else None
        self._open = open_periods(log)
        self._last = log.read_one(Period, "periods", round=self.state.sealed - 1)
        self.periods = OpenPeriods(
            log.spec.firms,
            {label: held.period for label, held in self._open.items()},
            self._last.label if self._last else None,
            self._find_sealed,
            coming=coming_rows(log),
            recent_labels=lambda: labels_before(log, self.state.sealed),
            has_drivers=bool(log.spec.file and log.spec.file.options.get("drivers")),
        )
        self.corrected = 0
        self._coming = dict(self.periods.coming)
        self.revised: dict[int, Period] = {}
        """Sealed periods to replace, by round."""
        self.transaction = Transaction(log.client)
        self.transaction.expect(log.keys.state, "intake", self.state.intake)
        self.transaction.expect(log.keys.state, "lineage", self.state.lineage)

    @property
    def last_sealed(self) -> str | None:
        """The label of the latest sealed period."""
        return self.periods.last_sealed

    def seal(self, through: str | None = None) -> list[str]:
        """Add every change to the transaction; return the periods that were sealed."""
        log, periods, now = self.log, self.periods, time.time()
        sealed = periods.seal(through)
        if periods.coming != self._coming:
            self._store_plans(is_latest=not sealed)
        elif not (sealed or periods.touched or self.revised):
            return []
        if self.revised:
            revise_periods(log, self.transaction, self.state, self.revised)
        count, rounds = self.state.sealed + len(sealed), log.spec.rounds
        if log.spec.kind == "replay" and periods.accepted:
            file, rounds = log.spec.file or FileOrigin(), None
            live = log.spec.model_copy(update={"live": LiveFeed(), "rounds": None, "file": file})
            self.transaction.do("SET", log.keys.spec, live.model_dump_json())
            reopen(log, self.transaction, self.state)
        if count + len(periods.open) > (rounds or MAX_ROUNDS):
            raise ConflictError(f"run {log.id} ends after {rounds or MAX_ROUNDS:,} periods")
        self._store_sealed(sealed)
        first_row = self._store_open(now)
        self.transaction.set_fields(
            log.keys.state,
            intake=self.state.intake + 1,
            sealed=count,
            closes_at=first_row + self._deadline if first_row and self._deadline else 0,
            fed_at=now if periods.accepted else self.state.fed_at,
        )
        self.transaction.send(ORCHESTRATOR, Changed(run=log.id))
        return [period.label for period in sealed]

    def commit(self, through: str | None = None) -> Receipt:
        """Seal what can be sealed, and store it all."""
        warnings = list(islice(self._surprises(), _MOST_WARNINGS))
        settled = self.seal(through)
        if self.transaction:
            self.transaction.commit()
        far_off = filter(self.periods.is_far_off, self.periods.open_labels())
        return Receipt(
            accepted=len(self.periods.accepted),
            repeated=self.periods.repeated,
            settled=settled,
            open=self.periods.open_labels(),
            planned=sum(self._coming.get(at) != row for at, row in self.periods.coming.items()),
            corrected=self.corrected,
            warnings=warnings,
            notes=[
                f"period {label} lies years ahead, so it stays open: withdraw it with DELETE "
                f"/runs/{self.log.id}/observations?period={label}, or close it if it is right"
                for label in islice(far_off, 1)
            ],
        )

    def last_overdue(self) -> str | None:
        """The latest open period whose deadline has passed."""
        cutoff = time.time() - (self._deadline or float("inf"))
        overdue = [label for label, held in self._open.items() if held.opened_at <= cutoff]
        return next((k for k in reversed(overdue) if not self.periods.is_far_off(k)), None)

    def round_of(self, label: str) -> int | None:
        """The round of a sealed period."""
        round = self.log.client.hget(self.log.keys.period_rounds, label)
        return None if round is None else int(round)

    def _find_sealed(self, label: str) -> Period | None:
        round = self.round_of(label)
        return None if round is None else self.log.read_one(Period, "periods", round=round)

    def _store_plans(self, *, is_latest: bool) -> None:
        """A plan for the period that the firms have already advised on has them advise again."""
        rows = list(self.periods.coming.values())
        self.transaction.do("SET", self.log.keys.coming, PLANNED_ROWS.dump_json(rows).decode())
        if is_latest and self._last:
            last = self.revised.get(self.state.sealed - 1, self._last)
            if (amended := self.periods.with_ahead(last)).ahead != last.ahead:
                self.revised[self.state.sealed - 1] = amended

    def _store_sealed(self, sealed: Sequence[Period]) -> None:
        keys, packer = self.log.keys, Packer()
        for round, period in enumerate(sealed, start=self.state.sealed):
            packer.append(self.transaction, keys.log("periods"), round, period.model_dump_json())
            self.transaction.do("HSET", keys.period_rounds, period.label, round)
            self.transaction.do("HDEL", keys.open_periods, period.label)

    def _store_open(self, now: float) -> float | None:
        """Returns when the first row came of those that a deadline would close."""
        key, periods = self.log.keys.open_periods, self.periods
        opened = dict.fromkeys(periods.open, now) | {k: v.opened_at for k, v in self._open.items()}
        for label in periods.touched & periods.open.keys():
            held = OpenPeriod(opened_at=opened[label], period=periods.period(label))
            self.transaction.do("HSET", key, label, held.model_dump_json())
        withdrawn = (periods.touched & self._open.keys()) - periods.open.keys()
        self.transaction.do_for_all("HDEL", key, items=withdrawn)
        return min((opened[k] for k in periods.open if not periods.is_far_off(k)), default=None)

    def _surprises(self) -> Iterator[Surprise]:
        rows = sorted(self.periods.accepted, key=lambda row: period_order(row.period))
        names = {row.firm for row in rows}
        firms = {index: name for index, name in enumerate(self.log.spec.firms) if name in names}
        forecasts = {
            firms[index]: SalesForecast(decision.sales_forecast, decision.sales_interval)
            for index, decision in self.log.latest_decisions(firms).items()
        }
        # Two rows, so that the one after a slip is not taken for another.
        recent: dict[str, deque[FeedRow]] = defaultdict(lambda: deque(maxlen=2))
        for row in self._last.rows if self._last else ():
            recent[row.firm].append(row)
        for row in rows:
            yield from surprises(row, forecasts.get(row.firm, SalesForecast()), recent[row.firm])
            recent[row.firm].append(row)


@contextmanager
def about_row(number: int) -> Iterator[None]:
    """Say which row of a batch was refused, counting from 1."""
    try:
        yield
    except (InputError, ConflictError) as error:
        raise type(error)(f"row {number}: {error}") from None


def change(log: RunLog, work: Callable[[Intake], Receipt]) -> Receipt:
    """Do the work on the feed as it is, again if another change came in between."""
    return retrying(lambda: work(Intake(log)))


def push(log: RunLog, rows: Sequence[FeedRow | PlannedRow], *, replace: bool = False) -> Receipt:
    """Store a batch, whole or not at all."""

    def add_all(intake: Intake) -> Receipt:
        for number, row in enumerate(rows, start=1):
            with about_row(number):
                intake.periods.add(row, replace=replace)
        return intake.commit()

    return change(log, add_all)


def withdraw(log: RunLog, label: str, firms: Collection[str]) -> Receipt:
    """Take back some firms' rows of an open or coming period. Complete ones behind it settle."""

    def remove(intake: Intake) -> Receipt:
        if not (count := intake.periods.withdraw(label, firms)):
            raise NotFoundError(f"period {label} has no open rows to withdraw")
        return intake.commit().model_copy(update={"withdrawn": count})

    return change(log, remove)


def close(log: RunLog, through: str | None) -> Receipt:
    """Settle the open periods up to one, by default the earliest, without the missing firms."""

    def settle(intake: Intake) -> Receipt:
        due = (k for k in intake.periods.open_labels() if not intake.periods.is_far_off(k))
        return intake.commit(through or next(due, None))

    return change(log, settle)


def close_overdue(log: RunLog) -> Receipt:
    """Settle the periods whose deadline has passed."""
    return change(log, lambda intake: intake.commit(intake.last_overdue()))
