"""How stored goods go missing: each unit is lost with a chance that the firm has to learn."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import binom, ndtr, ndtri

from firmtwin.firm.adaptive.discrete import Array

RATES = np.array([0.0, *np.geomspace(0.004, 0.7, 14)])
_LEANING = 1 / (1 + (RATES[1:] / 0.15) ** 2) / (1 + 0.01 / RATES[1:])
RATE_PRIOR = np.array([0.5, *(0.5 * _LEANING / _LEANING.sum())])
MOST_POINTS = 17
_RATE_WIDTH = 0.12
"""Each rate stands for its neighbourhood. Among millions of units that is the main doubt."""


def loss_variance(stored: Array, rate: Array) -> Array:
    return stored * rate * (1 - rate) + (_RATE_WIDTH * rate * stored) ** 2


def shrink(stored: Array, weights: Array, points: int) -> tuple[Array, Array]:
    """The stocks that can remain, (rates, points), and their chances, (rates, sources, points).

    Small stocks are followed unit by unit. Large ones get a lattice for each rate, laid over
    the range that `weights` makes plausible.
    """
    if stored.max() < points:
        lattice = np.tile(np.arange(points, dtype=float), (len(RATES), 1))
        return lattice, _exactly(stored, points)
    mean, deviation = _remainder(stored)
    plausible = weights >= 1e-4 * weights.max(axis=1, keepdims=True)
    most = np.where(plausible, np.minimum(mean + 3.5 * deviation + 0.5, stored), 0)
    least = np.where(plausible, mean - 3.5 * deviation, np.inf)
    high = np.floor(most.max(axis=1, keepdims=True))
    low = np.clip(np.floor(least.min(axis=1, keepdims=True)), 0, high)
    step = np.maximum(np.ceil((high - low) / (points - 1)), 1)
    lattice = np.minimum(low + step * np.arange(points), high)
    edges = np.where(lattice < high, (lattice + np.roll(lattice, -1, axis=1)) / 2, np.inf)
    below = ndtr((edges[:, None, :] - mean[:, :, None]) / deviation[:, :, None])
    return lattice, np.diff(below, axis=2, prepend=0)


def chance_of(count: float, stored: Array, step: Array, points: int) -> Array:
    """p(this count remains | stored, rate), where `stored` lies on lattices of the given steps."""
    if max(stored.max(), count) < points:
        return _exactly(stored, points)[:, :, int(count)]
    mean, deviation = _remainder(stored)
    deviation = np.hypot(deviation, (step - 1) / 2)
    distance = -np.abs(count - mean)
    return np.asarray(ndtr((distance + 0.5) / deviation) - ndtr((distance - 0.5) / deviation))


def draw_remainder(stored: Array, rates: NDArray[np.intp], luck: Array) -> Array:
    """What remains, by inverting the distribution at `luck`. `rates` index `RATES`."""
    few = _binomial(MOST_POINTS)[rates, np.minimum(stored, MOST_POINTS - 1).astype(int)]
    deviation = np.sqrt(loss_variance(stored, RATES[rates]))
    many = np.round(stored * (1 - RATES[rates]) + deviation * ndtri(luck.clip(1e-12)))
    kept = np.where(stored < MOST_POINTS, (few.cumsum(axis=1) <= luck[:, None]).sum(axis=1), many)
    return np.asarray(np.clip(kept, 0, stored))


def _remainder(stored: Array) -> tuple[Array, Array]:
    rates = RATES[:, None]
    return stored * (1 - rates), np.sqrt(loss_variance(stored, rates)) + 1e-6


def _exactly(stored: Array, points: int) -> Array:
    return np.asarray(_binomial(points)[np.arange(len(RATES))[:, None], stored.astype(int)])


@cache
def _binomial(points: int) -> Array:
    """p(kept | rate, stored), (rates, stored, kept)."""
    rate, stored, kept = RATES[:, None, None], np.arange(points)[:, None], np.arange(points)
    return np.asarray(binom(stored, kept) * (1 - rate) ** kept * rate ** np.abs(stored - kept))
