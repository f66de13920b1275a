"""Streaming Random Patches on what the linear members miss, such as a deal with a display."""

import math
from typing import Any

Features = dict[str, float]

_FEWEST_EXAMPLES = 10
"""No trees are built, and river is not imported, until there are so many periods to learn from."""
_MOST_ERROR = 1.5
"""On the log scale: an error beyond a factor of 4.5 counts as that much."""
_RIDGE = 0.1
"""The trees are trusted only once they have explained about one error of 30%."""
_MEMORY = 0.99
"""Trust rests on about the last hundred promotions."""


class ResidualTrees:
    """An SRP ensemble (Gomes, Read and Bifet 2019) that learns r = log(demand / linear forecast).

    The forecast is multiplied by exp(trust x predicted r). `trust` is the slope of the past r on
    what the trees had predicted for them, kept within [0, 1], so useless trees change nothing.

    >>> trees, both = ResidualTrees(seed=0), {"deal": 1.0, "display": 1.0}
    >>> for _ in range(40):
    ...     trees.learn(both, 0.5)
    >>> round(math.log(trees.factor(both)), 1)
    0.5
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._names: tuple[str, ...] = ()
        self._waiting: list[tuple[Features, float]] = []
        self._srp: Any = None
        self._agreement = self._size = 0.0

    def factor(self, features: Features) -> float:
        """What to multiply the linear forecast by."""
        trust = min(self._agreement / (self._size + _RIDGE), 1.0)
        if trust <= 0 or tuple(features) != self._names:
            return 1.0
        return math.exp(trust * self._predict(features))

    def learn(self, features: Features, log_ratio: float) -> None:
        """Take in a period. One with no features costs nothing."""
        if not features:
            return
        if tuple(features) != self._names:
            # SRP deals its features out once, so a new feature needs new trees.
            self._names, self._waiting, self._srp = tuple(features), [], None
            self._agreement = self._size = 0.0
        target = min(max(log_ratio, -_MOST_ERROR), _MOST_ERROR)
        if self._srp is not None:
            guess = self._predict(features)
            self._agreement = _MEMORY * self._agreement + guess * target
            self._size = _MEMORY * self._size + guess**2
        self._waiting.append((features, target))
        if self._srp is None and len(self._waiting) == _FEWEST_EXAMPLES:
            self._srp = _build(self._seed, len(features))
        while self._srp is not None and self._waiting:
            self._srp.learn_one(*self._waiting.pop(0))

    def _predict(self, features: Features) -> float:
        return min(max(float(self._srp.predict_one(features)), -_MOST_ERROR), _MOST_ERROR)


def _build(seed: int, features: int) -> Any:
    """Three shallow trees with linear leaves, which split readily since examples are few."""
    from river import ensemble, linear_model, optim, tree

    # Features lie within [-1, 1], so this rate keeps a leaf from overshooting.
    rate = min(0.1, 0.4 / features)
    base = tree.HoeffdingTreeRegressor(
        grace_period=30,
        delta=0.3,
        tau=0.3,
        max_depth=3,
        leaf_prediction="model",
        leaf_model=linear_model.LinearRegression(optimizer=optim.SGD(rate), intercept_lr=0.02),
        # The default splitter is an unbalanced tree of every value seen: too deep to pickle.
        splitter=tree.splitter.QOSplitter(radius=0.1),
        max_size=1.0,
    )
    return ensemble.SRPRegressor(
        base,
        n_models=3,
        subspace_size=1.0 if features < 4 else 0.75,
        lam=2,
        disable_detector="drift",
        seed=seed,
    )
