"""Makes a run: from nothing, from a file's periods, from a parent or from an export."""

import contextlib
import secrets
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from types import TracebackType
from typing import Any, NamedTuple, Self

import redis
from pydantic import BaseModel

from firmtwin.core.errors import ConflictError
from firmtwin.feeds.rows import Period, PlannedRow
from firmtwin.firm.profile import FirmProfile
from firmtwin.store import keys
from firmtwin.store.capacity import check_room
from firmtwin.store.corrections import Correction, corrections_of
from firmtwin.store.formats import upgrade_store
from firmtwin.store.intake import PLANNED_ROWS, OpenPeriod, coming_rows, open_periods
from firmtwin.store.keys import FIRM_LOGS, LogName
from firmtwin.store.packing import Packer
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import FORMAT, LastDecision, RunSpec, RunState
from firmtwin.store.transaction import StaleError, Transaction

_BATCH_BYTES = 2**20
_STAGING_SECONDS = 3600
_PUBLISHING = threading.Lock()


class LogEntry(NamedTuple):
    """One round of one log, as it is stored."""

    log: LogName
    firm: int | None
    round: int
    body: str


class FeedExtras(BaseModel):
    """What a feed has beside its sealed periods. A fork or an export takes it along."""

    cursor: str = ""
    source_memory: str = ""
    open_periods: list[OpenPeriod] = []
    coming: list[PlannedRow] = []
    corrections: list[Correction] = []


def feed_of(log: RunLog) -> tuple[RunState, FeedExtras]:
    """A run's state and its feed's extras, as they stood at one moment."""
    while True:
        state = log.state()
        log.forget_spec()
        extras = FeedExtras(
            cursor=state.cursor,
            source_memory=state.source_memory,
            open_periods=list(open_periods(log).values()) if log.spec.live else [],
            coming=coming_rows(log),
            corrections=corrections_of(log),
        )
        if log.state().intake == state.intake:
            return state, extras


def history(
    log: RunLog, state: RunState, *, rounds: int, periods: int, with_next_decisions: bool = False
) -> Iterator[LogEntry]:
    """A run's logs as of that state, cut at the given numbers of rounds."""
    decided = log.decided(state) if with_next_decisions else {}
    logs: list[tuple[LogName, int | None, int]] = [("periods", None, periods)]
    logs.append(("records", None, rounds))
    for firm in range(len(log.spec.firms)):
        decisions = rounds + (decided.get(firm, -1) >= rounds)
        logs += [(name, firm, decisions if name == "decisions" else rounds) for name in FIRM_LOGS]
    for name, index, stop in logs:
        for round, body in log.entries(name, index, stop=stop):
            yield LogEntry(name, index, round, body)
    # This also raises for a run that was deleted meanwhile, and would pass for a shorter one.
    if log.state().revision != state.revision:
        raise ConflictError(f"run {log.id} was corrected while it was being copied; try again")


