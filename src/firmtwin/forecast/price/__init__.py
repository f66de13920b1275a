"""The adaptive model's price forecast."""

from firmtwin.forecast.price.forecaster import PriceForecast, PriceForecaster, PriceLine
from firmtwin.forecast.price.learner import PriceLearner

__all__ = ["PriceForecast", "PriceForecaster", "PriceLearner", "PriceLine"]
