"""The candidate models of how a firm's stock moves, with their prior probabilities."""

from itertools import product
from typing import NamedTuple

import numpy as np

from firmtwin.core.compiled import compiled
from firmtwin.firm.adaptive.stock_filter import Array


class StockModels(NamedTuple):
    """stock' = (1 - loss) (stock + trust (arrivals - sales) + gap + reversion (usual - stock))."""

    prior: Array
    loss: Array
    trust: Array
    reversion: Array
    gap_rate: Array
    """How fast the model learns its gap: what the books leave out in a round."""


def exact_books(capacity: float) -> StockModels:
    """A simulated firm: only the chance that a stored unit is lost is unknown."""
    # A large warehouse can tell close rates apart, and feels small ones.
    rates = np.geomspace(5e-4, 0.7, 42) if capacity > 50 else np.geomspace(4e-3, 0.7, 14)
    # Even odds of no loss at all; otherwise rates of 1% to 15% are the likeliest.
    leaning = 1 / (1 + (rates / 0.15) ** 2) / (1 + 0.01 / rates)
    prior = np.array([0.5, *(0.5 * leaning / leaning.sum())])
    zeros = np.zeros(len(prior))
    return StockModels(prior, np.array([0.0, *rates]), zeros + 1, zeros, zeros)


def real_books() -> StockModels:
    """A real firm, whose books may leave out trade, waste, or all that was not sold."""
    rows: list[tuple[float, ...]] = [
        # Until a count shows otherwise, the books are taken to be right.
        (10 + 200 * rate if trust == 1 and not reversion else 1, 0, trust, reversion, rate)
        for trust, rate, reversion in product((1, 0.7, 0.35, 0), (0.9, 0.4, 0.15, 0), (0, 0.07))
    ]
    rows += [(0.1, loss, 1, 0, 0) for loss in (0.03, 0.1, 0.3, 1)]
    prior, *others = np.array(rows).T.copy()
    return StockModels(prior / prior.sum(), *others)


@compiled
def changes(
    models: StockModels, stocks: Array, gaps: Array, flow: float, usual: float, size: float
) -> Array:
    """Each model's change of stock before losses. `flow` is arrivals less sales; NaN is unknown.

    Until the first count there is no usual stock, and every model goes by the books.
    """
    change = np.zeros(len(stocks))
    for k in range(len(stocks)):
        if not np.isnan(usual):
            change[k] = models.reversion[k] * (usual - stocks[k])
        if not np.isnan(flow):
            change[k] += flow if np.isnan(usual) else models.trust[k] * flow + gaps[k] * size
    return change


@compiled
def learn_count(
    models: StockModels,
    weights: Array,
    stocks: Array,
    gaps: Array,
    figures: tuple[float, float, float, float, float],
) -> tuple[float, float]:
    """Learn the gaps, in place. Returns the mix's error and the models' mean absolute error.

    `seen` and `booked` are the changes in a round since the last count, as shares of the size.
    """
    count, expired, seen, booked, least_rate = figures
    error = absolute = 0.0
    for k in range(len(stocks)):
        miss = max(stocks[k] - expired, 0.0) * (1 - models.loss[k]) - count
        error, absolute = error + weights[k] * miss, absolute + weights[k] * abs(miss)
        if models.gap_rate[k] and not np.isnan(booked):
            rate = max(models.gap_rate[k], least_rate)
            gaps[k] += rate * (seen - models.trust[k] * booked - gaps[k])
    return error, absolute
