"""Finds the length of a season in a series that has no dates to tell it."""

import math

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.compiled import compiled

Array = NDArray[np.float64]

_LONGEST = 53
"""A year of weeks."""
_IS_COMMON = np.isin(np.arange(_LONGEST + 1), (4, 7, 12, 24, 52))
"""Quarters, days, months, hours and weeks. They need less evidence than other lengths."""
_EVIDENCE = 3.6
_COMMON_EVIDENCE = 1.8
"""In standard normal deviates. Noise passes one of the five, or of the 47, about one time in 8."""


def season_length(values: Array, *, strict: bool = False) -> int:
    """The length whose slots best explain the values, or 0. NaN stands for a missing value.

    As in classical decomposition, a moving average one season long is taken off. The rest is
    scored by a one-way analysis of variance, with F turned into a normal deviate (Paulson 1942).
    A slot that was seen once is left out: it would explain any spike or closure perfectly.

    `strict` asks for more evidence, where dates make such a season unlikely.

    >>> season_length(np.resize([5.0, 9.0, 6.0, 2.0, 5.0], 30) + np.arange(30))
    5
    """
    if len(values) < 8:
        return 0
    return _best_length(values, 2.0 * strict, *np.zeros((4, len(values) + 1)))


@compiled
def _best_length(
    values: Array, margin: float, totals: Array, known: Array, sums: Array, visits: Array
) -> int:
    """The last four are zeros to work in: running sums and counts, in time and then by slot."""
    count, best, best_score = len(values), 0, margin
    for t in range(count):
        seen = not math.isnan(values[t])
        totals[t + 1] = totals[t] + (values[t] if seen else 0.0)
        known[t + 1] = known[t] + seen
    for length in range(2, min(min(_LONGEST, 2 * count // 3), count - 6) + 1):
        squares = 0.0
        for slot in range(length):
            sums[slot] = visits[slot] = 0.0
        for t in range(count):
            if not math.isnan(values[t]):
                low = min(max(t - length // 2, 0), count - length)
                high = low + length
                rest = values[t] - (totals[high] - totals[low]) / (known[high] - known[low])
                sums[t % length] += rest
                visits[t % length] += 1
                squares += rest * rest
        between, used, mean, repeated = 0.0, 0, 0.0, 0.0
        for slot in range(length):
            if visits[slot] > 1:
                between += sums[slot] ** 2 / visits[slot]
                used += 1
                mean += sums[slot]
                repeated += visits[slot]
            else:
                squares -= sums[slot] ** 2
        free = repeated - used
        within, between = squares - between, between - mean**2 / max(repeated, 1.0)
        if used < 2 or free < 4 or between <= 1e-18 * totals[count] ** 2:
            continue
        root = (between / (used - 1) / (max(within, 1e-6 * between) / free)) ** (1 / 3)
        a, b = 2 / (9 * (used - 1)), 2 / (9 * free)
        score = ((1 - b) * root - (1 - a)) / math.sqrt(b * root**2 + a)
        score -= _COMMON_EVIDENCE if _IS_COMMON[length] else _EVIDENCE
        if score > best_score:
            best, best_score = length, score
    return best
