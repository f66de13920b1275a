"""What a production is worth: a rollout over the lead time, then dynamic programming.

The production that is begun now arrives in period L, the lead time. Each path of demand is played
up to L with the one step of stock. What is then left is valued by backward induction:

    V_t(y) = E[revenue - holding + discount W_t+1(closing stock)]    y units on offer
    W_t(x) = max over feasible q of V_t(x + q) - unit cost q         x units carried in

So later productions answer the stock that they find, and stock is built ahead of a peak that the
production limit could not meet. Without a limit or lots this is the myopic policy of Morton
(1971), "The near-myopic nature of the lagged-proportional-cost inventory problem with lost sales".
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from firmtwin.core.compiled import compiled, inner
from firmtwin.firm.adaptive.problem import DemandLine, PlanningProblem, StockError, Storage
from firmtwin.firm.adaptive.stock_filter import Array
from firmtwin.inventory.step import Supply, feasible, receive, sell, withdraw

for _function in (feasible, receive, sell, withdraw):
    register_jitable(_nrt=False, no_cfunc_wrapper=True)(_function)

DISCOUNT = 0.998
"""Of two plans that earn the same, the one that pays later is better."""
_GRID = 48
_NODES = 16
"""Later periods' demand is taken at so many points. They only set the worth of what is left."""
_COARSE, _HALVINGS, _PRECISION = 8, 40, 5e-4
"""The search tries evenly spaced productions, then halves its step down to a lot or this share."""
_NEIGHBOUR = 0.05
"""The productions shown beside the best lie this share of a period's sales away from it."""


class Arrival(NamedTuple):
    """The period in which the production arrives, path by path, if nothing is made."""

    offered: Array
    expiring: Array
    """The units of that stock that will never be sold."""
    saleable: Array
    """The most new units that can be sold within their shelf life."""
    later: Array
    """W for the period after, at stocks of 0, step, 2 step, ..."""
    step: float


@inner
def _revenue(sales: float, demand: float, price: float, line: DemandLine) -> float:
    if not (line.slope and sales):
        return sales * price
    # In a slack market the rivals serve whomever this firm turns away, and the price stays.
    total = min(line.firms * demand, sales + line.rivals_supply)
    return sales * max(price - line.slope * total, min(price, 0.0))


@inner
def _closing(left: float, capacity: float, storage: Storage) -> float:
    return max(min(left, capacity) * (1 - storage.loss_rate) + storage.imbalance, 0.0)


@inner
def _keeping(closing: float, storage: Storage) -> float:
    """A unit short of the wanted stock weighs as much as a unit over it."""
    return storage.holding_cost * (closing + 2 * max(storage.wanted - closing, 0.0))


