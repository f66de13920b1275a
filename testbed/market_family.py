"""Seeded random markets in which one firm faces rivals who always offer their Nash quantity."""

from typing import NamedTuple

import numpy as np

from firmtwin.firm.driver import Firm
from firmtwin.firm.interface import Advice
from firmtwin.market.cournot import nash_quantities
from firmtwin.market.scenarios.schema import parse_scenario
from firmtwin.market.simulated import settle
from firmtwin.runs.profiles import scenario_profiles

ROUNDS = 100
FIRM = "firm-0"


class Market(NamedTuple):
    """The first cost is that of the firm under study. `means` are customers per firm."""

    seed: int
    costs: list[float]
    means: list[float]
    max_prices: list[float]
    size: int = 1
    """Every quantity is so many times larger, and the demand line as much flatter."""

    # What is redrawn, and its chance in a round.
    MEANS, MEAN_CHANGE = np.arange(1, 9), 0.1
    MAX_PRICES, PRICE_CHANGE = np.arange(26, 46), 0.04

    def scenario(self, model, *, rivals=None, **settings):
        """`rivals` names their model; without one they are left for `play` to drive."""
        own = {"capacity": 10 * self.size, "max_production": 6 * self.size}
        own["analysis_cost"] = float(self.size)
        firms = [
            own | {"name": f"firm-{i}", "unit_cost": cost} for i, cost in enumerate(self.costs)
        ]
        firms[0] |= {"model": model, **settings}
        for rival in firms[1:]:
            rival |= {"model": rivals or "static"}
            rival |= settings if rivals else {"max_production": 100 * self.size}
        market = {
            "max_price": dict(enumerate(self.max_prices)),
            "slope": 1 / self.size,
            "customers": {t: m * len(firms) * self.size for t, m in enumerate(self.means)},
            "demand": "poisson",
        }
        return parse_scenario({"rounds": len(self.means), "market": market, "firms": firms})

    def rivals_offers(self, max_price):
        return [int(q + 0.5) for q in nash_quantities(max_price, 1 / self.size, self.costs)[1:]]

    def settle(self, scenario, round, stock, advice):
        offers = zip(scenario.firms[1:], self.rivals_offers(self.max_prices[round]), strict=True)
        actions = {rival.name: Advice(production=offer) for rival, offer in offers}
        return settle(scenario, self.seed, round, {FIRM: stock}, actions | {FIRM: advice})


def _redrawn(rng, choices, chance, rounds):
    draws, fresh = rng.choice(choices, rounds), rng.random(rounds) < chance
    return draws[np.maximum.accumulate(fresh * np.arange(rounds))].astype(float).tolist()


def draw_market(seed, demand="jumping", size=1, rounds=ROUNDS):
    """Two firms with costs of 15 to 18, or three with 12 to 15."""
    rng = np.random.default_rng(seed)
    costs = rng.uniform(15, 18, 2) if rng.random() < 0.5 else rng.uniform(12, 15, 3)
    max_prices = _redrawn(rng, Market.MAX_PRICES, Market.PRICE_CHANGE, rounds)
    if demand == "jumping":
        means = _redrawn(rng, Market.MEANS, Market.MEAN_CHANGE, rounds)
    elif demand == "seasonal":
        phase = np.arange(rounds) / rng.choice([7, 12, 26, 52]) + rng.random()
        means = (4.5 + 3.5 * np.sin(2 * np.pi * phase)).tolist()
    else:
        means = np.linspace(*rng.permutation([1.0, 8.0]), rounds).tolist()
    return Market(seed, costs.tolist(), means, max_prices, size)


def play(market, scenario, firm=None):
    """Yield the firm, its decision and its books for each round. The firm has seen the round."""
    firm = firm or Firm(scenario_profiles(scenario, market.seed)[0])
    stock = 0
    for round in range(scenario.rounds):
        decision = firm.decision
        settled = market.settle(scenario, round, stock, decision.advice)
        books = settled.settlement.firms[FIRM]
        stock = books.stock
        firm.advance(settled.outcomes[FIRM])
        yield firm, decision, books
