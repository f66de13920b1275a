"""From the beliefs to the planning problem of the coming period, or of a later one."""

from collections.abc import Sequence
from math import ceil, inf
from statistics import NormalDist
from typing import NamedTuple, TypeVar

import numpy as np

from firmtwin.core.limits import MAX_QUANTITY
from firmtwin.firm.adaptive.beliefs import Beliefs
from firmtwin.firm.adaptive.costs import Costs, planning_costs
from firmtwin.firm.adaptive.options import MAX_HORIZON
from firmtwin.firm.adaptive.problem import PATHS, DemandLine, PlanningProblem, Storage
from firmtwin.firm.adaptive.stock_filter import Array
from firmtwin.firm.effect import Effect
from firmtwin.firm.interface import KnownAhead
from firmtwin.forecast.demand import DemandForecast
from firmtwin.inventory import Supply

_STOCK_RANKS = np.arange(PATHS) * 79 % PATHS
"""Each path's quantile of the stock. 79 / 128 is near the golden ratio, which spreads them best."""
_ROUNDINGS = (_STOCK_RANKS + 0.5) / PATHS
_OFFERS = np.linspace(0, PATHS - 1, 9).astype(int)
_LEAST_HORIZON = 4
_MOST_COVER = 6.0
"""A usual stock beyond so many periods of demand is taken for a glut, and not for a wish."""
NO_EFFECT = Effect()
Stock = TypeVar("Stock", float, Array)


class Prospects(NamedTuple):
    """What the firm expects of the coming periods."""

    problem: PlanningProblem
    """The coming period's. Its arrays run on to the last period that any plan looks at."""
    forecast: DemandForecast
    information: Array
    """Nats about demand, for offers that meet it with chances that run evenly from 0 to 1."""
    demand_factor: float
    usual_demand: float
    costs: Costs
    horizon: int
    """The periods that one plan looks at, the lead time included."""
    priced: bool
    whole: bool
    unlimited: bool
    """Customers abound, so the demand is as much as the line allows."""
    reserve: float
    """The stock that a firm with no stated holding cost has chosen to keep."""


def prospects(
    beliefs: Beliefs, ahead: Sequence[KnownAhead], periods: int = 1, effect: Effect = NO_EFFECT
) -> Prospects | None:
    """For plans in each of so many periods. None until the firm has shown its sales."""
    profile, stock = beliefs.profile, beliefs.stock
    usual = (beliefs.demand.level or 0.0) * effect.demand
    price, line = _demand_line(beliefs, NO_EFFECT)
    takings = price
    if price is not None:
        takings = price - line.slope * (line.rivals_supply + 2 * (beliefs.demand.level or 0.0))
    costs = planning_costs(profile, beliefs.expected_unit_cost, takings, on_line=bool(line.slope))
    if effect != NO_EFFECT:
        price, line = _demand_line(beliefs, effect)
        costs = costs._replace(unit_cost=costs.unit_cost * effect.unit_cost)
    whole = stock.exact or beliefs.demand.whole
    supply = _supply(stock.supply, stock.capacity, whole=whole)
    horizon = supply.lead_time + (beliefs.options.horizon or _horizon(beliefs, usual))
    count, planned = horizon + periods - 1, ahead
    if effect.from_price is not None:
        padded = [*ahead, *[KnownAhead()] * count][:count]
        planned = [known.model_copy(update={"price": effect.from_price}) for known in padded]
    forecast = beliefs.demand.forecast(count, planned)
    if forecast is None:
        return None
    demand = np.ascontiguousarray(forecast.paths(PATHS).T)
    information = forecast.information(np.sort(demand[0])[_OFFERS])
    if effect.demand != 1:
        demand = scaled(demand, effect.demand, whole=whole)
    prices, unit_costs = np.full(len(demand), price or 0.0), np.full(len(demand), costs.unit_cost)
    priced = price is not None
    for period, known in enumerate(ahead[: len(demand)]):
        if known.price is not None and priced:
            prices[period] = known.price * effect.price + effect.price_shift
            line = DemandLine()
        if known.unit_cost is not None:
            unit_costs[period] = max(known.unit_cost, 0.0) * effect.unit_cost
    unlimited = bool(line.slope) and beliefs.customers_abound
    if unlimited:
        demand[:] = ceil(min(max(prices[0], 0.0) / line.slope, MAX_QUANTITY * 1e3))
    reserve = 0.0
    if beliefs.keeps_usual_stock and not (supply.shelf_life or unlimited):
        covered, margin = demand[: supply.lead_time + 1], (takings or 0.0) - costs.unit_cost
        reserve = _chosen_stock(stock.usual.value, float(forecast.sd[0]), covered, margin, costs)
        reserve = max(min(reserve, _MOST_COVER * usual, stock.capacity), 0.0)
    wanted = wanted_stock(reserve, stock.mean, usual)
    held = sum(stock.shelf)
    opening, pipeline = stock.quantiles[_STOCK_RANKS], np.zeros(0)
    if supply.lead_time:
        expected = effect.demand * forecast.mean[: supply.lead_time]
        pipeline = stock.pipeline(expected.round() if whole else expected)
    elif stock.on_order:
        opening = opening + max(stock.on_order, 0.0)
    problem = PlanningProblem(
        demand=demand,
        opening=opening,
        ages=np.array(stock.shelf) / held if held > 0 else newest(len(stock.shelf)),
        pipeline=pipeline,
        prices=prices,
        unit_costs=unit_costs,
        line=line,
        storage=Storage(float(costs.holding_cost), stock.loss_rate, stock.imbalance.value, wanted),
        supply=supply,
    )
    return Prospects(
        problem,
        forecast,
        information,
        effect.demand,
        usual,
        costs,
        horizon,
        priced,
        whole,
        unlimited,
        reserve,
    )


