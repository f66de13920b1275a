"""What the rivals' sales tell a simulated firm: of their supply, and of its own sell-outs."""

from collections import deque
from math import atan2, ceil, hypot, pi
from typing import NamedTuple

from firmtwin.firm.profile import MarketPrior

_UNEVEN_SPLIT = 0.003
"""The chance that more rivals share the customers than the firm knows of."""
_ERROR_RATE = 0.1
_ALIKE = 2.0
"""Rivals whose supply is missed by half of itself are taken to stock for the demand."""


class Hint(NamedTuple):
    """The likelihood of the rivals' sales in each case. The default says nothing."""

    share: float
    """The least demand that fits a sell-out: an equal share of the market's sales."""
    rivals_out: float = 1.0
    rivals_left: float = 0.0
    """They had goods left, so every customer was served and demand was `share`."""
    own_left: float = 1.0
    """A further factor if this firm had goods left: no rival then sells two more than it does."""


class Rivals:
    """Their supply is their Nash quantity at the present maximum price, plus a learned gap."""

    def __init__(self, prior: MarketPrior, unit_cost: float) -> None:
        self._prior = prior
        self._unit_cost = unit_cost
        self._gap = 0.0
        self._error = 0.2 * prior.rivals_quantity
        self.count = prior.rivals
        self.misses = deque([self._error], maxlen=60)
        """How far their sales lay from the believed supply, in the rounds that showed it."""

    def supply(self, max_price: float) -> float:
        prior = self._prior
        share = prior.rivals / (prior.rivals + 1)
        alone = prior.rivals_alone + share * (max_price - prior.max_price) / prior.slope
        nash = alone - share * prior.nash_quantity(max_price, self._unit_cost)
        return max(0.0, nash + self._gap)

    @property
    def share_of_a_rise(self) -> float:
        """Of a rise in the maximum price, the part that the rivals' added supply takes back."""
        return self._prior.rivals / (self._prior.rivals + 2)

    def hint(self, max_price: float, sales: float | None, own_sales: float) -> Hint:
        if not sales or not self.count:
            return Hint(own_sales)
        supply = self.supply(max_price)
        miss, error = sales - supply, hypot(self._error, 0.4)
        # Cauchy tails, since rivals can change their ways at any time.
        exactly = error / (pi * (error**2 + miss**2) + 0.25)
        firms = self.count + 1
        more = atan2(error, miss + 0.5) / pi / firms
        # Rivals whose supply is hard to tell may well stock for the demand, as this firm does.
        alike = min(1.0, _ALIKE * self._error / max(supply, 1.0))
        return Hint(
            share=max(own_sales, round((sales + own_sales) / firms)),
            rivals_out=exactly + alike * more,
            rivals_left=more,
            own_left=_UNEVEN_SPLIT if sales > self.count * (own_sales + 1) else 1.0,
        )

    def learn(
        self, max_price: float, sales: float, own_sales: float, sold_out: float, more_came: float
    ) -> None:
        """Given the chances that this firm sold out, and that customers then went unserved."""
        if sold_out < 0.01 or not self.count:
            self.count = max(self.count, min(ceil(sales / (own_sales + 1)), self.count + 1))
        miss = sales - self.supply(max_price)
        # Customers split equally, so rivals that sold less than this firm had run out.
        ran_out = miss > 0 or sales < self.count * (own_sales - 1)
        weight = 1.0 if ran_out else more_came
        # Firms that all answer each other at once overshoot unless each moves by under 4 / (n + 1).
        self._gap += min(0.5, 2 / (self.count + 2)) * weight * miss
        if weight > 0.5:
            self.misses.append(miss)
        self._error += _ERROR_RATE * weight * (abs(miss) - self._error)
