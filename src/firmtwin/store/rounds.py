"""The three writes of a round: the tick, the settlement and the firms' reports.

Each is one atomic step that appends to the log, moves a counter of the run's state, and sends the
messages that announce it. A write that expects another counter than the store's is refused.
"""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from pydantic import BaseModel

from firmtwin.firm.interface import Advice, Belief, BeliefSummary, Decision, Forecasts
from firmtwin.market.settlement import Settled
from firmtwin.runs.records import RoundRecord
from firmtwin.store import keys
from firmtwin.store.keys import LogName
from firmtwin.store.messages import MARKET, ORCHESTRATOR, Delivered, Report, RoundSettled, Tick
from firmtwin.store.packing import Packer
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import LastDecision, RunState
from firmtwin.store.transaction import Transaction


class FirmReport(NamedTuple):
    """A firm's belief before a round, and its decision for it."""

    round: int
    belief: Belief
    decision: Decision
    last: LastDecision | None
    """What the firm has in the log so far."""


class RoundWriter:
    """One service's writes to one run. `begin` adds the service's own checks to each."""

    def __init__(
        self, log: RunLog, begin: Callable[[], Transaction], commit: Callable[[Transaction], None]
    ) -> None:
        self._log, self._keys, self._begin, self._commit = log, log.keys, begin, commit
        self._packer = Packer()

    def place(self, state: RunState, hosts: list[str]) -> RunState:
        """Orchestrator: give each firm its agent service."""
        with self._writing() as transaction:
            self._log.change(transaction, state, hosts=hosts, moved_at=time.time())
        return state.model_copy(update={"hosts": hosts, "version": state.version + 1})

    def advance(
        self,
        state: RunState,
        record: RoundRecord | None,
        actions: Sequence[Advice | None] | None,
        *,
        ends: bool,
    ) -> RunState:
        """Orchestrator: record a round, and tick the next with these actions or end the run."""
        round = state.committed + bool(record)
        fields: dict[str, Any] = {"committed": round, "moved_at": time.time()}
        with self._writing() as transaction:
            transaction.expect(self._keys.state, "committed", state.committed)
            transaction.expect(self._keys.state, "ticked", state.ticked)
            if record:
                self._append(transaction, "records", None, record.round, record)
            if actions is not None:
                absent = [firm for firm, action in enumerate(actions) if action is None]
                fields |= {"ticked": round + 1, "absent": absent}
                tick = Tick(**self._address(state), round=round, actions=list(actions))
                transaction.send(MARKET, tick)
            if ends:
                fields["finished"] = True
                transaction.do("SREM", keys.LIVE_RUNS, self._log.id)
                self._log.announce(transaction, state.hosts)
            transaction.set_fields(self._keys.state, **fields)
        return state.model_copy(update=fields)

    def settle(self, state: RunState, settled: Settled) -> None:
        """Market: each firm's outcome goes to its agent, and the truth to the orchestrator."""
        (settlement, outcomes), round, address = settled, state.settled, self._address(state)
        with self._writing() as transaction:
            transaction.expect(self._keys.state, "settled", round)
            transaction.expect(self._keys.state, "ticked", round + 1)
            transaction.set_fields(self._keys.state, settled=round + 1)
            transaction.do("SET", self._keys.settlement, settlement.model_dump_json())
            for firm, (name, host) in enumerate(
                zip(self._log.spec.firms, state.hosts, strict=True)
            ):
                self._append(transaction, "outcomes", firm, round, outcomes[name])
                transaction.send(host, Delivered(**address, firm=firm, outcome=outcomes[name]))
            transaction.send(ORCHESTRATOR, RoundSettled(**address, settlement=settlement))

    def report(self, state: RunState, reports: Mapping[int, FirmReport]) -> None:
        """Agent: log what its firms believe and decide, and tell the orchestrator."""
        with self._writing() as transaction:
            for firm, report in reports.items():
                self._add_report(transaction, state, firm, report)

    def _add_report(
        self, transaction: Transaction, state: RunState, firm: int, report: FirmReport
    ) -> None:
        round, belief, decision, last = report
        is_again = _add_decision(
            transaction, self._log, self._packer, state, firm, round, decision, last
        )
        if round > state.inherited and not is_again:
            self._append(transaction, "beliefs", firm, round - 1, belief)
        elif round and state.revision:
            self._log.revise(transaction, "beliefs", firm, round - 1, belief)
        # The record needs only the summaries; distributions and reasons stay in the log.
        summary = Report(
            **self._address(state),
            round=round,
            firm=firm,
            belief=Belief(**belief.part(BeliefSummary), events=belief.events, learned={}),
            decision=Decision(**decision.part(Forecasts), advice=decision.advice, candidates=[]),
        )
        transaction.send(ORCHESTRATOR, summary)

    @contextmanager
    def _writing(self) -> Iterator[Transaction]:
        try:
            yield (transaction := self._begin())
            self._commit(transaction)
        except BaseException:
            self._packer = Packer()
            raise

    def _append(
        self, transaction: Transaction, log: LogName, firm: int | None, round: int, entry: BaseModel
    ) -> None:
        self._packer.append(transaction, self._keys.log(log, firm), round, entry.model_dump_json())

    def _address(self, state: RunState) -> dict[str, Any]:
        return {"run": self._log.id, "lineage": state.lineage, "revision": state.revision}


def add_decision(
    transaction: Transaction,
    log: RunLog,
    state: RunState,
    firm: int,
    round: int,
    decision: Decision,
) -> None:
    """Log the decision of a firm that no agent plays."""
    last = log.last_decisions().get(firm)
    _add_decision(transaction, log, Packer(), state, firm, round, decision, last)


def _add_decision(
    transaction: Transaction,
    log: RunLog,
    packer: Packer,
    state: RunState,
    firm: int,
    round: int,
    decision: Decision,
    last: LastDecision | None,
) -> bool:
    """True if it replaces one for the same round, which a correction has made void."""
    transaction.expect(log.keys.decided, firm, last.stored() if last else None)
    transaction.do("HSET", log.keys.decided, firm, LastDecision(round, state.revision).stored())
    if is_again := last is not None and last.round == round:
        log.revise(transaction, "decisions", firm, round, decision)
    else:
        packer.append(
            transaction, log.keys.log("decisions", firm), round, decision.model_dump_json()
        )
    return is_again
