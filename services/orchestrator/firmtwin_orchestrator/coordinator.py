"""The orchestrator's part in a run: tick each round, and record it once every firm has reported."""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from firmtwin.firm.interface import Belief, Decision
from firmtwin.firm.registry import EXTERNAL
from firmtwin.market.settlement import Settlement
from firmtwin.runs.records import RoundRecord, round_record
from firmtwin.service import metrics
from firmtwin.service.worker import Part, Worker
from firmtwin.store import intake
from firmtwin.store.messages import AboutRound, Message, Report, RoundSettled
from firmtwin.store.rounds import RoundWriter
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin_orchestrator.clock import RoundClock

_LOOK_FOR_AGENTS_SECONDS = 0.25

logger = logging.getLogger(__name__)


class _Heard(NamedTuple):
    belief: Belief | None
    decision: Decision


class Coordinator(Part):
    """Keeps one run in lock-step."""

    def __init__(
        self, worker: Worker[Any], log: RunLog, state: RunState, place: Callable[[int], list[str]]
    ) -> None:
        super().__init__(worker, log, state)
        self.clock = RoundClock(log.spec.pace, log.spec.deadline)
        self._place = place
        self._writer = RoundWriter(log, self.begin, self.commit)
        self._firms = log.spec.firms
        self._modelled = {i for i, each in enumerate(log.profiles()) if each.model != EXTERNAL}
        self._revision = state.revision
        self._settlement: Settlement | None = None
        self._heard: defaultdict[int, dict[int, _Heard]] = defaultdict(dict)
        """By round and firm: the belief held before the round, and the decision for it."""

    @property
    def round(self) -> int:
        return self.state.committed

    def sync(self) -> None:
        state, decided = self.state, self.log.decided(self.state)
        if self.log.spec.kind == "replay":
            self.log.forget_spec()  # A further file makes it a live run.
        if state.revision != self._revision:  # A correction: the firms decide again.
            self._revision, self._settlement = state.revision, None
            self._heard.clear()
            self.clock.start_waiting()
        if state.settled == state.committed:
            self._settlement = None
        elif not self._settlement or self._settlement.round != state.committed:
            self._settlement = None
            self._note(self.log.settlement())
        known, self._heard = self._heard, defaultdict(dict)
        for round in range(state.committed, state.ticked + 1):
            logged = {firm for firm, last in decided.items() if last >= round}
            self._heard[round] = {f: heard for f, heard in known[round].items() if f in logged}
            if unheard := logged - self._heard[round].keys():
                decisions = self.log.read_across(Decision, "decisions", unheard, round=round)
                beliefs = self.log.read_across(Belief, "beliefs", unheard, round=max(round - 1, 0))
                self._heard[round] |= {f: _Heard(beliefs.get(f), d) for f, d in decisions.items()}

    def receive(self, message: Message) -> None:
        if isinstance(message, AboutRound) and message.revision != self.state.revision:
            return
        if isinstance(message, Report) and message.round >= self.state.committed:
            self._heard[message.round][message.firm] = _Heard(message.belief, message.decision)
        elif isinstance(message, RoundSettled):
            self._note(message.settlement)

    def act(self) -> float | None:
        if not self.state.hosts:
            return self._place_firms()
        if 0 < self.state.closes_at <= time.time():
            intake.close_overdue(self.log)
            self.state.closes_at = 0  # Its message makes us read the new state.
        if self._lacks_an_overdue_firm():
            self.sync()  # Lateness is judged on the log: a report may be waiting to be read.
        self._advance()
        return self._seconds_until_due()

    def _note(self, settlement: Settlement) -> None:
        if settlement.round == self.state.committed and not self._settlement:
            self._settlement = settlement
            self.state.settled = settlement.round + 1
            self.clock.start_waiting()

    def _place_firms(self) -> float | None:
        if not (hosts := self._place(len(self._firms))):
            return _LOOK_FOR_AGENTS_SECONDS
        self.state = self._writer.place(self.state, hosts)
        self.clock.start_waiting()
        return None

    def _advance(self) -> None:
        """Record one round and tick the next, in one write where both are due."""
        state = self.state
        record = self._record() if self._settlement and self._is_in(state.committed + 1) else None
        round = state.committed + bool(record)
        is_ready = state.ticked == round and self._is_in(round)
        ends = is_ready and round == self.log.spec.rounds
        ticks = is_ready and not ends and self._has_all(round) and self._may_tick(round)
        if not (record or ends or ticks):
            return
        heard = map(self._heard[round].get, range(len(self._firms)))
        actions = [each.decision.advice if each else None for each in heard] if ticks else None
        self.state = self._writer.advance(state, record, actions, ends=ends)
        if record:
            self._after_recording(record)
        if ticks:
            self.clock.ticked(is_step=state.paused)
        if ends:
            logger.info("the run has finished")

    def _lacks_an_overdue_firm(self) -> bool:
        awaited = self.state.committed + bool(self._settlement)
        is_lacking = self.state.ticked == awaited and len(self._heard[awaited]) < len(self._firms)
        return is_lacking and self.clock.is_overdue()

    def _is_in(self, round: int) -> bool:
        """Whether a round's reports are in. Only its tick waits for the external firms too."""
        if self._settlement or round == self.log.spec.rounds:
            return self._modelled <= self._heard[round].keys() or self.clock.is_overdue()
        return self._has_all(round)

    def _has_all(self, round: int) -> bool:
        return len(self._heard[round]) == len(self._firms) or self.clock.is_overdue()

    def _is_free(self, round: int) -> bool:
        has_data = self.log.spec.scenario is not None or round < self.state.sealed
        return has_data and (not self.state.paused or round < self.state.allowed)

    def _may_tick(self, round: int) -> bool:
        if not self._is_free(round):
            self.clock.rest()
            return False
        return self.state.paused or self.clock.until_next_tick() <= 0

    def _record(self) -> RoundRecord:
        assert self._settlement
        before, after = self._heard[self._settlement.round], self._heard[self._settlement.round + 1]
        absent, names = set(self.state.absent), self._firms
        return round_record(
            self._settlement,
            {names[firm]: heard.decision for firm, heard in before.items() if firm not in absent},
            {names[firm]: heard.belief for firm, heard in after.items() if heard.belief},
        )

    def _after_recording(self, record: RoundRecord) -> None:
        self._settlement = None
        del self._heard[record.round]
        self.clock.recorded()
        logger.debug("recorded the round")
        for name, firm in record.firms.items():
            if firm.missed:
                metrics.MISSED_DEADLINES.inc()
                logger.warning("%s missed the deadline", name)
            if record.price and firm.price_forecast is not None:
                metrics.PRICE_FORECAST_ERROR.observe(abs(firm.price_forecast / record.price - 1))

    def _seconds_until_due(self) -> float | None:
        state, waits = self.state, []
        if state.closes_at:
            waits.append(state.closes_at - time.time())
        awaited = state.committed + bool(self._settlement)
        if state.ticked == awaited and not state.finished:
            if not self._is_in(awaited):
                waits.append(self.clock.until_overdue())
            elif self._settlement or self._is_free(awaited) or awaited == self.log.spec.rounds:
                waits.append(0 if self._settlement else self.clock.until_next_tick())
        wait = min(waits, default=math.inf)
        return None if math.isinf(wait) else max(wait, 0)
