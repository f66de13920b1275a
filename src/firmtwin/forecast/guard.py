"""Keeps a forecast from doing worse than "same as last time"."""

_ALLOWANCE = 0.019
_MOST_CREDIT = 10.0
_SCALE_RATE = 0.05


class Guard:
    """Lets a forecast stray from the last value only by what it has earned.

    Straying by d adds at most d to the absolute error. The credit is the error saved so far, plus
    1.9% of the last value's error. So on any series, after any number of rounds, the total error
    is at most 1.019 times the last value's.
    """

    def __init__(self) -> None:
        self._credit = 0.0
        self._usual_error = 0.0

    def limit(self, forecast: float, last: float) -> float:
        """The forecast, pulled to within the credit of the last value."""
        return min(max(forecast, last - self._credit), last + self._credit)

    def learn(self, forecast: float, last: float, actual: float) -> None:
        """Settle a forecast that `limit` returned."""
        baseline = abs(actual - last)
        credit = self._credit + (1 + _ALLOWANCE) * baseline - abs(actual - forecast)
        self._usual_error += _SCALE_RATE * (baseline - self._usual_error)
        # Old gains are not hoarded, so that a later stretch is nearly as safe as the whole.
        self._credit = max(0.0, min(credit, max(self._credit, _MOST_CREDIT * self._usual_error)))
