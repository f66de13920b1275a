"""What the adaptive firm needs from its beliefs, in a simulation and on a feed alike."""

from typing import Protocol

import numpy as np

from firmtwin.firm.adaptive.futures import Chances
from firmtwin.firm.adaptive.planning import Plan
from firmtwin.firm.adaptive.problem import Problem
from firmtwin.firm.interface import Belief, Context, Interval, Outcome
from firmtwin.forecast.price import PriceLine


class View(Protocol):
    """A generative model of the firm's stock and demand."""

    def learn(self, outcome: Outcome, line: PriceLine | None) -> None:
        """Update the beliefs. `line` already takes in the outcome's price."""

    def problem(self, line: PriceLine | None) -> Problem | None:
        """The coming round's choice. None until the firm's scale is known."""

    def assumptions(self, line: PriceLine | None) -> list[str]:
        """What `problem` had to assume."""

    def sales_forecast(self, plan: Plan) -> tuple[float | None, Interval | None]:
        """The coming round's sales."""

    def belief(self, problem: Problem | None, plan: Plan | None) -> Belief:
        """The beliefs, for the record."""

    def chances(self, rng: np.random.Generator, count: int, horizon: int) -> Chances:
        """Futures drawn from the beliefs."""


def surplus_bar(problem: Problem, plan: Plan, usual_production: float) -> float:
    """The context is "reduce" if the level of demand is below stock + this.

    The usual production would then leave more in stock than the plan wants, by a margin.
    """
    wanted = float((plan.target - problem.demand.values).clip(min=0) @ problem.demand.probabilities)
    return usual_production - wanted - max(0.1 * usual_production, 0.5 * problem.whole)


def context(reduce: float) -> Context:
    reduce = min(max(reduce, 0.0), 1.0)
    return Context(acceptable=1 - reduce, reduce=reduce)
