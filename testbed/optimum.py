"""The most that the firm could earn in a market of the family, by dynamic programming."""

from functools import cache
from itertools import permutations
from types import SimpleNamespace

import numpy as np
from scipy.stats import binom, poisson

from firmtwin.core.randomness import derive_rng
from firmtwin.firm.interface import Advice
from firmtwin.market.simulated import settle, share_customers

_MOST_CUSTOMERS = 60


class _Warehouse:
    """The firm's stocks, offers and productions, as index arrays."""

    def __init__(self, spec):
        self.stocks = np.arange(spec.capacity + 1)
        self.offers = np.arange(spec.capacity + spec.max_production + 1)
        self._productions = np.arange(spec.max_production + 1)
        self._kept = binom.pmf(self.stocks, self.stocks[:, None], 1 - spec.shrinkage)
        self._spec = spec

    def stored(self, sales):
        return np.minimum(self.offers - sales, self._spec.capacity)

    def worth_of_storing(self, later):
        """By units stored, given the later rounds' worth by closing stock (the last axis)."""
        return (later - self._spec.holding_cost * self.stocks) @ self._kept.T

    def net(self, by_offer):
        """(..., stock, production), given the worth of each offer."""
        offers = self.stocks[:, None] + self._productions
        return by_offer[..., offers] - self._spec.unit_cost * self._productions


def clairvoyant(market, scenario):
    """The profit of a firm that knows its stock and every future customer, price and tie-break.

    Only the losses to shrinkage stay random, so with shrinkage this is an expectation.
    """
    house = _Warehouse(scenario.firms[0])
    later = np.zeros(len(house.stocks))
    for round in reversed(range(scenario.rounds)):
        max_price = market.max_prices[round]
        rivals = market.rivals_offers(max_price)
        customers = settle(scenario, market.seed, round, {}, {}).settlement.customers
        queue = _queue(derive_rng(market.seed, round, "", "queue").random(len(rivals) + 1))
        sold = np.array([share_customers(customers, [y, *rivals], queue) for y in house.offers])
        revenue = sold[:, 0] * np.maximum(max_price - sold.sum(axis=1), 0)
        by_offer = revenue + house.worth_of_storing(later)[house.stored(sold[:, 0])]
        later = house.net(by_offer).max(axis=-1)
    return float(later[0])


class Informed:
    """The best firm that cannot see the future, in a market with jumping demand.

    It knows the family's law, the last round, its true stock, and the last mean of customers and
    maximum price. A real firm knows less, so in expectation none earns more.
    """

    def __init__(self, market, scenario):
        self._market, self._scenario = market, scenario
        house = _Warehouse(scenario.firms[0])
        revenue, storing = _round_law(market, house)
        later = np.zeros((len(market.MEANS), len(market.MAX_PRICES), len(house.stocks)))
        self._values = []
        for _ in range(scenario.rounds):
            worth = revenue + np.einsum("mays,mas->may", storing, house.worth_of_storing(later))
            for axis, chance in enumerate((market.MEAN_CHANGE, market.PRICE_CHANGE)):
                worth += chance * (worth.mean(axis=axis, keepdims=True) - worth)
            self._values.insert(0, house.net(worth))
            later = self._values[0].max(axis=-1)

    def values(self, round, stock, *, knows_end=True):
        """Each production's expected profit from this round on."""
        last, market = max(round - 1, 0), self._market
        mean = int(market.means[last] - market.MEANS[0])
        max_price = int(market.max_prices[last] - market.MAX_PRICES[0])
        return self._values[round * knows_end][mean, max_price, stock]

    def profit(self, *, knows_end):
        market, scenario = self._market, self._scenario
        stock, profit = 0, 0.0
        for round in range(scenario.rounds):
            own = int(self.values(round, stock, knows_end=knows_end).argmax())
            settled = market.settle(scenario, round, stock, Advice(production=own))
            books = settled.settlement.firms[scenario.firms[0].name]
            stock, profit = books.stock, profit + books.profit
        return profit

    def shortfall(self, books):
        """What a run's productions gave up in expectation: far less noisy than its profit."""
        stock, total = 0, 0.0
        for round, entry in enumerate(books):
            values = self.values(round, stock)
            total += values.max() - values[entry.production]
            stock = entry.stock
        return total


def _round_law(market, house):
    """Expected revenue (mean, max price, offer), and the law of what is stored (..., stored)."""
    customers = np.arange(_MOST_CUSTOMERS)
    arrivals = poisson.pmf(customers, market.MEANS[:, None] * len(market.costs))
    revenue, storing = [], []
    for max_price in market.MAX_PRICES:
        rivals = tuple(sorted(market.rivals_offers(max_price)))
        sales = _sales(rivals, len(house.offers))
        price = np.maximum(
            max_price - np.minimum(customers[:, None], house.offers + sum(rivals)), 0
        )
        revenue.append(arrivals @ (sales.mean(axis=0) * price))
        stored = (house.stored(sales)[..., None] == house.stocks).mean(axis=0)
        storing.append(np.tensordot(arrivals, stored, 1))
    return np.stack(revenue, axis=1), np.stack(storing, axis=1)


@cache
def _sales(rivals, offers):
    """The firm's sales, (tie-break, customers, offer)."""
    return np.array(
        [
            [
                [share_customers(count, [y, *rivals], queue)[0] for y in range(offers)]
                for count in range(_MOST_CUSTOMERS)
            ]
            for queue in map(_queue, permutations(range(len(rivals) + 1)))
        ]
    )


def _queue(places):
    """A generator whose one draw is fixed."""
    return SimpleNamespace(random=lambda _: places)