@inner
def _mean(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@inner
def _at(values: Array, step: float, stock: float) -> float:
    """Linear between the grid's points, and beyond its end."""
    below = int(min(stock / step, len(values) - 2))
    return float(values[below] + (stock / step - below) * (values[below + 1] - values[below]))


@inner
def _next_above(production: float, supply: Supply) -> float:
    """The least feasible production from this one up, or the most that can be made."""
    wanted = max(production, supply.min_lot)
    if supply.lot_size:
        wanted = np.ceil(wanted / supply.lot_size - 1e-9) * supply.lot_size
    return float(feasible(wanted, supply))


@inner
def _later_worth(problem: PlanningProblem, ranked: Array, work: Array) -> tuple[int, float]:
    """Put W for the period after the arrival in row 0. Returns its grid's size and step."""
    supply, storage, first = problem.supply, problem.storage, len(problem.pipeline) + 1
    periods, paths = ranked.shape
    peak = backlog = built = 0.0
    for period in range(periods - 1, first - 1, -1):
        peak = max(peak, _mean(ranked[period][paths - paths // _NODES :]))
        backlog = max(backlog + ranked[period, 3 * paths // 4] - supply.max_production, 0.0)
        built = max(built, backlog)
    line, price = problem.line, problem.prices[-1]
    if line.slope:
        peak = min(peak, max(price, 0.0) / line.slope)
    top = 1.5 * peak + built + storage.wanted + max(supply.min_lot, supply.lot_size)
    step = (top or 1.0) / (_GRID - 1)
    step = float(np.ceil(step)) if supply.lot_size == 1 else step  # math.ceil overflows an int64.
    size = min(_GRID, int(top / step) + 3)
    worth, offering, nodes = work[0][:size], work[1][:size], work[2][:_NODES]
    for point in range(size):
        # Past the horizon a unit saves its cost, unless it could not be sold for as much.
        worth[point] = min(problem.unit_costs[-1], max(price, 0.0)) * point * step
    for period in range(periods - 1, first - 1, -1):
        cost, price = problem.unit_costs[period - first + 1], problem.prices[period]
        capacity = supply.capacity
        if supply.shelf_life:
            capacity = min(capacity, (supply.shelf_life - 1) * _mean(ranked[period]))
        for node in range(_NODES):
            nodes[node] = _mean(ranked[period][node * paths // _NODES :][: paths // _NODES])
        target = 0
        for point in range(size):
            total = 0.0
            for demand in nodes:
                sales = min(point * step, demand)
                closing = _closing(point * step - sales, capacity, storage)
                total += _revenue(sales, demand, price, line) - _keeping(closing, storage)
                total += DISCOUNT * _at(worth, step, closing)
            offering[point] = total / _NODES
            if offering[point] - offering[target] > cost * (point - target) * step:
                target = point
        for point in range(size):
            short, best = (target - point) * step, offering[point]
            if short > 0:
                for made in (float(feasible(short, supply)), _next_above(short, supply)):
                    best = max(best, _at(offering, step, point * step + made) - cost * made)
            worth[point] = best
    return size, step


@inner
def _look_to_arrival(problem: PlanningProblem, arrival: Arrival, work: Array) -> None:
    """Play each path with no new production.

    Stock is sold oldest first, so what will expire does not depend on later productions.
    """
    demand, supply, lead = problem.demand, problem.supply, len(problem.pipeline)
    periods, paths = demand.shape
    offered, expiring, saleable = arrival.offered, arrival.expiring, arrival.saleable
    shelf, pipeline = work[6][: len(problem.ages)], work[7][:lead]
    perishes = 0 < supply.shelf_life <= periods - lead
    for path in range(paths):
        for age in range(len(shelf)):
            shelf[age] = problem.ages[age] * problem.opening[path]
        for place in range(lead):
            pipeline[place] = problem.pipeline[place]
        for period in range(lead + (supply.shelf_life if perishes else 1)):
            goods = receive(shelf, pipeline, 0.0)
            sales, stored, expired, _ = sell(shelf, goods, demand[period, path], supply)
            if period < lead:
                lost = stored - _closing(stored, supply.capacity, problem.storage)
                withdraw(shelf, max(lost, 0.0))
                shelf[0] += max(-lost, 0.0)
                continue
            if period == lead:
                offered[path] = goods
            expiring[path] += expired
            saleable[path] += demand[period, path] - sales if perishes else np.inf


@inner
def _appraise(
    problem: PlanningProblem, arrival: Arrival, production: float, information: Array
) -> tuple[float, float, float]:
    """A production's worth in money and in information, and its risk of selling out."""
    lead, supply, storage = len(problem.pipeline), problem.supply, problem.storage
    demands, price = problem.demand[lead], problem.prices[lead]
    total = short = 0.0
    for path in range(len(demands)):
        offer, demand = arrival.offered[path] + production, demands[path]
        sales = min(offer, demand)
        wasted = arrival.expiring[path] + max(production - arrival.saleable[path], 0.0)
        closing = _closing(max(offer - sales - wasted, 0.0), supply.capacity, storage)
        total += _revenue(sales, demand, price, problem.line) - _keeping(closing, storage)
        total += DISCOUNT * _at(arrival.later, arrival.step, closing)
        total -= storage.holding_cost * wasted * max(supply.shelf_life - 1, 0)
        short += demand > offer * (1 + 1e-9)
    risk, money = short / len(demands), total / len(demands) - problem.unit_costs[0] * production
    return money, _at(information, 1 / (len(information) - 1), 1 - risk), risk


@inner
def _best_production(
    problem: PlanningProblem, arrival: Arrival, top: float, information: Array, most_risk: float
) -> float:
    """The feasible production of the highest worth, information included, within the risk."""
    supply = problem.supply
    top = _next_above(min(max(top, 0.0), supply.max_production), supply)
    stride = top / _COARSE
    # Rounding, which depends on the unit, must break no tie.
    margin = 1e-10 * top * (abs(problem.prices[0]) + problem.unit_costs[0])
    best, best_worth, best_excess, centre, last = 0.0, -np.inf, np.inf, 0.0, -1.0
    for trial in range(_COARSE + 1 + 2 * _HALVINGS):
        if trial <= _COARSE:
            production = _next_above(trial * stride, supply) if trial else 0.0
        elif (trial - _COARSE) % 2:
            if stride <= (supply.lot_size / 2 or _PRECISION * max(best, _PRECISION * top)):
                break
            centre, stride = best, stride / 2
            production = float(feasible(centre - stride, supply))
            production = production or _next_above(centre - stride, supply)
        else:
            production = _next_above(centre + stride, supply)
        if production == last or (trial and production == best):
            continue
        last = production
        money, gain, risk = _appraise(problem, arrival, production, information)
        excess = max(risk - most_risk, 0.0)
        if excess < best_excess or (excess == best_excess and money + gain > best_worth + margin):
            best, best_worth, best_excess = production, money + gain, excess
    return best


@inner
def _regret(
    problem: PlanningProblem, arrival: Arrival, production: float, error: StockError, zeros: Array
) -> tuple[float, float]:
    """The chance that goods are left, and what the next production then loses without a count.

    The stock's error is taken at three points. The best single offer for all three is compared
    with the best for each, in a period like the coming one.
    """
    demands, left, carried = problem.demand[len(problem.pipeline)], 0, 0.0
    for path in range(len(demands)):
        left += arrival.offered[path] + production > demands[path]
        carried += max(arrival.offered[path] + production - demands[path], 0.0)
    carried /= max(left, 1)
    variance = error.constant + error.linear * carried + error.quadratic * carried**2
    if not (left and variance):
        return 0.0, 0.0
    step = sqrt(3 * variance)
    step = max(np.rint(step), 1.0) if problem.supply.lot_size == 1 else step
    side = min(variance / step**2, 1.0) / 2
    empty = Arrival(zeros, arrival[1], arrival[2], arrival[3], arrival[4])
    # Where nothing is made, the target lies somewhere below the stock.
    target = _mean(arrival.offered) + production if production else _mean(demands)
    informed, guessed, more, nothing = 0.0, 0.0, 0.0, zeros
    for place in (-1, 0, 1):
        chance, miss = side if place else 1 - 2 * side, place * step
        offer = max(target, carried) + miss
        informed += chance * _appraise(problem, empty, max(target, carried + miss), nothing)[0]
        guessed += chance * _appraise(problem, empty, max(offer, 0.0), nothing)[0]
        more += chance * _appraise(problem, empty, offer + step, nothing)[0]
    return left / len(demands), max(informed - max(guessed, more), 0.0)


@compiled
def solve(
    problem: PlanningProblem,
    ranked: Array,
    information: Array,
    most_risk: float,
    offer: float,
    error: StockError,
) -> tuple[Array, float, float]:
    """The best production, a smaller and a larger one; and the two figures of `_regret`.

    `ranked` is each period's sorted demand. Each row holds a production, its money, its
    information and its risk. `information` is given for chances of meeting the demand that run
    evenly from 0 to 1. An `offer` that is not NaN is kept to.
    """
    # One array for all steps: code that makes none compiles far sooner.
    work = np.zeros((9, ranked.shape[1] + len(problem.ages)))
    supply, paths = problem.supply, ranked.shape[1]
    size, spacing = _later_worth(problem, ranked, work)
    arrival = Arrival(work[3][:paths], work[4][:paths], work[5][:paths], work[0][:size], spacing)
    _look_to_arrival(problem, arrival, work)
    peak, usual = ranked[len(problem.pipeline), -1], _mean(ranked[len(problem.pipeline)])
    if problem.line.slope:
        peak = min(peak, max(problem.prices[0], 0.0) / problem.line.slope)
    if np.isnan(offer):
        top = peak + arrival.step * (len(arrival.later) - 1) - _mean(arrival.offered)
        best = _best_production(problem, arrival, top, information, most_risk)
    else:
        best = float(feasible(offer - _mean(arrival.offered) + supply.lot_size / 2, supply))
    step = _NEIGHBOUR * (min(usual, best) or usual)
    less, more = float(feasible(best - step, supply)), _next_above(best + step, supply)
    actions = np.zeros((3, 4))
    for row in range(3):
        production = (best, less, more)[row]
        money, gain, risk = _appraise(problem, arrival, production, information)
        actions[row, 0], actions[row, 1] = production, money
        actions[row, 2], actions[row, 3] = gain, risk
    left, regret = _regret(problem, arrival, best, error, work[8])
    return actions, left, regret


@compiled
def play_period(problem: PlanningProblem, production: float) -> Array:
    """The coming period on each path. Rows: sales, closing stock, profit, unmet demand.

    Profit charges a unit's cost when it is sold or lost, so what is kept has its worth.
    """
    supply, storage, demands = problem.supply, problem.storage, problem.demand[0]
    played, shelf = np.zeros((4, len(demands))), np.zeros((1, len(problem.ages)))[0]
    arriving = problem.pipeline[0] if len(problem.pipeline) else production
    for path in range(len(demands)):
        for age in range(len(shelf)):
            shelf[age] = problem.ages[age] * problem.opening[path]
        goods = receive(shelf, problem.pipeline[:0], arriving)
        sales, stored, _, _ = sell(shelf, goods, demands[path], supply)
        closing = _closing(stored, supply.capacity, storage)
        used = goods - stored * (1 - storage.loss_rate)
        profit = _revenue(sales, demands[path], problem.prices[0], problem.line)
        played[0, path], played[1, path] = sales, closing
        played[2, path] = profit - problem.unit_costs[0] * used - storage.holding_cost * closing
        played[3, path] = demands[path] - sales
    return played
