"""A whole twin in one process: the services' round, without the streams."""

from collections.abc import Iterable, Iterator

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed
from firmtwin.firm.driver import Firm
from firmtwin.firm.profile import FirmProfile
from firmtwin.firm.registry import EXTERNAL
from firmtwin.inventory import Inventory
from firmtwin.market import simulated
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.market.settlement import Settled
from firmtwin.runs.profiles import scenario_profiles
from firmtwin.runs.records import RoundRecord, round_record


class LocalTwin:
    """The firms of a run. Between rounds, each holds its belief and its next decision."""

    def __init__(self, profiles: Iterable[FirmProfile]) -> None:
        self.firms = {profile.name: Firm(profile) for profile in profiles}
        self._stocks: dict[str, Inventory | float] = {}

    def play(self, settled: Settled) -> RoundRecord:
        """Give each firm its outcome, and record the round."""
        decisions = {name: firm.decision for name, firm in self.firms.items()}
        for name, outcome in settled.outcomes.items():
            self.firms[name].advance(outcome)
        beliefs = {name: firm.belief for name, firm in self.firms.items()}
        return round_record(settled.settlement, decisions, beliefs)

    def simulate(self, scenario: Scenario, seed: int) -> Iterator[RoundRecord]:
        """Play a scenario from its first round to its last."""
        for round in range(scenario.rounds):
            yield self.play(self.settle(scenario, seed, round))

    def settle(self, scenario: Scenario, seed: int, round: int) -> Settled:
        """Put the firms' decisions to the simulated market. `play` takes the result."""
        actions = {name: firm.decision.advice for name, firm in self.firms.items()}
        settled = simulated.settle(scenario, seed, round, self._stocks, actions)
        self._stocks = simulated.closing_stocks(settled.settlement.firms)
        return settled


def run_scenario(scenario: Scenario, seed: int = 0) -> Iterator[RoundRecord]:
    """The typed records of a simulated run."""
    check_no_player(scenario)
    return LocalTwin(scenario_profiles(scenario, seed)).simulate(scenario, seed)


def check_no_player(scenario: Scenario) -> None:
    """Refuse a firm that would wait for decisions which nobody can give here."""
    if external := [firm.name for firm in scenario.firms if firm.model == EXTERNAL]:
        raise InputError(
            f"firm {listed(external)} is played from outside: start the scenario on a running "
            "twin (firmtwin up), or play it with firmtwin.env"
        )
