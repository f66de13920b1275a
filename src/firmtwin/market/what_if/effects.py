"""From changes to each firm's demand, price and unit cost, by comparative statics.

`demand` and `unit_cost` need no fit. `price` and `sales` move along the market's demand curve
or, where firms set their own prices, by their own and cross elasticities.
"""

from collections.abc import Callable, Collection, Mapping
from math import exp, log
from typing import NamedTuple, Protocol

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.wording import amount, listed, quoted
from firmtwin.feeds.panel import Panel
from firmtwin.firm.effect import Effect
from firmtwin.market.demand import own_prices
from firmtwin.market.fitted.assumptions import REMEDY, Assumptions, Instrument
from firmtwin.market.fitted.behaviour import quantity_behaviours
from firmtwin.market.fitted.data import MarketData
from firmtwin.market.fitted.firm_demand import cross_elasticity, fit_firm_demands, revenue_shares
from firmtwin.market.fitted.market_demand import DemandCurve, fit_market_demand
from firmtwin.market.fitted.regression import Estimate
from firmtwin.market.scenarios.schema import Scenario, value_at
from firmtwin.market.settlement import Books
from firmtwin.market.what_if.break_even import break_even_notes
from firmtwin.market.what_if.syntax import Change, WhatIfLike, changes_by_firm, named_firms

_Changes = dict[str, dict[str, Change]]
_BEYOND = 0.05
"""A price this far outside those in the feed is an extrapolation."""
_REGULAR = 5
"""The median of so many last prices passes over a deal of two periods, but not a new price."""
_MOST_GROWTH = 20.0
"""On the log scale. It keeps an absurd question's answer finite."""


class _Round(Protocol):
    """A round record or a settlement."""

    @property
    def round(self) -> int: ...
    @property
    def firms(self) -> Mapping[str, Books]: ...


class _OwnPrices(NamedTuple):
    """Today's prices, and the elasticity of the first firm's sales to the second's price."""

    prices: Mapping[str, float]
    elasticity: Callable[[str, str], float]


def own_effect(what_if: WhatIfLike, firm: str) -> Effect:
    """The effect on one firm of changes that need no knowledge of its market."""
    changes = changes_by_firm(what_if, {firm, *named_firms(what_if)})
    if changes["price"] or changes["sales"]:
        raise InputError(
            "what-if: a change of price or sales needs the whole market; ask it of a run or a file"
        )
    return _with_direct(changes, {firm: Effect()})[firm]


def feed_effects(
    what_if: WhatIfLike,
    panel: Panel,
    *,
    instrument: Instrument = None,
    elasticity: float | None = None,
) -> dict[str, Effect]:
    """Each firm's effect on real data. The market is fitted only if a change needs it.

    >>> from firmtwin.feeds.files import read_feed
    >>> panel = read_feed([{"period": 1, "firm": "Jam", "sales": 100, "price": 2}]).panel
    >>> effect = feed_effects(["Jam.price=-20%"], panel, elasticity=-2)["Jam"]
    >>> round(effect.price, 2), round(effect.demand, 2)
    (0.8, 1.56)
    """
    given = Assumptions.of(instrument, elasticity)
    changes = changes_by_firm(what_if, dict.fromkeys(panel.firms))
    effects = dict.fromkeys(panel.firms, Effect())
    if changes["price"] or changes["sales"]:
        data = MarketData(panel, keep=named_firms(what_if))
        if not data.recent_price > 0:
            raise InputError("what-if: the feed has no price; give --price-column or --price")
        fitted = _fitted_own_prices if data.has_own_prices else _fitted_one_price
        effects = fitted(changes, data, given, named_firms(what_if))
    return _with_direct(changes, effects)


