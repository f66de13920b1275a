"""Words what the demand model notices: a spike, or a lasting change."""

import math
from collections import deque
from statistics import fmean

from firmtwin.core.estimates import Event
from firmtwin.core.wording import amount
from firmtwin.forecast.change import Change, ChangeDetector, period_name

_SPIKE_DEVIATIONS = 5.0
_SPIKE_RATIO = 2.0
"""A spike is this many deviations from the forecast, and also this many times more or less."""
_SETTLED = 8
"""Periods after which the deviation is known well enough to judge a spike."""
_LEAST_CHANGE = 0.15
"""A smaller shift is followed by the forecast, but is not worth a planner's attention."""
_KEPT, _OF_CHANGE = 40, 3
_COMMON = 0.1
"""In lumpy demand, a level that this share of the earlier periods came near is another lump."""


class DemandEvents:
    """One change is one event, and each names its period."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._changes = ChangeDetector()
        self._count = 0
        self._past: deque[float] = deque(maxlen=_KEPT)

    def learn(
        self, demand: float, sold_out: float, forecast: float, sd: float, period: str | None
    ) -> list[Event]:
        """`forecast` and `sd` are the model's for this period. NaN stands for unknown."""
        after_spike, self.notes = bool(self.notes), []
        if math.isnan(demand):
            return []
        self._count += 1
        change = self._changes.learn(demand, period)
        self._past.append(demand)
        if change and _is_news(change) and not _is_lump(change, list(self._past)[:-_OF_CHANGE]):
            return [Event(kind="demand", message=change.sentence("Demand"))]
        is_far = abs(demand - forecast) > _SPIKE_DEVIATIONS * sd and forecast > sd
        if not is_far or after_spike or sold_out or self._count <= _SETTLED:
            return []
        if forecast / _SPIKE_RATIO <= demand <= forecast * _SPIKE_RATIO:
            return []
        way = "spiked" if demand > forecast else "dipped"
        when = f" in {period_name(period)}" if period else ""
        self.notes = [
            f"Sales {way} to {amount(demand)}{when}, where about {amount(forecast)} was expected. "
            "That counts as a one-off unless it repeats."
        ]
        return [Event(kind="spike", message=self.notes[0])]


def _is_news(change: Change) -> bool:
    low, high = sorted((change.before, change.after))
    # The median of a slow mover flips between 0, 1 and 2 by chance.
    return high - low > _LEAST_CHANGE * change.before and high not in (1, 2)


def _is_lump(change: Change, earlier: list[float]) -> bool:
    """Between large orders the median is near 0, and two orders in a row flip it."""
    is_lumpy = change.before < fmean(earlier) / 2
    reached = sum(demand >= change.after * 2 / 3 for demand in earlier)
    return is_lumpy and change.after > change.before and reached >= _COMMON * len(earlier)
