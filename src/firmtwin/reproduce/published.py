"""The authors' runs beside ours, and what becomes of their over-precise firm."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from firmtwin.firm.interface import Advice, Decision
from firmtwin.firm.published.firm import TIE
from firmtwin.market import simulated
from firmtwin.market.scenarios import shipped_scenario
from firmtwin.reproduce.authors_runs import authors_actions
from firmtwin.reproduce.trials import Runs, Trial, as_runs
from firmtwin.runs.local import LocalTwin, run_scenario
from firmtwin.runs.profiles import scenario_profiles
from firmtwin.runs.records import RoundRecord

AFTER_SHOCK = slice(15, 25)
COLLAPSE = 25
"""A firm has collapsed if it makes at most this after the shock. The authors' precise firms make
20 and 19 there, and the same firm makes 40 in their plain duopoly."""


@dataclass(frozen=True)
class Experiment:
    """One of the authors' scenarios, or our control for one."""

    label: str
    name: str
    sales_sigma: float | None = None

    def trial(self, ties: str) -> Trial:
        """The experiment with one way of breaking ties."""
        return Trial(self.name, (("ties", ties),), sales_sigma=self.sales_sigma)


DUOPOLY, PRECISE, CALM, THREE, THREE_PRECISE = AUTHORS = tuple(
    Experiment(name, f"published-{name}")
    for name in (
        "duopoly",
        "duopoly-precise",
        "duopoly-calm-precise",
        "three-firm",
        "three-firm-precise",
    )
)
CALM_CONTROL = Experiment("calm, nobody precise", CALM.name, sales_sigma=2.0)
WITH_TIES = (DUOPOLY, PRECISE, CALM, CALM_CONTROL)
"""Three firms meet no tie, so one run says all."""
CONTROLS = {PRECISE: DUOPOLY, CALM: CALM_CONTROL}
TRIALS = tuple(experiment.trial("random") for experiment in WITH_TIES)


@cache
def our_run(experiment: Experiment) -> Runs:
    """The model left to itself. With ties to the lowest, no seed has any effect."""
    return as_runs(run_scenario(experiment.trial("lowest").scenario()))


def follow_authors(name: str) -> Iterator[tuple[list[Decision], RoundRecord]]:
    """Carry out the authors' actions. Yields what our firms decided instead, and the round."""
    scenario = shipped_scenario(name)
    twin, stocks = LocalTwin(scenario_profiles(scenario, 0)), simulated.closing_stocks({})
    for round, theirs in enumerate(authors_actions(name).tolist()):
        decisions = [firm.decision for firm in twin.firms.values()]
        actions = {
            firm: Advice(production=made, analysis=bool(analysed))
            for firm, (made, analysed) in zip(twin.firms, theirs, strict=True)
        }
        settled = simulated.settle(scenario, 0, round, stocks, actions)
        stocks = simulated.closing_stocks(settled.settlement.firms)
        yield decisions, twin.play(settled)


@dataclass(frozen=True)
class Agreement:
    """The authors' run, and counts of the decisions in which we agree with it."""

    theirs: Runs
    """Their actions, with the sales and profit that follow from them in the market."""
    decisions: int
    production: int
    analysis: int
    given_their_past: int
    """Production and analysis both, where each firm has seen the authors' earlier rounds."""
    ties: int
    """The other decisions there, whose production was as probable as ours within 1e-9."""


@cache
def agreement(experiment: Experiment) -> Agreement:
    """Compare one of the four experiments whose sequences are quoted."""
    rounds = list(follow_authors(experiment.name))
    theirs, ours = as_runs(record for _, record in rounds), our_run(experiment)
    same = ties = 0
    for decisions, record in rounds:
        for decision, books in zip(decisions, record.firms.values(), strict=True):
            if decision.advice.analysis == books.analysis:
                agrees = decision.advice.production == books.production
                same += agrees
                ties += not agrees and _is_best(decision, int(books.production or 0))
    return Agreement(
        theirs,
        decisions=theirs.production.size,
        production=int((ours.production == theirs.production).sum()),
        analysis=int((ours.analysis == theirs.analysis).sum()),
        given_their_past=same,
        ties=ties,
    )


def _is_best(decision: Decision, production: int) -> bool:
    marginal = np.bincount(
        [int(candidate.production) for candidate in decision.candidates],
        [candidate.probability for candidate in decision.candidates],
    )
    return bool(marginal[production] >= marginal.max() - TIE)
