"""Online forecasting of one series, in any unit. Prices and sales share it."""

from firmtwin.forecast.change import Change, ChangeDetector
from firmtwin.forecast.interval import CalibratedInterval
from firmtwin.forecast.mixer import Mixer
from firmtwin.forecast.series import SeriesForecaster
from firmtwin.forecast.smoothers import Smoothers

__all__ = [
    "CalibratedInterval",
    "Change",
    "ChangeDetector",
    "Mixer",
    "SeriesForecaster",
    "Smoothers",
]
