"""Chooses the action of least expected free energy, -(utility + information gain).

Both terms are sums of money until they are reported. The cost of mismatch, which is the margin
lost plus the holding paid, grows with the deviation of demand. A nat about future demand takes 1
off the sum of its log deviations over the coming periods. So a nat is worth about one period's
cost of mismatch, and no weight has to be chosen.
"""

from math import exp, pi, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from firmtwin.firm.adaptive import values
from firmtwin.firm.adaptive.beliefs import Beliefs
from firmtwin.firm.adaptive.costs import HOLDING_SHARE
from firmtwin.firm.adaptive.problem import DemandLine, PlanningProblem
from firmtwin.firm.adaptive.prospects import PATHS, Prospects
from firmtwin.firm.adaptive.stock_filter import Array
from firmtwin.inventory import feasible

_QUANTILES = np.linspace(0, PATHS - 1, 9).astype(int)
_NO_INFORMATION = np.zeros(2)
_NORMAL = NormalDist()
_NEIGHBOUR = 0.05
"""The productions shown beside the best lie this share of a period's sales away from it."""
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


class Appraisal:
    """The worth of each production in one period's problem.

    Under a service level the advice is the cheapest that meets it. The price is then replaced by
    the one at which the margin would choose that level.
    """

    def __init__(self, beliefs: Beliefs, seen: Prospects, problem: PlanningProblem) -> None:
        self._most_risk = 1.0
        if level := seen.costs.service_level:
            problem, self._most_risk = _at_service_level(problem, level), 1 - level + 1e-9
        self.problem, lead = problem, len(problem.pipeline)
        self.ranked = np.sort(problem.demand, axis=1)
        self._arrival = values.look_to_arrival(problem, self.ranked)
        self.nat = _worth_of_a_nat(problem, self.ranked[lead])
        self._information = _NO_INFORMATION
        if beliefs.options.information_gain and not seen.unlimited:
            offers = np.sort(seen.problem.demand[0])[_QUANTILES] / (seen.demand_factor or 1.0)
            self._information = self.nat * seen.forecast.information(offers)

    def best(self) -> Action:
        problem, arrival = self.problem, self._arrival
        return self.of(values.best_production(problem, arrival, self._information, self._most_risk))

    def offering(self, offer: float) -> Action:
        """The production that puts so much on offer."""
        wanted = offer - float(self._arrival.offered.mean()) + self.problem.supply.lot_size / 2
        return self.of(float(feasible(wanted, self.problem.supply)))

    def of(self, production: float) -> Action:
        money, risk = values.appraise(self.problem, self._arrival, production)
        return Action(production, money, values.information_at(self._information, risk), risk)

    def neighbours(self, best: Action, sales: float) -> list[Action]:
        """A smaller and a larger production, where they are feasible and meet the service level."""
        supply, made = self.problem.supply, best.production
        step = max(_NEIGHBOUR * sales, supply.lot_size)
        more = max(made + step, supply.min_lot + supply.lot_size * (1 - 1e-6))
        others = {float(feasible(wanted, supply)) for wanted in (made - step, more)} - {made}
        actions = map(self.of, sorted(others))
        return [action for action in actions if action.risk <= max(self._most_risk, best.risk)]

    def count_worth(self, beliefs: Beliefs, closing: Array) -> float:
        """What later productions gain if the closing stock is counted: its value of information.

        Without a count the next offer misses its target by the error of the stock. The best
        production for the three-point error is compared with the best for each of its points.
        """
        stock, problem = beliefs.stock, self.problem
        left, rate = float(np.count_nonzero(closing) / len(closing)), problem.storage.loss_rate
        variance = problem.opening.var() * (1 - rate) ** 2 + stock.book_error(1) ** 2
        variance += stock.loss_variance(float(closing.mean()) / (left or 1.0))
        if not (left and variance):
            return 0.0
        step = sqrt(3 * variance)
        step = max(round(step), 1.0) if problem.supply.lot_size == 1 else step
        side = min(variance / step**2, 1.0) / 2
        # With an empty shelf and no limit, the best production is the target itself.
        free = problem._replace(supply=problem.supply._replace(max_production=np.inf))
        arrival = self._arrival._replace(offered=np.zeros(PATHS))
        target = values.best_production(free, arrival, _NO_INFORMATION, 1.0)
        carried = float(closing.mean()) / left
        offers = max(target, carried) + step * np.arange(-1.0, 3.0)
        worth = np.array([values.appraise(free, arrival, max(offer, 0.0))[0] for offer in offers])
        chances = np.array([side, 1 - 2 * side, side])
        reachable = np.maximum(carried + step * np.arange(-1.0, 2.0), target)
        counted = chances @ [values.appraise(free, arrival, offer)[0] for offer in reachable]
        regret = max(float(counted - max(chances @ worth[:3], chances @ worth[1:])), 0.0)
        unseen = left * (1 - stock.counted.value)
        return unseen * regret / (1 - _LASTING * unseen * (1 - rate) ** 2)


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
    low, middle, high = ranked[PATHS // 10], ranked[PATHS // 2], ranked[-1 - PATHS // 10]
    price = float(problem.prices[len(problem.pipeline)])
    under = max(price - line.slope * (line.rivals_supply + 2 * middle) - cost, 0.0)
    perishing = 1.0 if problem.supply.shelf_life == 1 else problem.storage.loss_rate
    over = problem.storage.holding_cost + cost * (perishing + 1 - values.DISCOUNT)
    mismatch = 0.0
    if under and over:
        z = _NORMAL.inv_cdf(min(max(under / (under + over), 1e-6), 1 - 1e-6))
        mismatch = (under + over) * exp(-z * z / 2) / sqrt(2 * pi) * (high - low) / 2.56
    return float(max(mismatch, 1e-4 * (cost or abs(price) or 1.0) * (ranked[-1] or 1.0)))
