"""The decisions of `external` firms, which a person or a program gives in place of an agent.

They go into the same log as a model's, so forks, exports and recovery treat them alike.
"""

from typing import Literal

from firmtwin.core.errors import ConflictError
from firmtwin.firm.interface import Advice, Decision
from firmtwin.firm.profile import FirmProfile
from firmtwin.firm.registry import EXTERNAL
from firmtwin.market.simulated import makes_whole_units
from firmtwin.runs.profiles import check_production
from firmtwin.store.messages import ORCHESTRATOR, Changed
from firmtwin.store.rounds import add_decision
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin.store.transaction import Transaction, retrying

TurnStatus = Literal["deciding", "decided", "missed", "finished", "failed"]


class ExternalFirm:
    """One external firm of a run."""

    def __init__(self, log: RunLog, name: str) -> None:
        self._log, self.index = log, log.firm_index(name)
        self.profile: FirmProfile = log.profiles([self.index])[0]
        if self.profile.model != EXTERNAL:
            raise ConflictError(
                f"{name} is played by the model {self.profile.model}; "
                f"only a firm of the model {EXTERNAL} is played from outside"
            )

    def action_in(self, round: int) -> Advice | None:
        """What the firm has decided for a round, if it has."""
        decision = self._log.read_one(Decision, "decisions", self.index, round=round)
        return decision.advice if decision else None

    def status(self, state: RunState, action: Advice | None) -> TurnStatus:
        """Where the firm stands in the first unsettled round, given its action there."""
        if state.error:
            return "failed"
        if state.settled == self._log.spec.rounds:
            return "finished"
        if action:
            return "decided"
        return "missed" if state.ticked > state.settled else "deciding"

    def decide(self, round: int, action: Advice) -> bool:
        """Store a decision for good. False if the very same one was there already."""
        scenario = self._log.spec.scenario
        is_whole = bool(scenario and makes_whole_units(scenario.market, scenario.firms[self.index]))
        check_production("production", action.production or 0, self.profile, is_whole=is_whole)
        return retrying(lambda: self._store(round, action))

    def _store(self, round: int, action: Advice) -> bool:
        log, keys = self._log, self._log.keys
        state, last = log.state(), log.last_decisions().get(self.index)
        if (known := self.action_in(round)) is not None:
            if known != action:
                raise ConflictError(
                    f"round {round} is already decided: production {known.production}, "
                    f"{'with' if known.analysis else 'without'} an analysis"
                )
            return False
        self._check_open(round, state)
        transaction = Transaction(log.client).expect(keys.state, "lineage", state.lineage)
        # These two settle a race with the deadline: a tick that came first refuses this write,
        # and the new version voids a tick that would still count the firm as absent.
        transaction.expect(keys.state, "ticked", round).do("HINCRBY", keys.state, "version", 1)
        transaction.expect(keys.decided, self.index, last.stored() if last else None)
        add_decision(transaction, log, state, self.index, round, Decision(advice=action))
        transaction.send(ORCHESTRATOR, Changed(run=log.id)).commit()
        return True

    def _check_open(self, round: int, state: RunState) -> None:
        if round < state.ticked:
            raise ConflictError(f"round {round} went ahead without this firm, at its deadline")
        if state.settled == self._log.spec.rounds:
            raise ConflictError(f"run {self._log.id} has finished; a fork can make it longer")
        if round > state.settled:
            raise ConflictError(f"round {round} is not open yet: the run is at {state.settled}")
