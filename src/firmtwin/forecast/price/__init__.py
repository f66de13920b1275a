"""The adaptive model's price learner."""

from firmtwin.forecast.price.learner import PriceForecast, PriceLearner, PriceLine

__all__ = ["PriceForecast", "PriceLearner", "PriceLine"]
