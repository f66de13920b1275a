"""Online forecasting of one series, in any unit. Prices and sales share it."""

from firmtwin.firm.forecasting.change import Change, ChangeDetector
from firmtwin.firm.forecasting.interval import CalibratedInterval
from firmtwin.firm.forecasting.mixer import Mixer
from firmtwin.firm.forecasting.series import SeriesForecaster
from firmtwin.firm.forecasting.smoothers import Smoothers

__all__ = [
    "CalibratedInterval",
    "Change",
    "ChangeDetector",
    "Mixer",
    "SeriesForecaster",
    "Smoothers",
]
