"""Rolls the firm forward through futures drawn from its beliefs."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmtwin.firm.adaptive.discrete import Array, Discrete
from firmtwin.firm.adaptive.planning import Plan
from firmtwin.firm.adaptive.problem import Problem
from firmtwin.firm.adaptive.values import offer_values

_SHIFTS = np.array([-1, -0.6, -0.35, -0.15, 0, 0.15, 0.4, 1, 3])
_FOLLOWING = 0.5


class Futures(NamedTuple):
    """Arrays (futures, horizon)."""

    production: Array
    sales: Array
    stock: Array | None
    """At the close of each round. None where the firm has no stock data."""
    analysis: NDArray[np.bool_]
    market_sales: Array
    """The sales that move the price: the whole market's in a simulation, else the firm's."""
    unit_cost: float
    """Known, or as the advice assumes it."""


class Chances(NamedTuple):
    """All that is random in a set of futures. It does not depend on what the firm does."""

    demand: Array
    """(futures, horizon)."""
    expected: Array
    """The demand that the firm would come to expect of each round, (futures, horizon)."""
    opening: Array
    """The true stock now, (futures,)."""
    close: Callable[[int, Array], Array]
    """From a round and what is left after its sales, the closing stock."""
    looks: Array
    """Uniform draws (futures, horizon) that say when the stock is counted."""
    has_stock: bool = True
    price_moves: Array | None = None
    """How far the maximum price that the firm plans with has moved, (futures, horizon)."""


def roll(
    problem: Problem, plan: Plan, chances: Chances, analysis_share: float, given: ArrayLike | None
) -> Futures:
    """Play the given productions, or else the advice.

    The first round's advice is exact. Later the firm fills up to the target that the planner
    sets for the demand it then expects, and analyses as often as it lately has.
    """
    shape = chances.demand.shape
    production, sales, closing = np.zeros((3, *shape))
    analysis = np.zeros(shape, dtype=bool)
    if given is None:
        analysis = chances.looks < analysis_share
        analysis[:, 0] = plan.best.advice.analysis
        targets = _targets_at_prices(problem, plan.horizon, chances)
    counted = analysis | (1 - chances.looks < problem.doubt.counted_anyway)
    stock, believed = chances.opening, np.full(shape[0], problem.stock.mean - problem.inflow)
    for round in range(shape[1]):
        if given is not None:
            wanted = np.broadcast_to(np.asarray(given, dtype=float), shape)[:, round]
        elif round:
            wanted = targets[:, round] - believed - problem.inflow
        else:
            wanted = np.full(shape[0], plan.best.advice.production)
        made = np.clip(np.round(wanted) if problem.whole else wanted, 0, problem.max_production)
        offered = np.maximum(stock + made + problem.inflow, 0)
        sold = np.minimum(offered, chances.demand[:, round])
        stock = chances.close(round, offered - sold)
        booked = problem.closing(np.maximum(believed + made + problem.inflow - sold, 0))
        believed = np.where(counted[:, round] | (sold >= offered), stock, booked)
        production[:, round], sales[:, round], closing[:, round] = made, sold, stock
    return Futures(
        production=production,
        sales=sales,
        stock=closing if chances.has_stock else None,
        analysis=analysis,
        market_sales=problem.pricing.market_sales(sales, chances.demand),
        unit_cost=problem.unit_cost,
    )


def followed(demand: Array, opening: float) -> Array:
    """What a firm that smooths the demand it has seen expects of each round."""
    expected = np.full(demand.shape, opening)
    for round in range(1, demand.shape[1]):
        last = expected[:, round - 1]
        expected[:, round] = last + _FOLLOWING * (demand[:, round - 1] - last)
    return expected


def _targets_at_prices(problem: Problem, horizon: int, chances: Chances) -> Array:
    """The targets at today's price, moved towards those at a usual rise or fall of it."""
    targets, moves = _targets(problem, horizon, chances.expected), chances.price_moves
    if moves is None or not moves.any():
        return targets
    usual, moved = float(np.abs(moves[moves != 0]).mean()), targets.copy()
    for move in (-usual, usual):
        pricing = replace(problem.pricing, max_price=problem.pricing.max_price + move)
        # Rivals take their share of a larger market.
        more = move / pricing.slope * (pricing.firms - 1) / (pricing.firms + 1)
        pricing = replace(pricing, rivals_supply=max(0.0, pricing.rivals_supply + more))
        others = _targets(replace(problem, pricing=pricing), horizon, chances.expected)
        moved += np.clip(moves / move, 0, 2) * (others - targets)
    return moved


def _targets(problem: Problem, horizon: int, expected: Array) -> Array:
    """The planner's target for a few levels of demand, interpolated to the expected ones."""
    shifts = problem.size * _SHIFTS
    targets = []
    for shift in np.round(shifts) if problem.whole else shifts:
        values = np.maximum(problem.demand.values + shift, 0)
        shifted = replace(problem, demand=Discrete.of(values, problem.demand.probabilities))
        targets.append(offer_values(shifted, horizon).target)
    return np.interp(expected - expected[:, :1], shifts, targets)
