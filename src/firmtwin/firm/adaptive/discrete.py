"""A distribution on a few points: the form in which beliefs reach the planner and the user."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmtwin.firm.interface import Distribution, Interval

Array = NDArray[np.float64]

_EDGES = np.array([0, 0.002, 0.01, 0.03, *np.linspace(0.07, 0.93, 16), 0.97, 0.99, 0.998, 1])
SHARES = np.diff(_EDGES)
LEVELS = _EDGES[:-1] + SHARES / 2
"""Quantiles at these levels, with these shares, stand in for a continuous distribution."""
INTERVAL_SIGMAS = 1.28
"""Half an 80% interval, in a Gaussian's deviations."""


class Discrete(NamedTuple):
    """Ascending values and their probabilities."""

    values: Array
    probabilities: Array

    @classmethod
    def certain(cls, value: float) -> "Discrete":
        return cls(np.array([float(value)]), np.ones(1))

    @classmethod
    def of(cls, values: Array, weights: Array) -> "Discrete":
        """From weighted points in any order; equal points become one."""
        distinct, place = np.unique(values, return_inverse=True)
        merged = np.bincount(place.ravel(), weights.ravel())
        keep = merged > 1e-7 * merged.sum()
        return cls(distinct[keep], merged[keep] / merged[keep].sum())

    @property
    def mean(self) -> float:
        # Measured from the first value, so that certainty gives that value to the last bit.
        return float(self.values[0] + self.probabilities @ (self.values - self.values[0]))

    @property
    def deviation(self) -> float:
        return float(np.sqrt(self.probabilities @ (self.values - self.mean) ** 2))

    @property
    def median(self) -> float:
        return float(self.quantiles(np.array([0.5]))[0])

    def quantiles(self, levels: Array) -> Array:
        places = np.searchsorted(np.cumsum(self.probabilities), levels)
        return self.values[np.minimum(places, len(self.values) - 1)]

    def interval(self) -> Interval:
        low, high = self.quantiles(np.array([0.1, 0.9]))
        return Interval(low=low, high=high)

    def at_most(self, points: int) -> "Discrete":
        """Neighbours merged into so many points. The mean stays."""
        if len(self.values) <= points:
            return self
        middles = np.cumsum(self.probabilities) - self.probabilities / 2
        # Arcsine spacing keeps detail in the tails.
        groups = (np.arccos(np.clip(1 - 2 * middles, -1, 1)) / np.pi * (points - 1e-6)).astype(int)
        shares = np.bincount(groups, self.probabilities).astype(float)
        totals = np.bincount(groups, self.probabilities * self.values)
        return Discrete(totals[shares > 0] / shares[shares > 0], shares[shares > 0])

    def record(self) -> Distribution:
        short = self.at_most(40)
        return Distribution(
            values=short.values.tolist(), probabilities=short.probabilities.tolist()
        )
