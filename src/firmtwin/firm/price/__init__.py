"""The adaptive model's price learner."""

from firmtwin.firm.price.learner import PriceForecast, PriceLearner, PriceLine

__all__ = ["PriceForecast", "PriceLearner", "PriceLine"]
