"""The adaptive model's price forecast."""

from firmtwin.forecast.price.forecaster import PriceForecast, PriceForecaster, PriceLine

__all__ = ["PriceForecast", "PriceForecaster", "PriceLine"]
