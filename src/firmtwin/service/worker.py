"""The loop of every service: hold the lease, read the inbox, and do what each run is due."""

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from firmtwin.core.errors import FirmtwinError, NotFoundError
from firmtwin.service import metrics
from firmtwin.service.logs import about
from firmtwin.store.connection import Client, StoreError, explain, follow_a_failover, is_damaged_key
from firmtwin.store.directory import STARTING, live_runs
from firmtwin.store.durability import durability_warnings
from firmtwin.store.formats import upgrade_store
from firmtwin.store.inbox import Inbox
from firmtwin.store.lease import Lease
from firmtwin.store.messages import AboutRound, Message
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin.store.transaction import FencedError, StaleError, Transaction

_LONGEST_BLOCK = 1.0  # Well under the socket's timeout, which BLOCK does not extend.
_BLOCK_ERROR = 0.11  # An idle Redis notices the end of a block ten times a second.
_SHORT_NAP = 0.002
_SWEEP_SECONDS = 5.0
_STANDBY_SECONDS = 0.25
_FIRST_BACKOFF, _LONGEST_BACKOFF = 0.05, 1.0

logger = logging.getLogger(__name__)


class Part(ABC):
    """A service's part in one run. What it holds in memory is only a cache of the log."""

    def __init__(self, worker: "Worker[Any]", log: RunLog, state: RunState) -> None:
        self.worker, self.log, self.state = worker, log, state
        self.address: dict[str, Any] = {"run": log.id, "lineage": state.lineage}
        """What every message about one of this run's rounds begins with."""

    @property
    def round(self) -> int:
        """The round that this service is working on, for the logs."""
        return self.state.settled

    @abstractmethod
    def sync(self) -> None:
        """Take from the log whatever `self.state`, just read, shows to be new."""

    @abstractmethod
    def receive(self, message: Message) -> None:
        """Note a message. It may be a repeat, or long out of date."""

    @abstractmethod
    def act(self) -> float | None:
        """Do what is due. Return the seconds until more is due without a message, if any."""

    def begin(self) -> Transaction:
        """A write that holds only under this lease and this version of the run."""
        return self.worker.lease.write_to(self.log.id, self.state.lineage, self.state.version)

    def commit(self, transaction: Transaction) -> None:
        """Write an effect, and acknowledge its causes in the same step."""
        self.worker.inbox.commit(transaction, self.log.id)


P = TypeVar("P", bound=Part)


