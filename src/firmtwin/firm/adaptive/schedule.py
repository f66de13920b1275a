"""What to make in each of the coming periods, if demand comes as forecast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmtwin.firm.adaptive import reasons
from firmtwin.firm.adaptive.advising import Advised, advise, advise_now, steady_move
from firmtwin.firm.adaptive.beliefs import Beliefs
from firmtwin.firm.adaptive.prospects import (
    NO_EFFECT,
    Prospects,
    later_problem,
    prospects,
    wanted_stock,
)
from firmtwin.firm.effect import Effect
from firmtwin.firm.interface import KnownAhead
from firmtwin.inventory import Inventory, step


class ScheduleRow(NamedTuple):
    production: float
    demand: float
    """The mean. The two ends hold 80%."""
    demand_low: float
    demand_high: float
    price: float | None
    stock: float | None
    """At the close. None unless it is counted, or booked from production and sales."""
    profit: float | None
    """Revenue, less the cost of what is sold or lost, less holding."""
    sellout_risk: float
    analysis: bool


class Schedule(NamedTuple):
    """Each later row is the advice that its period would get, had demand come as forecast."""

    rows: list[ScheduleRow]
    whole: bool
    stock_now: float | None
    on_order: float
    unit_cost: float | None
    holding_cost: float | None
    """As planned with, given or assumed. None where there is neither a cost nor a price."""
    service_level: float | None
    summary: str
    assumptions: list[str]
    notes: list[str]
    usual_stock: float = 0.0
    """The reserve that the advice keeps for a firm that gave no holding cost."""


def make_schedule(
    beliefs: Beliefs, ahead: Sequence[KnownAhead], effect: Effect, periods: int
) -> Schedule | None:
    seen = prospects(beliefs, ahead, periods, effect)
    if seen is None:
        return None
    unchanged, stock, problem = effect == NO_EFFECT, beliefs.stock, seen.problem
    first = advised = advise_now(beliefs, seen, unchanged=unchanged)
    rows = [_row(beliefs, seen, advised, 0)]
    shelf = problem.ages * problem.opening.mean()
    goods = Inventory(shelf=shelf.tolist(), pipeline=problem.pipeline.tolist())
    for period in range(1, periods):
        done = step(goods, problem.supply, advised.choice.best.production, advised.sales)
        # The expected closing stock also allows for losses, and for expiry on slow paths.
        shelf = np.array(done.inventory.shelf) * advised.stock / (done.stock or 1.0)
        shelf[0] += 0.0 if done.stock else advised.stock
        goods = Inventory(shelf=shelf.tolist(), pipeline=done.inventory.pipeline)
        later = later_problem(seen, period, shelf, np.array(goods.pipeline, dtype=float))
        if seen.reserve:
            wanted = wanted_stock(seen.reserve, advised.stock, seen.usual_demand)
            later = later._replace(storage=later.storage._replace(wanted=wanted))
        advised = advise(beliefs, seen, later, steady_move(beliefs) if unchanged else None)
        rows.append(_row(beliefs, seen, advised, period))
    has_money = seen.priced or beliefs.unit_cost is not None
    return Schedule(
        rows=rows,
        whole=seen.whole,
        stock_now=stock.mean if stock.known else None,
        on_order=float(problem.pipeline.sum()) or stock.on_order or 0.0,
        unit_cost=seen.costs.unit_cost if has_money else None,
        holding_cost=seen.costs.holding_cost if has_money else beliefs.profile.holding_cost,
        service_level=seen.costs.service_level,
        summary=reasons.summary(beliefs, seen, first),
        assumptions=[*effect.notes, *reasons.assumptions(beliefs, seen, first)],
        notes=reasons.notes(beliefs, seen, first),
        usual_stock=seen.reserve,
    )


def _row(beliefs: Beliefs, seen: Prospects, advised: Advised, period: int) -> ScheduleRow:
    production, line, factor = (
        advised.choice.best.production,
        advised.problem.line,
        seen.demand_factor,
    )
    demand = low = high = advised.sales
    if not seen.unlimited:
        band = seen.forecast.interval(period)
        demand = factor * float(seen.forecast.mean[period])
        low, high = factor * band.low, factor * band.high
    price = float(advised.problem.prices[0])
    price -= line.slope * min(line.firms * (demand or 1.0), line.rivals_supply + advised.sales)
    stock = advised.stock
    if seen.whole:
        low, high, stock = round(low), round(high), round(stock)
    return ScheduleRow(
        production=int(production) if seen.whole and production.is_integer() else production,
        demand=demand,
        demand_low=low,
        demand_high=high,
        price=price if seen.priced else None,
        stock=stock if beliefs.stock.known else None,
        profit=advised.profit if seen.priced else None,
        sellout_risk=float((advised.played[3] > 1e-9 * advised.played[0]).mean()),
        analysis=advised.analysis,
    )
