"""The four-level stock signal, whose accuracy the firm has to learn."""

from collections.abc import Sequence

import numpy as np

from firmtwin.firm.adaptive.stock_filter import Array
from firmtwin.firm.interface import SIGNAL_EDGES

_LEVELS = len(SIGNAL_EDGES) + 1
_NEAR = np.eye(_LEVELS, k=1) + np.eye(_LEVELS, k=-1)
_RIGHT, _WRONG = np.eye(_LEVELS), _NEAR / _NEAR.sum(axis=0)
_MEMORY = 0.998
"""An accuracy can change in a fork, so about the last 500 signals count."""
_STRAY = 1e-4
"""The chance of a signal two levels off, which a past replayed under another capacity can hold."""


class StockSignal:
    """Right with some chance, else one level off. That chance has a Beta(3, 1) prior."""

    def __init__(self, capacity: float, bands: Sequence[float] | None) -> None:
        self.edges = np.array(bands or [share * capacity for share in SIGNAL_EDGES], dtype=float)
        self._right = self._seen = 0.0

    @property
    def accuracy(self) -> float:
        return (3 + self._right) / (4 + self._seen)

    def likelihood(self, signal: int) -> Array:
        """p(signal | level), for each true level."""
        if signal not in range(_LEVELS):
            return np.ones(_LEVELS)
        accuracy = self.accuracy
        return np.asarray(accuracy * _RIGHT[signal] + (1 - accuracy) * _WRONG[signal] + _STRAY)

    def learn(self, signal: int, posterior: Array) -> None:
        """Count the signal as right in so far as the posterior, (stocks, chances), agrees."""
        agrees = self.edges.searchsorted(posterior[0]) == signal
        self._right = _MEMORY * self._right + float(posterior[1] @ agrees)
        self._seen = _MEMORY * self._seen + 1
