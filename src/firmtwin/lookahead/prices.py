"""Errors of a real firm's price, resampled from how the firm's own forecasts have fared."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmtwin.core.estimates import INTERVAL_SIGMAS
from firmtwin.forecast.price import PriceForecaster

_FEWEST_TRIALS = 6
_SIZE_RATE = 0.05


def price_errors(
    forecaster: PriceForecaster, rng: np.random.Generator, shape: tuple[int, int]
) -> np.ndarray:
    """How far the price will lie from today's forecast, by a block bootstrap of past errors."""
    forecast, line = forecaster.forecast(), forecaster.line()
    assert forecast is not None and line is not None
    if len(forecaster.trials) < _FEWEST_TRIALS:
        step = (forecast.interval.high - forecast.mean) / INTERVAL_SIGMAS
        return np.asarray(step * rng.standard_normal(shape).cumsum(axis=1))
    forecasts, expected, prices, sold = np.array(forecaster.trials).T
    # What is resampled is the price net of own sales, whose futures are drawn already.
    net = (forecasts + line.slope * expected, prices + line.slope * sold)
    return _resampled_errors(*net, rng, shape)


def _resampled_errors(
    forecasts: np.ndarray,
    prices: np.ndarray,
    rng: np.random.Generator,
    shape: tuple[int, ...],
) -> np.ndarray:
    """How far prices strayed from a one-step forecast over the rounds after it."""
    count, horizon = shape
    length = min(horizon, len(prices) // 3)
    strays = sliding_window_view(prices, length) - forecasts[: len(prices) - length + 1, None]
    # Overlapping stretches are worth so many independent ones; few understate the spread.
    stretches = len(prices) / np.arange(1, length + 1)
    strays = (strays - strays.mean(axis=0)) * np.sqrt((stretches + 1) / (stretches - 1))
    drift = _believed_drift(prices, strays[:, -1].std() / length / np.sqrt(stretches[-1]))
    sizes = _error_sizes(np.abs(prices - forecasts))
    strays *= (sizes[-1] / sizes[: len(strays)])[:, None]
    # A horizon beyond the record is covered by stretches end to end, each with a random sign.
    blocks = -(-horizon // length)
    signs = rng.choice([-1.0, 1.0], (count, blocks, 1))
    drawn = signs * strays[rng.integers(len(strays), size=(count, blocks))]
    starts = drawn[:, :, -1:].cumsum(axis=1) - drawn[:, :, -1:]
    return np.asarray((starts + drawn).reshape(count, -1)[:, :horizon] + drift * np.arange(horizon))


def _error_sizes(errors: np.ndarray) -> np.ndarray:
    """The size of recent errors before each round and after the last, in mean errors."""
    if not errors.any():
        return np.ones(len(errors) + 1)
    recent = [1.0]
    for error in (errors / errors.mean()).tolist():
        recent.append(recent[-1] + _SIZE_RATE * (error - recent[-1]))
    # The constant keeps a calm spell from making the errors that ended it look endless.
    return np.asarray(np.array(recent) + 0.1)


def _believed_drift(prices: np.ndarray, standard_error: float) -> float:
    """The mean step, less what a random walk could show too: all of it within two errors."""
    half = len(prices) // 2
    drift = float(prices[-half:].mean() - prices[:half].mean()) / (len(prices) - half)
    doubt = 2 * standard_error
    return drift * (1 - (doubt / drift) ** 2) if abs(drift) > doubt else 0.0
