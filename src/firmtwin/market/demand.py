"""A simulated round's customers and prices, from the scenario, the seed and the round alone."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import exp, log

import numpy as np

from firmtwin.core.limits import MAX_MONEY, MAX_QUANTITY
from firmtwin.core.randomness import derive_rng
from firmtwin.market.scenarios.schema import FirmSpec, MarketSpec, Scenario, Varying, value_at

_SHOCK_MEMORY = 256
"""Rounds. At the highest persistence, under 1% of a shock is left by then."""


def variation(varying: Varying, seed: int, name: str, round: int, first_round: int) -> float:
    """The season's factor times a log-normal AR(1) shock with a mean of 1.

        u[t] = persistence u[t - 1] + noise e[t],  e ~ N(0, 1)

    It is summed afresh from the recent e, so a market needs no state beyond its stocks.

    >>> [variation(Varying(season=[0.5, 1.5]), 0, "", round, 0) for round in range(3)]
    [0.5, 1.5, 0.5]
    """
    factor = seasonal(varying.season, round)
    if not varying.noise:
        return factor
    block, place = divmod(round, _SHOCK_MEMORY)
    draws = np.concatenate([_draws(seed, name, block - 1), _draws(seed, name, block)])
    ages = np.arange(min(round - first_round + 1, _SHOCK_MEMORY))
    weights = varying.noise * varying.persistence**ages
    return factor * exp(weights @ draws[_SHOCK_MEMORY + place - ages] - weights @ weights / 2)


@lru_cache(maxsize=4096)
def _draws(seed: int, name: str, block: int) -> np.ndarray:
    return derive_rng(seed, block, name, "shocks").standard_normal(_SHOCK_MEMORY)


def seasonal(factors: Sequence[float], round: int) -> float:
    """The round's factor, of some that repeat from round 0."""
    return factors[round % len(factors)] if factors else 1.0


def own_prices(scenario: Scenario, round: int) -> dict[str, float]:
    """The prices of the firms that set their own."""
    return {
        firm.name: min(value_at(firm.price, round) * seasonal(firm.price_season, round), MAX_MONEY)
        for firm in scenario.firms
        if firm.price
    }


def price_changes(scenario: Scenario, prices: Mapping[str, float]) -> dict[str, float]:
    """ln(price / usual price), for the firms that set their own."""
    return {
        firm.name: log(prices[firm.name] / (firm.usual_price or firm.price[0]))
        for firm in scenario.firms
        if firm.price
    }


def price_response(firm: FirmSpec, changes: Mapping[str, float]) -> float:
    """Constant-elasticity demand: the product of (price / usual price) ^ elasticity."""
    power = sum(elasticity * changes[name] for name, elasticity in firm.elasticities.items())
    return exp(min(power, log(MAX_QUANTITY)))


def draw_customers(market: MarketSpec, mean: float, seed: int, now: int, name: str) -> float:
    """How many come to the market, or to the named firm."""
    mean = min(mean, MAX_QUANTITY)
    if market.demand == "poisson":
        return int(derive_rng(seed, now, name, "customers").poisson(mean))
    return mean if name and market.demand == "continuous" else round(mean)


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


def serve_in_order(customers: int, offered: Sequence[int], odd_to: int) -> list[int]:
    """Split customers equally, all odd ones to one firm; the unserved try each firm in turn.

    >>> serve_in_order(20, [9, 9, 4], odd_to=0)
    [9, 7, 4]
    """
    share, odd_customers = divmod(customers, len(offered))
    sales = [min(goods, share + odd_customers * (i == odd_to)) for i, goods in enumerate(offered)]
    unserved = customers - sum(sales)
    for firm, goods in enumerate(offered):
        more = min(unserved, goods - sales[firm])
        sales[firm] += more
        unserved -= more
    return sales
