"""The price learner: a demand line, and an SRP that learns how far prices stand from it."""

from firmtwin.firm.srp import build_srp
from firmtwin.randomness import derive_seed

# A member meets each price about six times, which leaves 0.2^6 of a jump after one round.
_INTERCEPT_RATE = 0.4


class PriceLearner:
    """P = anchor - slope x total sales + scale x SRP(own sales, rivals' sales).

    On raw prices no tree would split, nor ADWIN check, within the paper's 25 rounds.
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

    def price(self, own: float, rivals: float) -> float:
        """The price at these sales."""
        price = self._intercept(own, rivals) - self._slope * (own + rivals)
        return max(0.0, price) if self._slope else price

    def learn(self, own: float, rivals: float, price: float) -> None:
        """Learn from a round, and renew the maximum price."""
        implied = price + self._slope * (own + rivals)
        if self._slope and price <= 0:
            # A glut only bounds the maximum price from above.
            implied = min(implied, self.max_price)
        self._usual = self._usual or (own, rivals)
        self._srp.learn_one(self._features(own, rivals), (implied - self._anchor) / self._scale)
        # Read at the latest sales: a leaf for zero sales may have seen nothing for ages.
        self.max_price = self._intercept(own, rivals)

    def _intercept(self, own: float, rivals: float) -> float:
        if self._usual is None:
            return self._anchor
        deviation = self._srp.predict_one(self._features(own, rivals))  # type: ignore[no-untyped-call]
        return self._anchor + self._scale * float(deviation)

    def _features(self, own: float, rivals: float) -> dict[str, float]:
        usual_own, usual_rivals = self._usual or (own, rivals)
        return {"own": _contrast(own, usual_own), "rivals": _contrast(rivals, usual_rivals)}


def _contrast(quantity: float, usual: float) -> float:
    """Within [-1, 1] at any scale, and 0 at the usual quantity."""
    return (quantity - usual) / (abs(quantity) + abs(usual) or 1.0)
