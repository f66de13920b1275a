"""What it is worth to have goods on offer, by backward induction over the coming rounds.

Each later round's production is chosen in the light of the stock that it finds, so the plan is
a closed loop and not a fixed sequence of actions.
"""

from typing import NamedTuple

import numpy as np

from firmtwin.firm.adaptive.discrete import Array
from firmtwin.firm.adaptive.problem import Problem

DISCOUNT = 0.998
_STOCK_PREFERENCE = 0.25
_MOST_WHOLE_OFFERS = 48
_EVEN = np.linspace(0, 1, 24)


class OfferValues(NamedTuple):
    """Expectations for ascending offers: opening stock plus production."""

    offers: Array
    value: Array
    """This round's and later rounds' worth, before this round's production cost."""
    takings: Array
    """This round's revenue less its holding cost."""
    target: float
    """The offer to aim for if the stock were known and production unlimited."""


def offer_values(problem: Problem, horizon: int) -> OfferValues:
    offers, cost = _offers(problem), problem.unit_cost
    demand, chances = problem.demand
    sales = np.minimum(offers[:, None], demand)
    closing = problem.closing(offers[:, None] - sales)
    takings = (problem.pricing.revenue(sales, demand) - problem.holding_cost * closing) @ chances
    reward = takings - _unease(problem, closing) @ chances
    # Past the horizon a unit saves its cost, unless it could not be sold for as much.
    worth = min(cost, max(problem.pricing.max_price, 0.0)) * offers
    for _ in range(horizon):
        value = reward + DISCOUNT * np.interp(closing, offers, worth) @ chances
        net = value - cost * offers
        target = offers[first_best(net, problem)]
        reachable = np.clip(target, offers, offers + problem.max_production)
        worth = cost * offers + np.interp(reachable, offers, net)
    return OfferValues(offers, value, takings, float(target))


def first_best(money: Array, problem: Problem) -> int:
    """The first of the largest sums. Rounding, which depends on the unit, breaks no tie."""
    return int(np.argmax(money >= money.max() - 1e-9 * problem.size * problem.unit_value))


def _offers(problem: Problem) -> Array:
    """A lattice that is dense where the value bends."""
    demand, reserve = problem.demand.values, problem.preferred_stock or 0.0
    wanted = min(reserve + 2 * demand[-1], problem.capacity + demand[-1])
    top = max(problem.stock.values[-1] + min(problem.max_production, demand[-1]), wanted)
    if problem.whole:
        top = np.ceil(min(top, problem.capacity + problem.max_production))
        if top < _MOST_WHOLE_OFFERS:
            return np.arange(top + 1)
    bends = [top * _EVEN, demand]
    if reserve:
        bends += [reserve + demand, np.array([reserve + problem.demand.mean])]
    if best_response := problem.pricing.best_response(problem.unit_cost):
        bends.append(best_response * (0.5 + 0.575 * _EVEN))
    offers = np.minimum(np.concatenate(bends), top)
    return np.unique(np.round(offers)) if problem.whole else np.sort(offers)


def _unease(problem: Problem, closing: Array) -> Array:
    """The preference for the usual stock, as a sum of money."""
    if problem.preferred_stock is None:
        return np.zeros_like(closing)
    gap = closing - problem.preferred_stock
    return _STOCK_PREFERENCE * problem.unit_value * gap**2 / problem.size
