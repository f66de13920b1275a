"""Turns the moving belief about demand into events: one change, one event."""

from firmtwin.firm.adaptive.demand import DemandBelief
from firmtwin.firm.adaptive.reasons import amount
from firmtwin.firm.interface import Event

_LEAST_CHANGE = 0.2
_SIGMAS = 2.5
_WARM_UP = 3
_CONFIRMING = 2
_SETTLING = 2
_FOLLOWING = 0.1


class DemandChanges:
    """Reports a level that has been far from its recent past, on one side, for two rounds."""

    def __init__(self) -> None:
        self._reference = self._deviation = 0.0
        self._settling = _WARM_UP
        self._streak = 0

    def learn(self, demand: DemandBelief, sales: float, sold_out: bool) -> list[Event]:
        # A sell-out shows no more than that demand reached the sales.
        level = min(demand.level, max(sales, self._reference)) if sold_out else demand.level
        deviation = 0.0 if sold_out else demand.level_deviation
        if self._settling:
            self._settling -= 1
            self._reference, self._deviation = level, deviation
            return []
        gap = level - self._reference
        doubt = _SIGMAS * (deviation**2 + self._deviation**2) ** 0.5
        least = _LEAST_CHANGE * max(level, self._reference, 0.25 * demand.scale**2)
        if abs(gap) <= max(doubt, least, float(demand.whole)):
            self._streak = 0
            self._reference += _FOLLOWING * gap
            self._deviation += 3 * _FOLLOWING * (deviation - self._deviation)
            return []
        side = 1 if gap > 0 else -1
        self._streak = self._streak + side if self._streak * side > 0 else side
        if abs(self._streak) < _CONFIRMING:
            return []
        message = (
            f"Demand {'rose' if gap > 0 else 'fell'} from about {amount(self._reference, 2)} to "
            f"{'at least' if sold_out else 'about'} {amount(level, 2)} a round."
        )
        self._settling, self._streak, self._reference = _SETTLING, 0, level
        return [Event(kind="demand", message=message)]
