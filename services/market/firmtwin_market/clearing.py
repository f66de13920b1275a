"""The market's part in a run: settle each ticked round, and tell each firm its own outcome."""

from collections.abc import Mapping
from typing import Any

from firmtwin.feeds.rows import Period
from firmtwin.firm.interface import Advice, Decision
from firmtwin.market import simulated
from firmtwin.market.recorded import settle_period
from firmtwin.market.settlement import Books, Settled
from firmtwin.runs.records import RoundRecord
from firmtwin.service.worker import Part, Worker
from firmtwin.store.messages import ORCHESTRATOR, Delivered, Message, RoundSettled, Tick
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState


class Clearing(Part):
    """Its only state between rounds is the last round's books."""

    def __init__(self, worker: Worker[Any], log: RunLog, state: RunState) -> None:
        super().__init__(worker, log, state)
        self._firms = log.spec.firms
        self._profiles = {} if log.spec.scenario else {p.name: p for p in log.profiles()}
        self._tick: Tick | None = None
        self._books: tuple[int, Mapping[str, Books]] = (-1, {})

    def sync(self) -> None:
        """The state itself holds the tick, and `act` reads whatever else it lacks."""

    def receive(self, message: Message) -> None:
        if isinstance(message, Tick) and message.round == self.state.settled:
            self.state.ticked, self._tick = message.round + 1, message

    def act(self) -> None:
        round, keys = self.state.settled, self.log.keys
        if self.state.ticked <= round:
            return
        settlement, outcomes = self._settle(round)
        transaction = self.begin().expect(keys.state, "settled", round)
        transaction.expect(keys.state, "ticked", round + 1)
        transaction.set_fields(keys.state, settled=round + 1)
        transaction.do("SET", keys.settlement, settlement.model_dump_json())
        for index, (name, host) in enumerate(zip(self._firms, self.state.hosts, strict=True)):
            transaction.append(keys.log("outcomes", index), round, outcomes[name])
            transaction.send(host, Delivered(**self.address, firm=index, outcome=outcomes[name]))
        transaction.send(ORCHESTRATOR, RoundSettled(**self.address, settlement=settlement))
        self.commit(transaction)
        self.state.settled = round + 1
        self._books = round, settlement.firms

    def _settle(self, round: int) -> Settled:
        spec, books = self.log.spec, self._books_of(round - 1)
        if spec.scenario:
            stocks = simulated.closing_stocks(books)
            return simulated.settle(
                spec.scenario, spec.seed, round, stocks, self._actions_of(round)
            )
        if period := self.log.read_one(Period, "periods", round=round):
            return settle_period(round, period, self._profiles, books.keys())
        raise self.log.lost(f"the period of round {round}")

    def _books_of(self, round: int) -> Mapping[str, Books]:
        if round < 0:
            return {}
        if self._books[0] == round:
            return self._books[1]
        if record := self.log.read_one(RoundRecord, "records", round=round):
            return record.firms
        raise self.log.lost(f"the record of round {round}")

    def _actions_of(self, round: int) -> dict[str, Advice]:
        """Every decision but those of the firms that the tick names as absent."""
        if self._tick and self._tick.round == round:
            pairs = zip(self._firms, self._tick.actions, strict=True)
            return {name: action for name, action in pairs if action}
        present = set(range(len(self._firms))) - set(self.state.absent)
        logged = self.log.read_across(Decision, "decisions", present, round=round)
        if len(logged) < len(present):
            raise self.log.lost(f"a decision of round {round}")
        return {self._firms[firm]: decision.advice for firm, decision in logged.items()}