class Worker(ABC, Generic[P]):
    """Plays one service's part in every live run."""

    def __init__(self, client: Client, lease: Lease) -> None:
        self.client: Any = client
        self.lease = lease
        self.inbox = Inbox(client, lease.service.name)
        self.parts: dict[str, P] = {}
        self.is_leading = False
        self.problem: str | None = STARTING
        self._due: dict[str, float] = {}
        self._warnings: list[str] = []

    @abstractmethod
    def new_part(self, log: RunLog, state: RunState) -> P:
        """This service's part in a run that it has not seen before."""

    def on_leading(self) -> None:
        """Called when the lease is won, and again after each fault of the store."""

    def on_deleted(self, run: str) -> None:
        """Called when a run turns out to be gone."""

    def run(self, stopping: threading.Event) -> None:
        """Work until told to stop, through any fault of the store."""
        backoff = _FIRST_BACKOFF
        while not stopping.is_set():
            began = time.monotonic()
            try:
                upgrade_store(self.client)
                if self.lease.acquire():
                    with self.client.keeping_a_connection():
                        self._lead(stopping)
                else:
                    self.parts.clear()
                    self._report(None)
                    stopping.wait(_STANDBY_SECONDS)
            except FencedError:
                logger.warning("another process took over; standing by")
            except (StoreError, FirmtwinError) as error:
                self._report(explain(error) if isinstance(error, StoreError) else str(error))
                follow_a_failover(error)
                was_brief = time.monotonic() - began < _LONGEST_BACKOFF
                backoff = min(2 * backoff, _LONGEST_BACKOFF) if was_brief else _FIRST_BACKOFF
                self.is_leading = False
                stopping.wait(backoff)
            self.is_leading = False

    def _lead(self, stopping: threading.Event) -> None:
        self.inbox.open()
        self.on_leading()
        if self.lease.service.role == "orchestrator":
            self._warn_of_an_unsafe_store()
        self.is_leading = True
        next_sweep = 0.0
        while not stopping.is_set():
            if time.monotonic() >= next_sweep:
                self._sweep()
                next_sweep = time.monotonic() + min(_SWEEP_SECONDS, self.lease.seconds / 2)
            self._act_where_due()
            self._report(None)
            for message in self._next_messages():
                self.deliver(message)

    def _warn_of_an_unsafe_store(self) -> None:
        known, self._warnings = self._warnings, durability_warnings(self.client)
        for warning in self._warnings:
            if warning not in known:
                logger.warning(warning)

    def _sweep(self) -> None:
        """Read every live run from the log, which makes up for any message that was lost."""
        self.lease.check()
        for run in {*live_runs(self.client), *self.parts}:
            self._sync(run)
        # What the pending messages say has now been read from the log as well.
        self.inbox.commit(self.lease.fence(Transaction(self.client, despite_full_memory=True)))
        self.inbox.rewind()
        metrics.INBOX_BACKLOG.set(self.inbox.backlog())

    def _next_messages(self) -> list[Message]:
        wait = min(self._due.values(), default=float("inf")) - time.monotonic()
        if wait > _BLOCK_ERROR + _SHORT_NAP:
            return self.inbox.read(min(wait - _BLOCK_ERROR, _LONGEST_BLOCK))
        messages = self.inbox.read(0)
        if not messages and wait > 0:
            time.sleep(min(wait, _SHORT_NAP))
        return messages

    def deliver(self, message: Message) -> None:
        """Hand a message to the run that it is about."""
        part = self.parts.get(message.run)
        if part and isinstance(message, AboutRound) and message.lineage == part.state.lineage:
            with self._confined_to(message.run):
                part.receive(message)
                self._due[message.run] = 0
        else:
            self._sync(message.run)

    def _sync(self, run: str) -> None:
        with self._confined_to(run):
            log = RunLog(self.client, run)
            state = log.state()
            if not state.is_live:
                self._drop(run)
                return
            if run not in self.parts or self.parts[run].state.lineage != state.lineage:
                self.parts[run] = self.new_part(log, state)
            self.parts[run].state = state
            self.parts[run].sync()
            self._due[run] = 0

    def _act_where_due(self) -> None:
        now = time.monotonic()
        for run in [run for run, due in self._due.items() if due <= now]:
            del self._due[run]
            if run not in self.parts:
                continue
            with self._confined_to(run):
                try:
                    if (wait := self.parts[run].act()) is not None:
                        self._due[run] = time.monotonic() + wait
                except StaleError:
                    self._sync(run)

    @contextmanager
    def _confined_to(self, run: str) -> Iterator[None]:
        """A fault in one run fails that run, and no other."""
        part = self.parts.get(run)
        try:
            with about(run, part.round if part else None):
                yield
        except FencedError:
            raise
        except NotFoundError:
            self._drop(run)
            self.on_deleted(run)
        except Exception as error:
            if isinstance(error, StoreError) and not is_damaged_key(error):
                raise
            self._fail(run, error)

    def _fail(self, run: str, error: Exception) -> None:
        part = self.parts.get(run)
        self._drop(run)
        cause = error if isinstance(error, FirmtwinError) else f"{type(error).__name__}: {error}"
        # A part of a deleted run may have stumbled over the keys of a new one with the same id.
        if self.lease.fail_run(run, part.state.lineage if part else None, str(cause)):
            with about(run, part.round if part else None):
                logger.error("the run failed", exc_info=error)

    def _drop(self, run: str) -> None:
        self.parts.pop(run, None)
        self._due.pop(run, None)

    def _report(self, problem: str | None) -> None:
        """Log a change of health once, however long it lasts."""
        if problem != self.problem:
            logger.log(logging.ERROR if problem else logging.INFO, problem or "ready")
            self.problem = problem
            self.lease.report(problem)
