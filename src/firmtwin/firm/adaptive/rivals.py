"""What the rivals of a simulated firm have on offer. Their sales show it when they sell out."""

from firmtwin.firm.profile import MarketPrior


class Rivals:
    """Their Nash quantity at the present maximum price, plus a learned difference."""

    def __init__(self, prior: MarketPrior, unit_cost: float) -> None:
        self._prior = prior
        self._unit_cost = unit_cost
        self._difference = 0.0
        self.count = prior.rivals
        # Firms that all answer each other at once overshoot unless each moves by under 4 / (n + 1).
        self._rate = min(0.5, 2 / (prior.rivals + 2))

    def supply(self, max_price: float) -> float:
        prior = self._prior
        alone = prior.rivals_alone + self._share * (max_price - prior.max_price) / prior.slope
        nash = alone - self._share * prior.nash_quantity(max_price, self._unit_cost)
        return max(0.0, nash + self._difference)

    def learn(self, max_price: float, sales: float, own_sales: float, more_came: float) -> None:
        """`more_came` is the chance that customers were left when this firm had sold out."""
        self.count = max(self.count, int(sales > 0))
        gap = sales - self.supply(max_price)
        # Customers split equally, so rivals that sold less than this firm had run out.
        ran_out = 1.0 if sales < self.count * (own_sales - 1) else more_came
        self._difference += self._rate * gap * (1.0 if gap > 0 else ran_out)

    @property
    def _share(self) -> float:
        return self._prior.rivals / (self._prior.rivals + 1)