def simulated_effects(
    what_if: WhatIfLike, scenario: Scenario, last: _Round | None
) -> dict[str, Effect]:
    """Each firm's effect in a simulation, from the last round on the scenario's own demand."""
    firms = {firm.name: firm for firm in scenario.firms}
    changes = changes_by_firm(what_if, firms)
    now = last.round + 1 if last else 0
    market, prices = scenario.market, own_prices(scenario, now)
    slope = value_at(market.slope, now)
    books = last.firms if last else {}
    sales = {name: float(books[name].sales or 0) if name in books else 0.0 for name in firms}
    total = sum(sales.values())
    price = value_at(market.max_price, now) - slope * total
    effects = dict.fromkeys(firms, Effect())
    if changes["price"] or changes["sales"]:
        moved = {*changes["price"], *changes["sales"]}
        if prices and moved <= prices.keys():
            if any(firms[name].elasticities.get(name, 0) >= 0 for name in changes["price"]):
                raise InputError("what-if: the scenario gives that firm no elasticity of its own")
            demand = _OwnPrices(prices, lambda firm, of: firms[firm].elasticities.get(of, 0.0))
            effects = _with_own_prices(changes, firms, demand)
        elif slope and total and price > 0:
            curve = DemandCurve(price, total, -price / (slope * total), is_line=True)
            effects = _with_one_price(changes, sales, curve, {})
        elif slope:
            raise InputError("what-if: the last round had no sales, or no price, to change")
        else:
            raise InputError("what-if: this market has no demand line; fit it with an elasticity")
        basis = "a market fitted to real data" if scenario.first_round else "the scenario's demand"
        note = f"The what-if rests on {basis}, and no rival answers it."
        effects = {name: effect._replace(notes=(note,)) for name, effect in effects.items()}

    sharing = [name for name, firm in firms.items() if firm.customers is None]
    added = {name: sales[name] * (effects[name].demand - 1) for name in firms}
    all_added, effects = sum(added.values()), _with_direct(changes, effects)
    # A firm that knows the line prices its own units itself: it is told what the others change.
    for name in sharing:
        # Demand scales the whole market, every firm's sales with it, and so the line's slope.
        size = max(changes["demand"].get(name, Change()).factor, 1e-6)
        effects[name] = effects[name]._replace(
            price=1.0,
            price_shift=slope * (added[name] - all_added),
            slope=slope / size if size != 1 else None,
        )
    return effects


def _with_direct(changes: _Changes, effects: dict[str, Effect]) -> dict[str, Effect]:
    """Add the changes of demand and of unit cost."""
    direct = changes["demand"] or changes["unit_cost"]
    is_alone = direct and not (changes["price"] or changes["sales"])
    notes = ("The what-if assumes that prices do not answer the change.",) if is_alone else ()
    return {
        name: effect._replace(
            demand=changes["demand"].get(name, Change()).of(effect.demand),
            unit_cost=changes["unit_cost"].get(name, Change()).factor,
            notes=effect.notes + notes,
        )
        for name, effect in effects.items()
    }


def _only_mover(changes: _Changes) -> str | None:
    """The firm whose own price or sales are all that changes."""
    moved = {*changes["price"], *changes["sales"]}
    is_alone = len(moved) == 1 and not (changes["demand"] or changes["unit_cost"])
    return moved.pop() if is_alone else None


def _with_own_prices(
    changes: _Changes, firms: Collection[str], demand: _OwnPrices
) -> dict[str, Effect]:
    moves = {}
    for name, change in changes["price"].items():
        old = demand.prices.get(name) if change.amount else 1.0
        if not old:
            raise InputError(f"what-if: {quoted(name)} has no price to change")
        moves[name] = log(change.of(old) / old)
    # Rivals lose to a firm's extra sales what they would if it had won them by its price.
    for name, change in changes["sales"].items():
        if name not in moves and (own := demand.elasticity(name, name)):
            moves[name] = log(max(change.factor, 0.01)) / own
    effects = {}
    for name in firms:
        power = sum(demand.elasticity(name, of) * move for of, move in moves.items())
        factor = changes["sales"].get(name, Change(exp(min(power, _MOST_GROWTH)))).factor
        price = changes["price"].get(name, Change())
        old = demand.prices[name] if price.amount else None
        effects[name] = Effect(factor, price.factor, price_shift=price.amount, from_price=old)
    return effects


