"""The firms of one run that this agent hosts. They share nothing."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import redis

from firmtwin.core.errors import FirmtwinError, NotFoundError
from firmtwin.firm.driver import Firm
from firmtwin.firm.interface import Belief, BeliefSummary, Decision, Forecasts, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.service import metrics
from firmtwin.service.worker import Part, Worker
from firmtwin.store.messages import ORCHESTRATOR, Delivered, Message, Report
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin.store.transaction import Transaction
from firmtwin_agent import snapshots
from firmtwin_agent.snapshots import Snapshots

_TURN_SECONDS = 0.25
"""After this long a run gives way, so that a long replay does not hold up the others."""


@dataclass
class _HostedFirm:
    profile: FirmProfile
    firm: Firm | None = None
    settled: int = 0
    """How many outcomes the log holds for the firm."""
    decided: int | None = None
    """The last round whose decision is in the log."""
    latest: Outcome | None = None


class HostedFirms(Part):
    """Learns from each outcome, and writes the belief and the next decision."""

    def __init__(self, worker: Worker[Any], log: RunLog, state: RunState, disk: Snapshots) -> None:
        super().__init__(worker, log, state)
        self._disk = disk
        self._tenants: dict[int, _HostedFirm] = {}

    @property
    def round(self) -> int:
        return max(self.state.settled - 1, 0)

    def sync(self) -> None:
        name = self.worker.lease.service.name
        mine = [index for index, host in enumerate(self.state.hosts) if host == name]
        new = [index for index in mine if index not in self._tenants]
        self._tenants |= dict(zip(new, map(_HostedFirm, self.log.profiles(new)), strict=True))
        self._tenants = {index: self._tenants[index] for index in mine}
        decided = self.log.decided() if mine else {}
        for index, tenant in self._tenants.items():
            if tenant.settled > self.state.settled:  # The store was restored from a backup.
                tenant.firm = tenant.latest = None
            tenant.settled, tenant.decided = self.state.settled, decided.get(index)

    def receive(self, message: Message) -> None:
        if isinstance(message, Delivered) and (tenant := self._tenants.get(message.firm)):
            round = message.outcome.round
            if round + 1 >= tenant.settled:
                tenant.settled, tenant.latest = round + 1, message.outcome
                self.state.settled = max(self.state.settled, round + 1)

    def act(self) -> float | None:
        transaction, reported = self.begin(), []
        end_of_turn = time.monotonic() + _TURN_SECONDS
        is_done = True
        for index, tenant in self._tenants.items():
            with _blaming(tenant):
                firm = self._catch_up(index, tenant, end_of_turn)
                if firm is None:
                    is_done = False
                    break
                if tenant.decided is None or tenant.decided < firm.round:
                    self._report(transaction, index, tenant, firm)
                    reported.append(tenant)
        if transaction:
            self.commit(transaction)
        for tenant in reported:
            tenant.decided = tenant.settled
        return None if is_done else 0

    def _catch_up(self, index: int, tenant: _HostedFirm, end_of_turn: float) -> Firm | None:
        """The firm with every outcome learned, or None if the turn ran out first."""
        owner = self.log.id, self.state.lineage, index
        if tenant.firm is None:
            if time.monotonic() > end_of_turn:
                return None
            tenant.firm = self._disk.restore(*owner, tenant.profile, tenant.settled)
        firm = tenant.firm
        for outcome in self._outcomes(index, tenant, firm.round):
            if time.monotonic() > end_of_turn:
                return None
            if outcome.round != firm.round:
                break
            with metrics.MODEL_SECONDS.time():
                firm.advance(outcome)
            if firm.round % snapshots.EVERY == 0:
                self._disk.save(*owner, firm)
        if firm.round < tenant.settled:
            raise self.log.lost(f"its outcome of round {firm.round}")
        return firm

    def _outcomes(self, index: int, tenant: _HostedFirm, start: int) -> Iterator[Outcome]:
        if tenant.latest and tenant.latest.round == start == tenant.settled - 1:
            yield tenant.latest
            return
        for outcome in self.log.read(Outcome, "outcomes", index, start=start, stop=tenant.settled):
            metrics.REPLAYED_ROUNDS.inc()
            yield outcome

    def _report(
        self, transaction: Transaction, index: int, tenant: _HostedFirm, firm: Firm
    ) -> None:
        keys, round = self.log.keys, firm.round
        transaction.expect(keys.decided, index, tenant.decided)
        transaction.do("HSET", keys.decided, index, round)
        transaction.append(keys.log("decisions", index), round, firm.decision)
        if round > self.state.inherited:
            transaction.append(keys.log("beliefs", index), round - 1, firm.belief)
        # The record needs only the summaries; distributions and reasons stay in the log.
        belief = Belief(**firm.belief.part(BeliefSummary), events=firm.belief.events, learned={})
        decision = Decision(
            **firm.decision.part(Forecasts), advice=firm.decision.advice, candidates=[]
        )
        report = Report(**self.address, round=round, firm=index, belief=belief, decision=decision)
        transaction.send(ORCHESTRATOR, report)


@contextmanager
def _blaming(tenant: _HostedFirm) -> Iterator[None]:
    """Name the firm whose model failed."""
    try:
        yield
    except (redis.RedisError, NotFoundError):
        raise
    except (Exception, SystemExit) as error:
        round = tenant.firm.round if tenant.firm else 0
        cause = error if isinstance(error, FirmtwinError) else f"{type(error).__name__}: {error}"
        raise FirmtwinError(f"{tenant.profile.name} failed in round {round}: {cause}") from error
