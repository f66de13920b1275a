"""A simulated market's demand line: price = max_price - slope x total sales, exactly."""

from collections import deque

from firmtwin.core.estimates import Event, MarketPrior
from firmtwin.core.wording import amount
from firmtwin.forecast.noise import difference

_STEPS_FOR_A_NEW_SLOPE = 3
_CALM_ROUNDS = 10
"""Where the maximum price moves often, two steps can agree by chance, so a new slope takes three.
After this many rounds on the line two will do, such as a probe and the step back from it."""


class KnownLine:
    """Starts from the opening line. Prices lie on the line, so any miss is a change."""

    def __init__(self, prior: MarketPrior) -> None:
        self.slope = prior.slope
        self.max_price = prior.max_price
        self.note: str | None = None
        self._last: tuple[float, float] | None = None
        self._slopes: deque[float] = deque(maxlen=_STEPS_FOR_A_NEW_SLOPE)
        self._misses: deque[bool] = deque(maxlen=_CALM_ROUNDS + 2)
        self._held_last_round = True
        self._slope_in_doubt = False

    def learn(self, price: float, total: float | None) -> list[Event]:
        """Take in a round's price and total sales."""
        if total is None:
            return []
        before, implied = self.max_price, price + self.slope * total
        miss = difference(implied, before)
        # A price of zero gives only an upper bound.
        moved = miss < 0 or (miss > 0 and price > 0)
        sales_moved = self._last is not None and difference(total, self._last[1]) != 0
        # A new slope shows as a miss each time that sales move; those are all one change.
        is_news = moved and self._held_last_round and not (self._slope_in_doubt and sales_moved)
        self._held_last_round = not moved
        self._misses.append(moved)
        if moved or sales_moved:
            self._slope_in_doubt = moved
        if self._last is not None and sales_moved and price > 0:
            self._weigh_slope(difference(self._last[0], price) / (total - self._last[1]))
        self._last = (price, total) if price > 0 else None
        if moved:
            self.max_price = price + self.slope * total
        if not is_news:
            return []
        message = f"The demand line moved: it points to a maximum price of {amount(implied, 5)}"
        return [Event(kind="price", message=f"{message}, where it was {amount(before, 5)}.")]

    def _weigh_slope(self, slope: float) -> None:
        """Adopt a new slope when the last few moves of sales agree on it."""
        self._slopes.append(slope)
        if slope <= 0 or not difference(slope, self.slope):
            return
        was_calm = len(self._misses) > _CALM_ROUNDS and sum(self._misses) <= 2
        needed = _STEPS_FOR_A_NEW_SLOPE - was_calm
        if sum(difference(other, slope) == 0 for other in self._slopes) >= needed:
            self.slope = slope
            self._slope_in_doubt = False
