"""Chooses the action of least expected free energy, -(utility + information gain).

Both terms are sums of money until they are reported. The cost of mismatch, which is the margin
lost plus the holding paid, grows with the deviation of demand. A nat about future demand takes 1
off the sum of its log deviations over the coming periods. So a nat is worth about one period's
cost of mismatch, and no weight has to be chosen.
"""

from math import exp, nan, pi, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from firmtwin.firm.adaptive import values
from firmtwin.firm.adaptive.beliefs import Beliefs
from firmtwin.firm.adaptive.costs import HOLDING_SHARE
from firmtwin.firm.adaptive.problem import PATHS, DemandLine, PlanningProblem, StockError
from firmtwin.firm.adaptive.prospects import Prospects
from firmtwin.firm.adaptive.stock_filter import Array

_NO_INFORMATION, _NO_ERROR = np.zeros(2), StockError()
_SPREAD = np.array([PATHS // 10, PATHS // 2, -1 - PATHS // 10, -1])
_NORMAL = NormalDist()
_LASTING = 0.7
"""The share of its worth that a count keeps for a round, given that one could count later."""


class Action(NamedTuple):
    production: float
    money: float
    """Its worth over the horizon, from an arbitrary zero."""
    information: float
    """The worth of what its sales would show about demand."""
    risk: float
    """Of selling out in the period in which it arrives."""

    @property
    def worth(self) -> float:
        return self.money + self.information


class Choice(NamedTuple):
    best: Action
    others: list[Action]
    """A smaller and a larger production, where they are feasible and meet the service level."""
    count_worth: float
    """What later productions gain if the closing stock is counted: its value of information."""
    nat: float
    ranked: Array
    """Each period's demand, sorted."""


def choose(
    beliefs: Beliefs,
    seen: Prospects,
    problem: PlanningProblem,
    offer: float | None = None,
    error: StockError = _NO_ERROR,
) -> Choice:
    """The best production, or the one that puts `offer` on offer.

    Under a service level the advice is the cheapest that meets it. The price is then replaced by
    the one at which the margin would choose that level.
    """
    most_risk, information = 1.0, _NO_INFORMATION
    if level := seen.costs.service_level:
        problem, most_risk = _at_service_level(problem, level), 1 - level + 1e-9
    elif _lots_could_leave_gaps(beliefs, problem):
        most_risk = 0.5
    ranked = np.sort(problem.demand, axis=1)
    nat = _worth_of_a_nat(problem, ranked[len(problem.pipeline)])
    if beliefs.options.information_gain and not seen.unlimited:
        information = nat * seen.information
    offer = nan if offer is None else float(offer)
    rows, left, regret = values.solve(problem, ranked, information, most_risk, offer, error)
    best, *others = map(Action._make, rows.tolist())
    others = [other for other in others if _is_an_alternative(other, best, most_risk)]
    unseen = left * (1 - beliefs.stock.counted.value)
    lasting = _LASTING * unseen * (1 - problem.storage.loss_rate) ** 2
    return Choice(best, others, unseen * regret / (1 - lasting), nat, ranked)


def _lots_could_leave_gaps(beliefs: Beliefs, problem: PlanningProblem) -> bool:
    """It can pay to run out before a large lot, but a cost that is only assumed must not say so."""
    profile = beliefs.profile
    if profile.holding_cost is not None or not (profile.min_lot or profile.lot_size):
        return False
    pays = problem.prices[len(problem.pipeline)] > problem.unit_costs[0]
    return bool(pays and not (problem.line.slope or profile.shelf_life))


def _is_an_alternative(other: Action, best: Action, most_risk: float) -> bool:
    # The search stops at a finite step, so where the worth is flat a neighbour can be a hair ahead.
    differs = other.production != best.production and other.worth <= best.worth
    return differs and other.risk <= max(most_risk, best.risk)


def _at_service_level(problem: PlanningProblem, level: float) -> PlanningProblem:
    """The newsvendor's critical ratio, margin / (margin + holding), is set to the level."""
    cost = float(problem.unit_costs[0]) or 1.0
    holding = problem.storage.holding_cost or HOLDING_SHARE * cost
    return problem._replace(
        prices=np.full(len(problem.prices), cost + holding * level / (1 - level)),
        unit_costs=np.full(len(problem.prices), cost),
        line=DemandLine(),
        storage=problem.storage._replace(holding_cost=holding),
    )


def _worth_of_a_nat(problem: PlanningProblem, ranked: Array) -> float:
    """The normal newsvendor's cost, (underage + overage) phi(z) sd. It is never quite zero."""
    line, cost = problem.line, float(problem.unit_costs[0])
    low, middle, high, most = ranked[_SPREAD].tolist()
    price = float(problem.prices[len(problem.pipeline)])
    under = max(price - line.slope * (line.rivals_supply + 2 * middle) - cost, 0.0)
    perishing = 1.0 if problem.supply.shelf_life == 1 else problem.storage.loss_rate
    over = problem.storage.holding_cost + cost * (perishing + 1 - values.DISCOUNT)
    mismatch = 0.0
    if under and over:
        z = _NORMAL.inv_cdf(min(max(under / (under + over), 1e-6), 1 - 1e-6))
        mismatch = (under + over) * exp(-z * z / 2) / sqrt(2 * pi) * (high - low) / 2.56
    return float(max(mismatch, 1e-4 * (cost or abs(price) or 1.0) * (most or 1.0)))
