"""The belief about demand: what a firm would sell if it never ran out."""

from firmtwin.forecast.demand.distribution import DemandForecast
from firmtwin.forecast.demand.model import DemandModel
from firmtwin.forecast.demand.regressors import Conditions

__all__ = ["Conditions", "DemandForecast", "DemandModel"]
