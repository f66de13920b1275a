"""Online forecasts in any unit. `demand` and `price` hold the models, and the rest is shared."""

from firmtwin.forecast.change import Change, ChangeDetector
from firmtwin.forecast.interval import CalibratedInterval
from firmtwin.forecast.mixer import Mixer

__all__ = ["CalibratedInterval", "Change", "ChangeDetector", "Mixer"]
