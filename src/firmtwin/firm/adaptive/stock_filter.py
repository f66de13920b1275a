"""One round of a point-mass filter over the stock, for each of several stock models."""

from math import ceil, exp, floor, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.compiled import compiled, inner

Array = NDArray[np.float64]

POINTS = 17
"""Stocks of up to 16 units are followed exactly, and larger ones on a lattice of this size."""
_FEW_LOST = 4.0
"""Up to this mean, `POINTS` terms of the binomial law hold all but a millionth of a loss."""
_RATE_WIDTH = 0.12
"""Each loss rate stands for its neighbours on the grid. In a large stock that is the main doubt."""
_MODEL_CHANGE = 2e-4
"""The chance in a round that another model takes over, so that none is ruled out for good."""
_NEGLIGIBLE = 1e-6
_IMPOSSIBLE = 1e-30


class Lattice(NamedTuple):
    """p(stock | model): the first `sizes[k]` columns of row k hold model k's points."""

    stocks: Array
    chances: Array
    sizes: NDArray[np.int64]
    widths: Array
    """The distance between a model's points."""


class Evidence(NamedTuple):
    """What a round showed, and how exactly."""

    if_met: float
    """The likelihood of the sales if goods were left, p(demand = sales)."""
    if_sold_out: float
    """And if none were, P(demand >= sales)."""
    expired: float
    counted: float
    """The closing stock as counted, or NaN."""
    tolerance: float
    """How far a count may lie from a right model. Zero where the books are exact."""
    blur: float
    """How far from empty the books may be in a sell-out."""
    capacity: float
    binomial: bool
    """Each whole unit is lost by chance. Otherwise a model loses exactly its share."""


@compiled
def filter_round(
    lattice: Lattice,
    weights: Array,
    loss_rates: Array,
    changes: Array,
    seen: Evidence,
    signal: Array,
    edges: Array,
) -> tuple[float, float]:
    """Bayes' rule for each model, in place, with the weights left unnormalised.

    Returns p(outcome) and P(sold out | outcome).

    `changes` is each model's arrivals less sales. `signal` is the likelihood of the stock signal
    in each of the bands that `edges` bound.
    """
    stocks, chances, sizes, widths = lattice
    closing, shares = np.zeros(POINTS**2 + 1), np.zeros(POINTS**2 + 1)
    evidence = sold_out = 0.0
    # A replayed past can hold what the model rules out, and real books often do. A count judges
    # them by its own likelihood.
    unexplained = 1e-9 if seen.binomial else 1.0 if seen.tolerance else 1e-3
    for model in range(len(weights)):
        width, emptied, found = max(widths[model], seen.blur), 0.0, int(np.int64(0))
        for point in range(sizes[model]):
            left, chance = stocks[model, point] + changes[model], chances[model, point]
            emptied += chance * max(1 - abs(left) / width, 0.0) / width * seen.if_sold_out
            some_left = min(max(left / width, unexplained), 1.0)
            stored = min(max(left - seen.expired, 0.0), seen.capacity)
            share = chance * some_left * seen.if_met
            found = _shrink(stored, loss_rates[model], share, seen, closing, shares, found)
        closing[found], shares[found] = 0.0, emptied
        total = _IMPOSSIBLE
        for child in range(found + 1):
            band = 0
            while band < len(edges) and closing[child] > edges[band]:
                band += 1
            shares[child] *= signal[band]
            if not np.isnan(seen.counted):
                miss = abs(closing[child] - seen.counted)
                shares[child] *= _count_likelihood(miss, closing[child], loss_rates[model], seen)
            total += shares[child]
        sold_out += weights[model] * shares[found]
        weights[model] *= total
        evidence += weights[model]
        if np.isnan(seen.counted):
            _gather(closing[: found + 1], shares[: found + 1], lattice, model, seen.binomial)
        else:
            stocks[model, 0], chances[model, 0], sizes[model] = seen.counted, 1.0, 1
            widths[model] = 1.0 if seen.binomial else 0.0
    return evidence, sold_out / evidence


@inner
def _deviation(stored: float, rate: float) -> float:
    return sqrt(stored * rate * (1 - rate) + (_RATE_WIDTH * rate * stored) ** 2)


