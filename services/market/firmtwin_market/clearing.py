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
from firmtwin.store.messages import Message, Tick
from firmtwin.store.rounds import RoundWriter
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState


class Clearing(Part):
    """Its only state between rounds is the last round's books."""

    def __init__(self, worker: Worker[Any], log: RunLog, state: RunState) -> None:
        super().__init__(worker, log, state)
        self._writer = RoundWriter(log, self.begin, self.commit)
        self._revision = state.revision
        self._firms = log.spec.firms
        self._profiles = {} if log.spec.scenario else {p.name: p for p in log.profiles()}
        self._tick: Tick | None = None
        self._books: tuple[int, Mapping[str, Books]] = (-1, {})

    def sync(self) -> None:
        """The state itself holds the tick, and `act` reads whatever else it lacks."""
        if self.state.revision != self._revision:
            self._revision, self._books = self.state.revision, (-1, {})

    def receive(self, message: Message) -> None:
        if isinstance(message, Tick) and message.round == self.state.settled:
            self.state.ticked, self._tick = message.round + 1, message

    def act(self) -> None:
        round = self.state.settled
        if self.state.ticked <= round:
            return
        settled = self._settle(round)
        self._writer.settle(self.state, settled)
        self.state.settled = round + 1
        self._books = round, settled.settlement.firms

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
