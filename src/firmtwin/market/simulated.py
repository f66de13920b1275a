"""The simulated market: a pure step from stocks and decisions to a settlement."""

from collections.abc import Mapping
from functools import partial
from math import ceil
from typing import Any

from firmtwin.core.randomness import derive_rng
from firmtwin.firm.interface import SIGNAL_EDGES, Advice, KnownAhead, Outcome, signal_level
from firmtwin.inventory import Inventory, Supply, feasible, on_offer, step
from firmtwin.market import cournot, demand
from firmtwin.market.demand import share_customers as share_customers
from firmtwin.market.scenarios.schema import FirmSpec, MarketSpec, Scenario, value_at
from firmtwin.market.settlement import Books, Settled, Settlement

_IDLE = Advice(production=0)


def settle(
    scenario: Scenario,
    seed: int,
    round: int,
    stocks: Mapping[str, Inventory | float],
    actions: Mapping[str, Advice],
) -> Settled:
    """Settle one round of a Cournot market in which customers are limited and goods keep.

        sales  = min(goods on offer, the firm's customers)
        price  = max(0, max_price - slope x total sales), unless the firm has its own
        profit = price x sales - the costs of production, holding and analysis

    `stocks` is `closing_stocks` of the round before. A firm with no action is idle.

    >>> from firmtwin.market.scenarios import load_scenario
    >>> actions = {"firm-1": Advice(production=5), "firm-2": Advice(production=4)}
    >>> settlement, _ = settle(load_scenario("duopoly"), 0, 0, {}, actions)
    >>> settlement.price, settlement.firms["firm-1"].profit
    (21.0, 25.0)
    """
    market, is_first = scenario.market, round == scenario.first_round
    before, supplies, made, offered = {}, {}, {}, {}
    for firm in scenario.firms:
        name = firm.name
        before[name] = _opening(market, firm, stocks.get(name), is_first)
        supplies[name] = supply = Supply.of(firm)
        wanted = firm.plan.get(round, actions.get(name, _IDLE).production or 0)
        made[name] = feasible(_in_units(market, firm, wanted), supply)
        offered[name] = on_offer(before[name], supply, made[name])

    prices = demand.own_prices(scenario, round)
    customers, sold, price = _trade(scenario, seed, round, offered, prices)
    total = sum(sold.values())
    all_sales = [sold[name] for name in offered] if market.public else []
    coming = demand.own_prices(scenario, round + 1)
    rivals_now, rivals_next = _rivals_prices(prices), _rivals_prices(coming)

    books, outcomes = {}, {}
    for firm in scenario.firms:
        name, analysis = firm.name, actions.get(firm.name, _IDLE).analysis
        shrinkage = partial(_shrinkage, firm, seed, round) if firm.shrinkage else None
        goods = step(before[name], supplies[name], made[name], sold[name], shrinkage)
        costs = firm.unit_cost * made[name] + firm.holding_cost * goods.stock
        books[name] = Books(
            production=made[name],
            analysis=analysis,
            sales=sold[name],
            stock=goods.stock,
            profit=prices.get(name, price) * sold[name] - costs - firm.analysis_cost * analysis,
            overflow=goods.overflow,
            shrinkage=goods.lost,
            expired=goods.expired if firm.shelf_life else None,
            inventory=goods.inventory if firm.lead_time or firm.shelf_life else None,
            own_price=prices.get(name),
        )
        seen: dict[str, Any]
        if firm.customers is None:
            signal = _signal(firm, seed, round, goods.stock, analysis)
            reading = goods.stock if analysis else None
            seen = {"analysis": analysis, "stock_signal": signal, "stock_reading": reading}
        else:  # As in a feed with columns for all of these.
            seen = {
                "analysis": True,
                "stock_reading": goods.stock,
                "on_order": sum(goods.inventory.pipeline) if firm.lead_time else None,
                "unit_cost": firm.unit_cost,
                "own_price": prices.get(name, price),
                "rivals_price": rivals_now.get(name),
            }
            if name in coming:
                seen["ahead"] = [KnownAhead(price=coming[name], rivals_price=rivals_next.get(name))]
        outcomes[name] = Outcome(
            round=round,
            price=price,
            sales=sold[name],
            rivals_sales=total - sold[name],
            production=made[name],
            all_sales=all_sales,
            **seen,
        )
    return Settled(Settlement(round=round, price=price, customers=customers, firms=books), outcomes)


