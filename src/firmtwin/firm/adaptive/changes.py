"""Turns the moving belief about demand into events: one change, one event."""

from collections import deque
from statistics import fmean
from typing import NamedTuple

from firmtwin.firm.adaptive.demand import DemandBelief
from firmtwin.firm.adaptive.reasons import amount
from firmtwin.firm.interface import Event

_MEMORY = 24
_FEWEST_BEFORE = 3
_AFTER = range(2, 7)
_LEAST_CHANGE = 0.15
_EVIDENCE = 4.0
_LAG = 6
_NOISE_RATE = 0.05
_FIRST_NOISE = 0.04


class _Level(NamedTuple):
    demand: float
    sold_out: bool

    def __str__(self) -> str:
        return f"{'at least' if self.sold_out else 'about'} {amount(self.demand, 2)}"


class DemandChanges:
    """Compares the last few rounds with those since the last change, in roots of demand.

    The yardstick is the spread of those earlier rounds, so a season or a steady trend is no
    change. Neither is a spike: every one of the last rounds must have moved.
    """

    def __init__(self) -> None:
        self._rounds: deque[tuple[float, bool]] = deque(maxlen=_MEMORY)
        self._noise = 0.0
        self._count = 0

    def learn(self, demand: DemandBelief, seen: float, sold_out: bool) -> list[Event]:
        """`seen` is the round's demand; after a sell-out, the least that it can have been."""
        self._rounds.append((seen**0.5, sold_out))
        roots, sellouts = map(list, zip(*self._rounds, strict=True))
        for length in _AFTER:
            if len(roots) - length < _FEWEST_BEFORE:
                break
            if self._differ(roots[:-length], roots[-length:], demand.scale):
                before = _Level(fmean(roots[:-length]) ** 2, fmean(sellouts[:-length]) > 0.5)
                after = _Level(fmean(roots[-length:]) ** 2, fmean(sellouts[-length:]) >= 0.5)
                self._rounds = deque([self._rounds[-1]], maxlen=_MEMORY)
                # Where changes are common, it takes more to be news.
                self._noise *= 1.5
                # If the lower of the two sold out, only the goods on offer may have changed.
                if min(before, after).sold_out:
                    return []
                way = "rose" if after > before else "fell"
                message = f"Demand {way} from {before} to {after} a round."
                return [Event(kind="demand", message=message)]
        if len(roots) > 1:
            self._count += 1
            # Measured over several rounds, so that a slow wave counts as noise.
            step = ((roots[-1] - roots[-_LAG:][0]) / demand.scale) ** 2 / 2
            self._noise += max(_NOISE_RATE, 1 / self._count) * (step - self._noise)
        return []

    def _differ(self, before: list[float], after: list[float], scale: float) -> bool:
        old, new = fmean(before), fmean(after)
        if abs(new**2 - old**2) <= _LEAST_CHANGE * max(new, old, scale / 2) ** 2:
            return False
        if any((root - old) / (new - old) < 0.5 for root in after):
            return False
        # A few earlier rounds say little of the spread, so the long-run noise counts as well.
        squares = sum((root - old) ** 2 for root in before)
        usual = (self._noise + _FIRST_NOISE**2 / max(self._count, 1)) * scale**2
        variance = (squares + 4 * usual) / (len(before) + 3)
        return (new - old) ** 2 > _EVIDENCE**2 * variance * (1 / len(after) + 1 / len(before))