def _with_one_price(
    changes: _Changes,
    sales: Mapping[str, float],
    curve: DemandCurve,
    reactions: Mapping[str, float],
) -> dict[str, Effect]:
    """A firm moves the one price by selling more or less, and the others may answer."""
    if len(prices := set(changes["price"].values())) > 1:
        raise InputError("what-if: all firms in this market sell at one price; change it once")
    added = {name: sales.get(name, 0) * (c.factor - 1) for name, c in changes["sales"].items()}
    setters = [name for name in changes["price"] if name not in added]
    # A firm that adds r for each unit of its rivals adds r / (1 + r) for each of the total.
    parts = {n: r / (1 + r) for n, r in reactions.items() if n not in {*added, *setters}}
    left = max(1 - sum(parts.values()), 1 / len(sales))
    if new_price := next(iter(prices), None):
        growth = curve.sales_at(new_price.of(curve.price)) - curve.sales
        needed, theirs = growth * left - sum(added.values()), sum(sales.get(n, 0) for n in setters)
        if setters and (not theirs or needed < -theirs):
            raise InputError(
                "what-if: all firms in this market sell at one price, and that firm sells too "
                "little to move it so far; change `price` for all of them"
            )
        added |= {name: needed * sales.get(name, 0) / theirs for name in setters}
    else:
        growth = sum(added.values()) / left
    added |= {name: max(part * growth, -sales[name]) for name, part in parts.items()}
    price = new_price or Change(curve.price_at(curve.sales + sum(added.values())) / curve.price)
    return {
        name: Effect(
            demand=1 + added.get(name, 0) / sold if sold else 1.0,
            price=price.factor,
            price_shift=price.amount,
        )
        for name, sold in sales.items()
    }


def _fitted_one_price(
    changes: _Changes, data: MarketData, given: Assumptions, named: set[str]
) -> dict[str, Effect]:
    sales = dict(zip(data.firms, data.recent_sales.tolist(), strict=True))
    demand = fit_market_demand(data, given)
    is_new_price = any(change.amount for change in changes["price"].values())
    price = _coming_prices(data).get(data.firms[0]) if is_new_price and len(sales) == 1 else None
    curve = demand.curve(price or data.recent_price, sum(sales.values()))
    if not (curve and demand.elasticity):
        raise InputError(f"what-if: {' '.join(demand.notes) or 'nothing was sold lately'}")
    behaviours = quantity_behaviours(data, curve.slope)
    reactions = {name: own.reaction for name, own in behaviours.items() if own.reaction}
    effects = _with_one_price(changes, sales, curve, reactions)
    usual = effects[data.firms[0]]
    new_price = curve.price * usual.price + usual.price_shift
    notes = [
        f"The what-if rests on a fit: total sales have an elasticity of {_told(demand.elasticity)} "
        f"to the price, by {demand.method}. "
        f"The price changes by {new_price / curve.price - 1:+.1%}.",
        *demand.notes,
        *_extrapolation(new_price, data.price),
    ]
    if len(sales) > 1 and named & changes["price"].keys():
        notes.append("All firms sell at one price, so a firm moves it by selling more or less.")
    if reactions.keys() - named and named:
        notes.append("Other firms' sales answer as their fitted rules say.")

    def at_end(firm: str, end: DemandCurve | None) -> Effect | None:
        try:
            return end and _with_one_price(changes, sales, end, reactions)[firm]
        except InputError:  # On that curve the firm could not move the price so far.
            return None

    verdicts = {}
    if mover := _only_mover(changes):
        ends = [at_end(mover, end) for end in demand.end_curves(curve.price, curve.sales)]
        verdicts[mover] = break_even_notes(data, mover, curve.price, effects[mover], ends)
    # The firms of a catalogue that were too small for the fit share the price all the same.
    return {
        name: effects.get(name, usual._replace(demand=1.0))._replace(
            notes=(*notes, *verdicts.get(name, ())), from_price=price
        )
        for name in data.panel.firms
    }