def closing_stocks(books: Mapping[str, Books]) -> dict[str, Inventory | float]:
    """The market's whole state after a round. A stored record's firms serve as the books."""
    return {name: firm.inventory or firm.stock or 0 for name, firm in books.items()}


def _opening(
    market: MarketSpec, firm: FirmSpec, stock: Inventory | float | None, is_first: bool
) -> Inventory:
    if firm.customers is not None and is_first:
        orders = [_in_units(market, firm, units) for units in firm.opening_orders]
        return Inventory(shelf=[_in_units(market, firm, firm.opening_stock)], pipeline=orders)
    if isinstance(stock, Inventory):
        return stock
    return Inventory(shelf=[_in_units(market, firm, stock or 0)])


def makes_whole_units(market: MarketSpec, firm: FirmSpec) -> bool:
    """Only customers of a firm's own can buy fractions."""
    return market.demand != "continuous" or firm.customers is None


def _in_units(market: MarketSpec, firm: FirmSpec, amount: float) -> float:
    return round(amount) if makes_whole_units(market, firm) else amount


def _trade(
    scenario: Scenario,
    seed: int,
    round: int,
    offered: Mapping[str, float],
    prices: Mapping[str, float],
) -> tuple[int, dict[str, float], float]:
    """How many customers came, what each firm sold, and the market's price."""
    market, first = scenario.market, scenario.first_round
    customers = demand.draw_customers(market, value_at(market.customers, round), seed, round, "")
    sharing = {f.name: int(offered[f.name]) for f in scenario.firms if f.customers is None}
    sold: dict[str, float] = dict(_share(market, int(customers), sharing, seed, round))
    counted = sold if market.price_follows == "sales" else offered
    total = sum(counted[name] for name in sharing)

    changes = demand.price_changes(scenario, prices)
    for firm in scenario.firms:
        if firm.customers is not None:
            factor = demand.variation(firm, seed, firm.name, round, first)
            mean = value_at(firm.customers, round) * factor * demand.price_response(firm, changes)
            own = demand.draw_customers(market, mean, seed, round, firm.name)
            sold[firm.name] = min(own, offered[firm.name])
            customers += own
            # Its season and shocks are changes in demand, not moves along the demand line.
            total += counted[firm.name] / max(factor, 1e-9)

    price = cournot.price(value_at(market.max_price, round), value_at(market.slope, round), total)
    price *= demand.variation(market, seed, "", round, first)
    if prices:
        weights = sold if any(sold.values()) else dict.fromkeys(sold, 1.0)
        takings = sum(prices.get(name, price) * weight for name, weight in weights.items())
        price = takings / sum(weights.values())
    return ceil(customers), sold, price


def _share(
    market: MarketSpec, customers: int, offered: dict[str, int], seed: int, round: int
) -> dict[str, int]:
    names, goods = list(offered), list(offered.values())
    if market.queue == "ordered" and names:
        odd_to = names.index(market.odd_customers_to or names[0])
        sales = demand.serve_in_order(customers, goods, odd_to)
    else:
        sales = share_customers(customers, goods, derive_rng(seed, round, "", "queue"))
    return dict(zip(names, sales, strict=True))


def _rivals_prices(prices: Mapping[str, float]) -> dict[str, float]:
    total, rivals = sum(prices.values()), len(prices) - 1
    return {name: (total - own) / rivals for name, own in prices.items() if rivals}


def _shrinkage(firm: FirmSpec, seed: int, round: int, stored: float) -> int:
    rng = derive_rng(seed, round, firm.name, "shrinkage")
    return int(rng.binomial(int(stored), firm.shrinkage))


def _signal(firm: FirmSpec, seed: int, round: int, stock: float, analysis: bool) -> int:
    level = signal_level(stock, firm.capacity, firm.signal_bands)
    if analysis:
        return level
    is_right, side = derive_rng(seed, round, firm.name, "signal").random(2)
    if is_right < firm.signal_accuracy:
        return level
    neighbours = [near for near in (level - 1, level + 1) if 0 <= near <= len(SIGNAL_EDGES)]
    return neighbours[int(side * len(neighbours))]
