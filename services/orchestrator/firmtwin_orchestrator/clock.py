"""A run's pace and deadline."""

import math
import time

from firmtwin.service import metrics

_MOST_CATCHING_UP = 1.0
"""Seconds of lateness that the next rounds make up for. After a longer stall the beat restarts."""


class RoundClock:
    """Ticks fall on a fixed beat, so the time that rounds take does not add up to a lag."""

    def __init__(self, pace: float, deadline: float | None) -> None:
        self._pace, self._deadline = pace, deadline or math.inf
        self._next_tick: float | None = None
        self._ticked_at: float | None = None
        self._waiting_since = time.monotonic()

    def start_waiting(self) -> None:
        """The firms have been asked: their deadline runs from now."""
        self._waiting_since = time.monotonic()

    def until_overdue(self) -> float:
        """Seconds until the deadline; infinite without one."""
        return self._waiting_since + self._deadline - time.monotonic()

    def is_overdue(self) -> bool:
        """Whether to go on without the firms that have not reported."""
        return self.until_overdue() <= 0

    def until_next_tick(self) -> float:
        """Seconds until the pace allows a round."""
        return 0 if self._next_tick is None else self._next_tick - time.monotonic()

    def rest(self) -> None:
        """The run is paused or has no data: the beats that pass meanwhile are not owed."""
        if self.until_next_tick() <= 0:
            self._next_tick = None

    def ticked(self, *, is_step: bool) -> None:
        """A round has begun."""
        now = self._ticked_at = time.monotonic()
        if is_step or not self._pace:
            return
        beat = now if self._next_tick is None else self._next_tick
        metrics.ROUND_LAG_SECONDS.observe(now - beat)
        self._next_tick = (now if now - beat > _MOST_CATCHING_UP else beat) + self._pace

    def recorded(self) -> None:
        """The round has ended."""
        if self._ticked_at is not None:
            metrics.ROUND_SECONDS.observe(time.monotonic() - self._ticked_at)