class NewRun:
    """A run that nobody sees until it is published. If its writer dies, its keys expire."""

    def __init__(
        self,
        client: redis.Redis,
        spec: RunSpec,
        profiles: Sequence[FirmProfile],
        *,
        id: str | None = None,
        is_live: bool = True,
    ) -> None:
        self.log = RunLog(client, id or secrets.token_hex(6))
        self.spec, self._profiles, self._is_live = spec, profiles, is_live
        self.closing = Transaction(client)
        """Publishes the run, with whatever the caller adds to it."""
        upgrade_store(client)
        # Publishing checks these again; here it saves the copying.
        if self.log.client.exists(self.log.keys.state):
            raise ConflictError(f"the store already has a run {self.log.id}")
        if is_live:
            check_room(client, spec)
        # Staged under a name of its own, so two imports of one run cannot mix their entries.
        self._staged = keys.RunKeys(self.log.id, staging=secrets.token_hex(4))
        self._staged_keys: set[str] = set()
        self._packer = Packer()
        self._decided: dict[int, int] = {}
        self._counts = {"records": 0, "periods": 0}

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if error:
            with contextlib.suppress(redis.RedisError):
                cleanup = Transaction(self.log.client, despite_full_memory=True)
                cleanup.do_for_all("UNLINK", items=self._staged_keys).commit()

    def add(self, entries: Iterable[LogEntry]) -> None:
        """Stage log entries, each log's in the order of its rounds."""
        transaction, size = Transaction(self.log.client), 0
        touched: set[str] = set()
        for entry in entries:
            key = self._staged.log(entry.log, entry.firm)
            self._packer.append(transaction, key, entry.round, entry.body)
            touched.add(key)
            if entry.log == "periods":
                label = Period.model_validate_json(entry.body).label
                transaction.do("HSET", self._staged.period_rounds, label, entry.round)
                touched.add(self._staged.period_rounds)
            if entry.firm is None:
                self._counts[entry.log] = entry.round + 1
            elif entry.log == "decisions":
                self._decided[entry.firm] = entry.round
            if (size := size + len(entry.body)) > _BATCH_BYTES:
                self._stage(transaction, touched)
                transaction, size, touched = Transaction(self.log.client), 0, set()
        self._stage(transaction, touched)

    def publish(self, *, paused: bool = False, feed: FeedExtras | None = None) -> RunLog:
        """Make the run appear, whole."""
        run, rounds, now = self.log.keys, self._counts["records"], time.time()
        if self.log.client.exists(*self._staged_keys, run.state) < len(self._staged_keys):
            raise ConflictError(f"making the run took over {_STAGING_SECONDS} s; try again")
        transaction = self.closing.expect(run.state, "lineage", None)
        for key in self._staged_keys:
            transaction.do("PERSIST", key).do("RENAME", key, self._staged.published(key))
        transaction.do("SET", run.spec, self.spec.model_dump_json())
        for firm, profile in enumerate(self._profiles):
            transaction.do("HSET", run.profiles, firm, profile.model_dump_json())
        feed = feed or FeedExtras()
        corrected = [min(each.round for each in feed.corrections)] if feed.corrections else []
        for firm, round in self._decided.items():
            transaction.do("HSET", run.decided, firm, LastDecision(round, len(corrected)).stored())
        kept = [each.model_dump_json() for each in feed.corrections]
        transaction.do_for_all("RPUSH", run.corrections, items=kept)
        if feed.coming:
            transaction.do("SET", run.coming, PLANNED_ROWS.dump_json(feed.coming).decode())
        for held in feed.open_periods:
            transaction.do("HSET", run.open_periods, held.period.label, held.model_dump_json())
        live = self.spec.live
        first_row = min((held.opened_at for held in feed.open_periods), default=None)
        transaction.set_fields(
            run.state,
            lineage=secrets.token_hex(8),
            version=0,
            intake=0,
            paused=paused,
            finished=not self._is_live,
            inherited=rounds,
            ticked=rounds,
            settled=rounds,
            committed=rounds,
            sealed=self._counts["periods"],
            closes_at=first_row + live.deadline if first_row and live and live.deadline else 0,
            cursor=feed.cursor,
            source_memory=feed.source_memory,
            corrected=corrected,
            moved_at=now,
        )
        transaction.do("HSETNX", keys.STORE, "format", FORMAT)
        transaction.do("ZADD", keys.RUNS, now, self.log.id)
        if self._is_live:
            self.log.announce(transaction.do("SADD", keys.LIVE_RUNS, self.log.id), [])
        if live and live.source:
            transaction.do("SADD", keys.source_runs(live.source), self.log.id)
        # One at a time, or requests that come together would each take the last place.
        with _PUBLISHING:
            if self._is_live:
                check_room(self.log.client, self.spec)
            try:
                transaction.commit()
            except StaleError:
                raise ConflictError(f"the store already has a run {self.log.id}") from None
        return self.log

    def publish_as_first(self) -> RunLog:
        """Publish the run that a twin starts by itself, which a store gets only once."""
        self.closing.expect(keys.STORE, keys.HAS_OPENED, None)
        self.closing.do("HSET", keys.STORE, keys.HAS_OPENED, 1)
        return self.publish()

    def _stage(self, transaction: Transaction, touched: set[str]) -> None:
        self._staged_keys |= touched
        for key in touched:
            transaction.do("EXPIRE", key, _STAGING_SECONDS, "NX")
        if transaction:
            transaction.commit()


def is_unused(client: Any) -> bool:
    """Whether the store has no run, and has never had the one that a twin starts by itself."""
    return not (client.hget(keys.STORE, keys.HAS_OPENED) or client.zcard(keys.RUNS))
