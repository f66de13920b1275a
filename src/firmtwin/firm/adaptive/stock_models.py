"""The candidate models of how a firm's stock moves, with their prior probabilities."""

from itertools import product
from typing import NamedTuple

import numpy as np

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
    rows = [
        # Until a count shows otherwise, the books are taken to be right.
        (10 + 200 * rate if trust == 1 and not reversion else 1, 0, trust, reversion, rate)
        for trust, rate, reversion in product((1, 0.7, 0.35, 0), (0.9, 0.4, 0.15, 0), (0, 0.07))
    ]
    rows += [(0.1, loss, 1, 0, 0) for loss in (0.03, 0.1, 0.3, 1)]
    prior, *others = np.array(rows).T.copy()
    return StockModels(prior / prior.sum(), *others)
