"""The four-level stock signal, whose accuracy the firm has to learn."""

import numpy as np

from firmtwin.firm.adaptive.discrete import Array
from firmtwin.firm.interface import SIGNAL_EDGES

_LEVELS = len(SIGNAL_EDGES) + 1
_NEAR = np.eye(_LEVELS, k=1) + np.eye(_LEVELS, k=-1)
_WHEN_WRONG = _NEAR / _NEAR.sum(axis=0)
_MEMORY = 0.998
_STRAY = 1e-4


class StockSignal:
    """Right with some chance, else one level off. Beta counts follow that chance."""

    def __init__(self, capacity: float) -> None:
        self._edges = np.array(SIGNAL_EDGES) * capacity
        self._right = self._seen = 0.0

    @property
    def accuracy(self) -> float:
        return (3 + self._right) / (4 + self._seen)

    def likelihood(self, stocks: Array) -> Array:
        """p(signal | stock), (signals, *stocks.shape)."""
        table = self.accuracy * np.eye(_LEVELS) + (1 - self.accuracy) * _WHEN_WRONG + _STRAY
        return np.asarray(table[:, np.searchsorted(self._edges, stocks)] / (1 + _LEVELS * _STRAY))

    def learn(self, signal: int, stocks: Array, posterior: Array) -> None:
        """Count the signal as right in so far as the posterior agrees with it."""
        agrees = np.searchsorted(self._edges, stocks) == signal
        self._right = _MEMORY * self._right + float(posterior[agrees].sum())
        self._seen = _MEMORY * self._seen + 1
