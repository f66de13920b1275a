"""The firms of one run that this agent hosts. They share nothing."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from firmtwin.core.errors import FirmtwinError
from firmtwin.firm.driver import Firm
from firmtwin.firm.interface import Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.firm.registry import EXTERNAL
from firmtwin.service import metrics
from firmtwin.service.worker import Part, Worker
from firmtwin.store.messages import Delivered, Message
from firmtwin.store.rounds import FirmReport, RoundWriter
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import LastDecision, RunState
from firmtwin_agent import snapshots
from firmtwin_agent.model_threads import ModelThreads, Task
from firmtwin_agent.snapshots import Snapshots

_TURN_SECONDS = 0.25
"""After this long a run gives way, so that a long replay does not hold up the others."""
_LOOK_AGAIN_SECONDS = 0.15
_QUIET_SECONDS = 10
"""A firm that has waited this long for a round takes a snapshot before it: on a live feed, the
latest period is the one most often corrected."""


@dataclass
class _HostedFirm:
    """Only a model thread changes `firm` and `learned_at`, and only the worker the rest."""

    profile: FirmProfile
    firm: Firm | None = None
    learned_at: float = field(default_factory=time.monotonic)
    settled: int = 0
    """How many outcomes the log holds for the firm."""
    last: LastDecision | None = None
    latest: Outcome | None = None

    def is_behind(self) -> bool:
        return self.firm is None or self.firm.round < self.settled


class HostedFirms(Part):
    """Learns from each outcome, and writes the belief and the next decision."""

    def __init__(
        self,
        worker: Worker[Any],
        log: RunLog,
        state: RunState,
        disk: Snapshots,
        threads: ModelThreads,
    ) -> None:
        super().__init__(worker, log, state)
        self._disk, self._threads = disk, threads
        self._writer = RoundWriter(log, self.begin, self.commit)
        self._profiles: dict[int, FirmProfile] = {}
        self._hosted: dict[int, _HostedFirm] = {}
        self._revision = state.revision
        self._learning: Task | None = None

    @property
    def round(self) -> int:
        return max(self.state.settled - 1, 0)

    def sync(self) -> None:
        state, name = self.state, self.worker.lease.service.name
        was_rolled_back = any(each.settled > state.settled for each in self._hosted.values())
        if state.revision != self._revision or was_rolled_back:
            # A correction, or a store restored from a backup: the firms learn again.
            self._hosted, self._learning, self._revision = {}, None, state.revision
        mine = [index for index, host in enumerate(state.hosts) if host == name]
        new = [index for index in mine if index not in self._profiles]
        self._profiles |= dict(zip(new, self.log.profiles(new), strict=True))
        self._hosted = {
            index: self._hosted.get(index) or _HostedFirm(self._profiles[index])
            for index in mine
            if self._profiles[index].model != EXTERNAL
        }
        last = self.log.last_decisions() if mine else {}
        for index, hosted in self._hosted.items():
            hosted.settled, hosted.last = state.settled, last.get(index)

    def receive(self, message: Message) -> None:
        if not isinstance(message, Delivered) or message.revision != self.state.revision:
            return
        round = message.outcome.round
        if (hosted := self._hosted.get(message.firm)) and round + 1 >= hosted.settled:
            hosted.settled, hosted.latest = round + 1, message.outcome
            self.state.settled = max(self.state.settled, round + 1)

    def act(self) -> float | None:
        if not self._has_learned_for_a_turn():
            return _LOOK_AGAIN_SECONDS
        reports = {
            index: FirmReport(firm.round, firm.belief, firm.decision, hosted.last)
            for index, hosted in self._hosted.items()
            if (firm := hosted.firm)
            and firm.round == hosted.settled
            and (hosted.last is None or hosted.last.valid_round(self.state) < firm.round)
        }
        if reports:
            self._writer.report(self.state, reports)
        for index, report in reports.items():
            self._hosted[index].last = LastDecision(report.round, self.state.revision)
        return 0 if any(hosted.is_behind() for hosted in self._hosted.values()) else None

    def _has_learned_for_a_turn(self) -> bool:
        """False while a slow model is still at work. The worker then sees to the other runs."""
        patience = 0.0
        if self._learning is None:
            behind = {index: each for index, each in self._hosted.items() if each.is_behind()}
            if not behind:
                return True
            self._learning = self._threads.start(partial(self._learn, self.state, behind))
            patience = 2 * _TURN_SECONDS
        try:
            error = self._learning.exception(patience)
        except TimeoutError:
            return False
        self._learning = None
        if error:
            raise error
        return True

    def _learn(self, state: RunState, behind: Mapping[int, _HostedFirm], task: Task) -> None:
        """In a model thread: learn outcomes until there are no more or the turn is over."""
        end_of_turn = time.monotonic() + _TURN_SECONDS
        for index, hosted in behind.items():
            name, stop, owner = hosted.profile.name, hosted.settled, (self.log.id, state, index)
            if hosted.firm is None:
                with _model_call(task, name, 0):
                    hosted.firm = self._disk.restore(*owner, hosted.profile, stop)
            firm = hosted.firm
            for outcome in self._outcomes(index, hosted.latest, firm.round, stop):
                if outcome.round != firm.round:
                    break
                if firm.round and time.monotonic() > hosted.learned_at + _QUIET_SECONDS:
                    self._disk.save(*owner, firm)
                with _model_call(task, name, firm.round), metrics.MODEL_SECONDS.time():
                    firm.advance(outcome)
                if firm.round % snapshots.EVERY == 0:
                    self._disk.save(*owner, firm)
                hosted.learned_at = time.monotonic()
                if hosted.learned_at > end_of_turn:
                    return
            if firm.round < stop:
                raise self.log.lost(f"{name}'s outcome of round {firm.round}")
            if time.monotonic() > end_of_turn:
                return

    def _outcomes(
        self, index: int, latest: Outcome | None, start: int, stop: int
    ) -> Iterator[Outcome]:
        if latest and latest.round == start == stop - 1:
            yield latest
            return
        for outcome in self.log.read(Outcome, "outcomes", index, start=start, stop=stop):
            metrics.REPLAYED_ROUNDS.inc()
            yield outcome


@contextmanager
def _model_call(task: Task, firm: str, round: int) -> Iterator[None]:
    """Name the firm whose model fails or hangs."""
    failure = f"{firm} failed in round {round}"
    try:
        with task.timed(failure):
            yield
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, FirmtwinError) else f"{type(error).__name__}: {error}"
        raise FirmtwinError(f"{failure}: {cause}") from error