def _fitted_own_prices(
    changes: _Changes, data: MarketData, given: Assumptions, named: set[str]
) -> dict[str, Effect]:
    demands = fit_firm_demands(data, given)
    shares = dict(zip(data.firms, revenue_shares(data).tolist(), strict=True))
    prices = _coming_prices(data)

    def own(name: str) -> Estimate | None:
        if name in demands:
            return demands[name].own_elasticity
        return Estimate(value=e, low=e, high=e) if (e := given.elasticity) else None

    def elasticity(name: str, of: str) -> float:
        if name == of:
            return estimate.value if (estimate := own(name)) else 0.0
        if name not in demands or of not in demands:
            return 0.0
        return cross_elasticity(demands[name], shares[name], of, shares[of])

    def at_end(firm: str, end: float | None) -> Effect | None:
        demand = _OwnPrices(prices, lambda name, of: end or 0.0)
        return _with_own_prices(changes, [firm], demand)[firm] if end else None

    moved, mover = {*changes["price"], *changes["sales"]}, _only_mover(changes)
    if unknown := sorted(name for name in moved if not own(name)):
        whose = "each firm" if len(unknown) == len(moved) else f"each of {listed(unknown)}"
        whose = quoted(min(named & {*unknown})) if named & {*unknown} else whose
        raise InputError(
            f"what-if: the data cannot tell how the sales of {whose} answer its price. {REMEDY}"
        )
    effects = _with_own_prices(changes, data.panel.firms, _OwnPrices(prices, elasticity))
    places = {name: place for place, name in enumerate(data.firms)}
    for name, effect in effects.items():
        grounds, notes, demand = [], [], demands.get(name)
        if name in moved and (estimate := own(name)):
            grounds.append(f"{_told(estimate)} to its own price")
            if name == mover:
                ends = [at_end(name, end) for end in (estimate.low, estimate.high)]
                notes += break_even_notes(data, name, prices.get(name, 0.0), effect, ends)
        if name in changes["price"] and name in places:
            new_price = changes["price"][name].of(prices.get(name, 0.0))
            notes += _extrapolation(new_price, data.prices[places[name]])
        if demand and (rivals := moved - {name}):
            rival = min(rivals) if len(rivals) == 1 and rivals <= named else ""
            if pair := demand.cross_elasticities.get(rival):
                grounds.append(f"{_told(pair)} to the price of {rival}")
            elif demand.cross_elasticity and not (rival and demand.cross_elasticities):
                grounds.append(f"{_told(demand.cross_elasticity)} to all its rivals' prices")
        basis = "the data cannot tell how this firm's sales answer, so they are left as they were"
        if grounds:
            basis = f"this firm's sales have an elasticity of {', and '.join(grounds)}"
        note = f"The what-if rests on a fit: {basis}. Other prices stay as they are."
        effects[name] = effect._replace(notes=(note, *notes))
    return effects


def _coming_prices(data: MarketData) -> dict[str, float]:
    """The price that each firm has planned for the coming period, or else its regular one."""
    coming = data.panel.spacing.following(1) if data.panel.coming else []
    prices = {
        name: float(np.median(seen[seen > 0][-_REGULAR:]))
        for name, seen in zip(data.firms, data.prices, strict=True)
        if (seen > 0).any()
    }
    planned = (row for row in data.panel.coming if row.period in coming)
    return prices | {row.firm: row.price for row in planned if row.price and row.price > 0}


def _told(estimate: Estimate) -> str:
    if estimate.low == estimate.high:
        return f"{estimate.value:.2f}"
    return f"{estimate.value:.2f} (95%: {estimate.low:.2f} to {estimate.high:.2f})"


def _extrapolation(price: float, seen: np.ndarray) -> list[str]:
    low, high = np.nanmin(seen), np.nanmax(seen)
    if (1 - _BEYOND) * low <= price <= (1 + _BEYOND) * high:
        return []
    return [f"The new price lies outside those in the feed, {amount(low)} to {amount(high)}."]
