"""Feeds from markets whose truth is known. They share no code with the product's simulator."""

import numpy as np


def drifting(rng, persistence, size, shape):
    """AR(1) series along the first axis, with a standard deviation of `size`."""
    series = rng.normal(0, size, shape)
    for t in range(1, len(series)):
        series[t] = persistence * series[t - 1] + (1 - persistence**2) ** 0.5 * series[t]
    return series


class CournotMarket:
    """P = a - b Q, where a and every firm's unit cost drift. The firms are A, B and so on.

    `nash` firms see this period's shocks and play the equilibrium. `best-reply` firms move part of
    the way to the best reply to the last period. `unreactive` firms follow demand and their own
    cost, and ignore their rivals.
    """

    KINDS = ("nash", "best-reply", "unreactive")
    FUTURE = 30

    def __init__(self, seed, *, kind=None, periods=None, cost_shocks=None):
        rng = np.random.default_rng(seed)
        self.kind = kind or self.KINDS[seed % len(self.KINDS)]
        self.periods = periods or int(rng.integers(80, 261))
        self.names = list("ABCDE"[: rng.integers(2, 6)])
        shape = self.periods + self.FUTURE, len(self.names)
        top = 10 ** rng.uniform(0, 3)
        self.slope = top / 10 ** rng.uniform(2, 5)
        season = rng.choice([0, 0.05]) * np.sin(2 * np.pi * np.arange(shape[0]) / 12)
        shocks = drifting(rng, rng.uniform(0, 0.9), rng.uniform(0.02, 0.06), shape[0])
        self.tops = top * (1 + season + shocks)
        persistence, size = rng.uniform(0, 0.9), rng.uniform(0.08, 0.2)
        size = size if cost_shocks is None else cost_shocks
        costs = drifting(rng, persistence, size, (shape[0], 1))
        costs = costs + drifting(rng, persistence, size / 5, shape)
        self.costs = top * rng.uniform(0.25, 0.3, shape[1]) * np.exp(costs)
        self.slips = np.exp(rng.normal(0, 0.02, shape))

    def play(self, demand=1.0, unit_cost=1.0, sales_of_a=None):
        """Sales, prices and costs. The changes hold in the future: `sales_of_a` is a path."""
        count = len(self.names)
        sales, prices = np.zeros_like(self.costs), np.zeros(len(self.tops))
        costs = self.costs.copy()
        costs[self.periods :] *= unit_cost
        for t, (top, cost) in enumerate(zip(self.tops, costs, strict=True)):
            is_future = t >= self.periods
            slope = self.slope / (demand if is_future else 1)
            forced = sales_of_a[t] if is_future and sales_of_a is not None else None
            if self.kind == "unreactive":
                wanted = (top - cost) / (slope * (count + 1))
            elif self.kind == "best-reply" and t:
                reply = ((prices[t - 1] - cost) / slope + sales[t - 1]) / 2
                wanted = sales[t - 1] + 2 / (count + 1) * (reply - sales[t - 1])
            else:
                free = cost if forced is None else cost[1:]
                price = (top - slope * (forced or 0) + free.sum()) / (len(free) + 1)
                wanted = (price - cost) / slope
            sales[t] = np.maximum(wanted, 0) * self.slips[t]
            sales[t, 0] = sales[t, 0] if forced is None else forced
            prices[t] = top - slope * sales[t].sum()
        return sales, prices, costs

    def future_profits(self, **changes):
        """Each firm's mean profit over the future."""
        sales, prices, costs = self.play(**changes)
        profits = (sales * (prices[:, None] - costs))[self.periods :].mean(axis=0)
        return dict(zip(self.names, profits, strict=True))

    def rows(self, with_costs=True):
        """The past, as a feed."""
        sales, prices, costs = self.play()
        return [
            {"period": t + 1, "firm": name, "sales": sales[t, i], "price": prices[t]}
            | ({"unit_cost": costs[t, i]} if with_costs else {})
            for t in range(self.periods)
            for i, name in enumerate(self.names)
        ]


class ShelfMarket:
    """Products with prices of their own, and ln q = c + E ln p + shocks for a matrix E.

    Prices are a mark-up on drifting costs, with occasional deals. With `pricing_to_demand` they
    also rise with the period's demand, which misleads least squares.
    """

    def __init__(self, seed, *, periods=156, pricing_to_demand=0.0):
        rng = np.random.default_rng(seed)
        self.names = ["Alder", "Birch", "Cedar", "Elm", "Fir"][: rng.integers(3, 6)]
        count = len(self.names)
        self.elasticities = rng.uniform(0, 1.5 / count, (count, count))
        np.fill_diagonal(self.elasticities, rng.uniform(-4, -1.5, count))
        shocks = drifting(rng, rng.uniform(0, 0.7), 0.15, (periods, count))
        shocks += drifting(rng, 0.8, 0.08, (periods, 1))
        costs = drifting(rng, 0.6, 0.1, (periods, count))
        moves = costs + pricing_to_demand * shocks - 0.2 * (rng.random((periods, count)) < 0.1)
        usual = rng.uniform(1, 4, count)
        self.prices, self.costs = usual * np.exp(moves), 0.6 * usual * np.exp(costs)
        self.sales = rng.uniform(200, 2000, count) * np.exp(moves @ self.elasticities.T + shocks)

    def rows(self, with_costs=True):
        """The feed."""
        return [
            {"period": t + 1, "firm": name, "sales": round(sold[i]), "price": self.prices[t, i]}
            | ({"unit_cost": self.costs[t, i]} if with_costs else {})
            for t, sold in enumerate(self.sales)
            for i, name in enumerate(self.names)
        ]