@inner
def _shrink(
    stored: float, rate: float, share: float, seen: Evidence, closing: Array, shares: Array, at: int
) -> int:
    """Write what can remain of a stored stock from place `at` on. Returns the next free place."""
    if not (seen.binomial and rate and stored):
        closing[at], shares[at] = stored * (1 - rate), share
        return at + 1
    if stored * rate <= _FEW_LOST or stored < POINTS:
        share *= (1 - rate) ** stored
        terms = int(min(stored + 1, POINTS))
        for lost in range(terms):
            closing[at + lost], shares[at + lost] = stored - lost, share
            share *= (stored - lost) / (lost + 1) * rate / (1 - rate)
        return at + terms
    deviation = _deviation(stored, rate)
    for step in range(7):
        remaining = floor(stored * (1 - rate) + (step - 3) * deviation + 0.5)
        closing[at + step] = min(max(remaining, 0.0), stored)
        shares[at + step] = share * exp(-((step - 3) ** 2) / 2) / sqrt(2 * np.pi)
    return at + 7


@inner
def _count_likelihood(miss: float, closing: float, rate: float, seen: Evidence) -> float:
    if seen.tolerance:
        # Lomax errors: books that balance exactly win at once, and one bad count is forgiven.
        return 1 / (1 + miss / seen.tolerance) ** 2
    stored = closing / (1 - rate)
    width = 1.0 if stored * rate <= _FEW_LOST or stored < POINTS else _deviation(stored, rate)
    return max(1 - miss / width, 0.0) / width + 1e-18


@inner
def _gather(closing: Array, shares: Array, lattice: Lattice, model: int, binomial: bool) -> None:
    """Put weighted stocks on the model's lattice, each split so that the mean stays."""
    stocks, chances = lattice.stocks[model], lattice.chances[model]
    least = 0.0
    for share in shares:
        least = max(least, _NEGLIGIBLE * share)
    low, high, total, kept = np.inf, 0.0, 0.0, 0
    for child in range(len(shares)):
        if shares[child] >= least:
            low, high = min(low, closing[child]), max(high, closing[child])
            closing[kept], shares[kept] = closing[child], shares[child] + _IMPOSSIBLE**2
            total += shares[kept]
            kept += 1
    if kept <= POINTS and not binomial:
        for child in range(kept):
            stocks[child], chances[child] = closing[child], shares[child] / total
        lattice.sizes[model], lattice.widths[model] = kept, 0.0
        return
    width = (high - low) / (POINTS - 1)
    width = max(ceil(width), 1.0) if binomial else width + _IMPOSSIBLE
    size = min(ceil((high - low) / width) + 1, POINTS)
    for point in range(size):
        stocks[point], chances[point] = min(low + point * width, high), 0.0
    for child in range(kept):
        below = min(int((closing[child] - low) / width), size - 1)
        above = min(below + 1, size - 1)
        span = stocks[above] - stocks[below]
        part = (closing[child] - stocks[below]) / span if span else 0.0
        chances[below] += (1 - part) * shares[child] / total
        chances[above] += part * shares[child] / total
    lattice.sizes[model], lattice.widths[model] = size, width


@compiled
def carry_on(
    lattice: Lattice, prior: Array, loss_rates: Array, weights: Array, means: Array, memory: float
) -> tuple[float, float]:
    """Forget part of the evidence on the models. Returns the expected stock and loss rate."""
    total = stock = loss_rate = 0.0
    for model in range(len(weights)):
        if memory < 1:
            weights[model] = prior[model] * (weights[model] / prior[model]) ** memory
        total += weights[model]
    for model in range(len(weights)):
        weights[model] = (1 - _MODEL_CHANGE) * weights[model] / total + _MODEL_CHANGE * prior[model]
        means[model] = 0.0
        for point in range(lattice.sizes[model]):
            means[model] += lattice.stocks[model, point] * lattice.chances[model, point]
        stock += weights[model] * means[model]
        loss_rate += weights[model] * loss_rates[model]
    return stock, loss_rate


@compiled
def mixture(lattice: Lattice, weights: Array) -> Array:
    """All models' points together: rows of stocks and of their probabilities, in no order."""
    points = np.zeros((2, len(weights) * POINTS))
    place = 0
    for model in range(len(weights)):
        for point in range(lattice.sizes[model]):
            points[0, place] = lattice.stocks[model, point]
            points[1, place] = weights[model] * lattice.chances[model, point]
            place += 1
    return points[:, :place]