def later_problem(
    seen: Prospects, period: int, shelf: Array, pipeline: Array, level: float = 1.0
) -> PlanningProblem:
    """The problem that a later period will pose, if demand then stands at `level` x its forecast.

    By then the nearer periods will be as well known as the next ones are now. So the next
    periods' paths are moved to the later periods' means.
    """
    problem, window = seen.problem, slice(period, period + seen.horizon)
    demand = problem.demand[window]
    if not seen.unlimited:
        near, far = seen.forecast.mean[: seen.horizon, None], seen.forecast.mean[window, None]
        # A day on which next to nothing is sold cannot lend its paths to a busy one.
        alike = (far <= 3 * near) & (near > 0)
        factors = level * np.where(alike, far / np.where(alike, near, 1.0), 1.0)
        paths = np.where(alike, problem.demand[: seen.horizon], demand)
        demand = scaled(paths, factors, whole=seen.whole)
    held = shelf.sum()
    return problem._replace(
        demand=demand,
        opening=np.full(PATHS, held),
        ages=shelf / held if held > 0 else newest(len(shelf)),
        pipeline=pipeline,
        prices=problem.prices[window],
        unit_costs=problem.unit_costs[window],
    )


def scaled(paths: Array, factor: Array | float, *, whole: bool) -> Array:
    """Whole units are rounded up on some paths and down on others, so that the mean scales too."""
    if not whole:
        return paths * factor
    return np.asarray(np.floor(paths * factor + np.resize(_ROUNDINGS, paths.shape[-1])))


def newest(ages: int) -> Array:
    shares = np.zeros(ages)
    shares[0] = 1.0
    return shares


def _chosen_stock(usual: float, sd: float, demand: Array, margin: float, costs: Costs) -> float:
    """How much of the usual stock is a wish. `demand` runs until a new production is on offer.

    The newsvendor's safety stock is none, nor one deviation more, or following the advice would
    make a wish of its own leftovers. Above that the wish rises steeply, to the usual stock less
    the deviation `sd` that is left over by chance.
    """
    if usual <= sd:
        return 0.0
    level = costs.service_level or (margin > 0 and margin / (margin + costs.holding_cost))
    deviations = 1 + NormalDist().inv_cdf(min(max(level, 0.5), 0.999))
    return min(usual - sd, 3 * (usual - deviations * float(demand.sum(axis=0).std())))


def wanted_stock(reserve: float, held: Stock, demand: float) -> Stock:
    """A step towards the reserve. One that covers n periods is restored over n periods."""
    return held + (demand / reserve if reserve > demand else 1.0) * (reserve - held)


def _demand_line(beliefs: Beliefs, effect: Effect) -> tuple[float | None, DemandLine]:
    """The price if no firm sold anything, and how sales lower it."""
    believed, rivals = beliefs.line, beliefs.rivals
    if believed is None:
        return None, DemandLine()
    at_zero, slope, supply, firms = believed.at_zero, believed.slope, 0.0, inf
    if rivals and believed.max_price is not None:
        supply, firms = rivals.supply(believed.max_price), rivals.count + 1.0
        at_zero = believed.max_price - slope * supply
        at_zero = at_zero * effect.price + effect.price_shift
        if effect.slope:
            # A steeper line is a smaller market, in which the rivals sell less too.
            supply, slope = supply * slope / effect.slope, effect.slope
    elif effect != NO_EFFECT:
        # A real firm's effect holds the whole move of its price, so the line goes through the
        # new price at the new sales.
        usual = beliefs.demand.level or 0.0
        price = (at_zero - slope * usual) * effect.price + effect.price_shift
        slope = slope / effect.demand if effect.demand and effect.price else 0.0
        slope = slope if effect.slope is None else effect.slope
        at_zero = price + slope * usual * effect.demand
    return at_zero + slope * supply, DemandLine(float(slope), float(supply), firms)


def _supply(given: Supply, capacity: float, *, whole: bool) -> Supply:
    """In floats throughout, so that the planner is compiled once."""
    limit, lot = float(given.max_production), float(given.lot_size)
    lot = lot or float(whole and limit >= 1)
    return Supply(given.lead_time, given.shelf_life, capacity, limit, float(given.min_lot), lot)


def _horizon(beliefs: Beliefs, usual: float) -> int:
    """Long enough to see a lot sold, a unit expire, or a peak that the limit could not meet."""
    supply, horizon = beliefs.stock.supply, float(_LEAST_HORIZON)
    if supply.shelf_life <= MAX_HORIZON:
        horizon = max(horizon, supply.shelf_life)
    if usual:
        horizon = max(horizon, 2 * max(supply.min_lot, supply.lot_size) / usual)
    # A simulated firm has no calendar, and so no peak in view.
    if supply.max_production < 10 * usual and not beliefs.stock.exact:
        horizon = max(horizon, MAX_HORIZON / 2)
    return ceil(min(horizon, MAX_HORIZON))
