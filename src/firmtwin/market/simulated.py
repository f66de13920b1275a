"""The simulated market: a pure step from stocks and decisions to a settlement."""

from collections.abc import Mapping, Sequence

import numpy as np

from firmtwin.core.randomness import derive_rng
from firmtwin.firm.interface import SIGNAL_EDGES, Advice, Outcome, signal_level
from firmtwin.market import cournot
from firmtwin.market.scenarios.schema import FirmSpec, MarketSpec, Scenario, value_at
from firmtwin.market.settlement import Books, Settled, Settlement

_IDLE = Advice(production=0)


def settle(
    scenario: Scenario,
    seed: int,
    round: int,
    stocks: Mapping[str, int],
    actions: Mapping[str, Advice],
) -> Settled:
    """Settle one round. A firm with no stock entry is empty; one with no action is idle."""
    market, firms = scenario.market, scenario.firms
    made = [_production(firm, round, actions.get(firm.name, _IDLE)) for firm in firms]
    offered = [stocks.get(firm.name, 0) + units for firm, units in zip(firms, made, strict=True)]
    customers = _customers(market, seed, round)
    sold = share_customers(customers, offered, derive_rng(seed, round, "", "queue"))
    total = sum(sold)
    price = cournot.price(value_at(market.max_price, round), value_at(market.slope, round), total)

    books, outcomes = {}, {}
    for firm, production, goods, sales in zip(firms, made, offered, sold, strict=True):
        analysis = actions.get(firm.name, _IDLE).analysis
        stored = min(goods - sales, firm.capacity)
        lost = _shrinkage(firm, seed, round, stored)
        stock = stored - lost
        costs = firm.unit_cost * production + firm.holding_cost * stock
        books[firm.name] = Books(
            production=production,
            analysis=analysis,
            sales=sales,
            stock=stock,
            profit=price * sales - costs - firm.analysis_cost * analysis,
            overflow=goods - sales - stored,
            shrinkage=lost,
        )
        outcomes[firm.name] = Outcome(
            round=round,
            price=price,
            sales=sales,
            rivals_sales=total - sales,
            production=production,
            analysis=analysis,
            stock_signal=_signal(firm, seed, round, stock, analysis),
            stock_reading=stock if analysis else None,
        )
    return Settled(Settlement(round=round, price=price, customers=customers, firms=books), outcomes)


def closing_stocks(books: Mapping[str, Books]) -> dict[str, int]:
    """The market's whole state after a round."""
    return {name: int(firm.stock or 0) for name, firm in books.items()}


def share_customers(customers: int, offered: Sequence[int], rng: np.random.Generator) -> list[int]:
    """Split customers equally; those who find a firm sold out go to the firms with goods left."""
    sales = list(offered)
    open_firms = sorted(range(len(offered)), key=lambda firm: offered[firm], reverse=True)
    while open_firms and offered[open_firms[-1]] <= customers // len(open_firms):
        customers -= offered[open_firms.pop()]
    if open_firms:
        share, odd_customers = divmod(customers, len(open_firms))
        # Places are drawn for all firms, so a change to one offer does not reshuffle the rest.
        places = rng.random(len(offered))
        for rank, firm in enumerate(sorted(open_firms, key=lambda firm: places[firm])):
            sales[firm] = share + (rank < odd_customers)
    return sales


def _production(firm: FirmSpec, now: int, action: Advice) -> int:
    wanted = firm.plan.get(now, action.production or 0)
    return min(max(round(wanted), 0), firm.max_production)


def _customers(market: MarketSpec, seed: int, round: int) -> int:
    mean = value_at(market.customers, round)
    if market.demand == "exact":
        return int(mean)
    return int(derive_rng(seed, round, "", "customers").poisson(mean))


def _shrinkage(firm: FirmSpec, seed: int, round: int, stored: int) -> int:
    if not (stored and firm.shrinkage):
        return 0
    return int(derive_rng(seed, round, firm.name, "shrinkage").binomial(stored, firm.shrinkage))


def _signal(firm: FirmSpec, seed: int, round: int, stock: int, analysis: bool) -> int:
    level = signal_level(stock, firm.capacity)
    if analysis:
        return level
    is_right, side = derive_rng(seed, round, firm.name, "signal").random(2)
    if is_right < firm.signal_accuracy:
        return level
    neighbours = [near for near in (level - 1, level + 1) if 0 <= near <= len(SIGNAL_EDGES)]
    return neighbours[int(side * len(neighbours))]
