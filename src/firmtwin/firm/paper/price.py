"""The price learner: a demand line, and an SRP that learns how far prices stand from it."""

import numpy as np

from firmtwin.core.randomness import derive_seed
from firmtwin.firm.paper.levels import Array
from firmtwin.forecast.srp import build_srp

# A member meets each price about six times, which leaves 0.2^6 of a jump after one round.
_INTERCEPT_RATE = 0.4


class DemandLineSrp:
    """P = anchor - slope x total sales + scale x SRP(own sales, rivals' sales).

    SRP is Streaming Random Patches (Gomes et al., 2019), an online ensemble of trees. On raw
    prices no tree would split, nor ADWIN check, within the paper's 25 rounds.

    >>> learner = DemandLineSrp(max_price=30, slope=1, seed=0)
    >>> learner.learn(own=5, rivals=4, price=36)
    >>> round(learner.max_price)
    45
    """

    def __init__(self, max_price: float, slope: float, seed: int) -> None:
        self.max_price = max_price
        self._slope = slope
        self._seed = seed
        self.restart()

    def restart(self) -> None:
        """Anchor the line on the estimate, and drop the trees that grew before the change."""
        self._anchor = self.max_price
        self._scale = abs(self.max_price) or 1.0
        self._usual: tuple[float, float] | None = None
        self._seed = derive_seed(self._seed, "srp")
        self._srp = build_srp(self._seed, intercept_rate=_INTERCEPT_RATE)

    def prices(self, own: Array, rivals: float) -> Array:
        """The price at each of the firm's own sales."""
        intercepts = self._intercepts(own.tolist(), rivals)
        prices = np.subtract(intercepts, self._slope * (own + rivals))
        return np.maximum(prices, 0) if self._slope else prices

    def learn(self, own: float, rivals: float, price: float) -> None:
        """Learn from a round, and renew the maximum price."""
        implied = price + self._slope * (own + rivals)
        if self._slope and price <= 0:
            # A glut only bounds the maximum price from above.
            implied = min(implied, self.max_price)
        self._usual = self._usual or (own, rivals)
        [features] = _features([own], rivals, self._usual)
        self._srp.learn_one(features, (implied - self._anchor) / self._scale)
        # Read at the latest sales: a leaf for zero sales may have seen nothing for ages.
        [self.max_price] = self._intercepts([own], rivals)

    def _intercepts(self, own: list[float], rivals: float) -> list[float]:
        if self._usual is None:
            return [self._anchor] * len(own)
        deviations = map(self._srp.predict_one, _features(own, rivals, self._usual))
        return [self._anchor + self._scale * float(deviation) for deviation in deviations]


def _features(
    own: list[float], rivals: float, usual: tuple[float, float]
) -> list[dict[str, float]]:
    others = _contrast(rivals, usual[1])
    return [{"own": _contrast(sales, usual[0]), "rivals": others} for sales in own]


def _contrast(quantity: float, usual: float) -> float:
    """Within [-1, 1] at any scale, and 0 at the usual quantity."""
    return (quantity - usual) / (abs(quantity) + abs(usual) or 1.0)
