"""Paths of the price, resampled from how the firm's own forecasts have fared."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from firmtwin.forecast.price import PriceLearner

_FEWEST_TRIALS = 6
_INTERVAL_SIGMAS = 1.28
_SIZE_RATE = 0.05


def price_paths(
    learner: PriceLearner, rng: np.random.Generator, sales: np.ndarray, *, simulated: bool
) -> np.ndarray | None:
    """Prices that go with the firm's sales; both (futures, horizon). None before any price."""
    expected = float(sales[:, 0].mean())
    forecast, line = learner.forecast(expected), learner.line()
    if forecast is None or line is None:
        return None
    if len(learner.trials) < _FEWEST_TRIALS:
        fall = line.slope
        step = (forecast.interval.high - forecast.mean) / _INTERVAL_SIGMAS
        errors = step * rng.standard_normal(sales.shape).cumsum(axis=1)
    else:
        forecasts, expectations, prices, sold = np.array(learner.trials).T
        fall = line.slope
        if simulated:
            fall = _fall_with_own_sales(prices - forecasts, sold - expectations, line.slope)
        # What is resampled is the price net of own sales, whose futures are drawn already.
        net = (forecasts + fall * expectations, prices + fall * sold)
        errors = _resampled_errors(*net, rng, sales.shape, rescale=not simulated)
    return np.asarray(forecast.mean - fall * (sales - expected) + errors)


def _fall_with_own_sales(price_errors: np.ndarray, sales_errors: np.ndarray, slope: float) -> float:
    """Customers come to all firms together, so the price moves by more than the slope."""
    # The ridge of one unit leaves the slope where sales have never surprised.
    return max(
        0.0, float((slope - price_errors @ sales_errors) / (1 + sales_errors @ sales_errors))
    )


def _resampled_errors(
    forecasts: np.ndarray,
    prices: np.ndarray,
    rng: np.random.Generator,
    shape: tuple[int, ...],
    *,
    rescale: bool,
) -> np.ndarray:
    """How far prices strayed from a one-step forecast over the rounds after it."""
    count, horizon = shape
    length = min(horizon, len(prices) // 3)
    strays = sliding_window_view(prices, length) - forecasts[: len(prices) - length + 1, None]
    # Overlapping stretches are worth so many independent ones; few understate the spread.
    stretches = len(prices) / np.arange(1, length + 1)
    strays = (strays - strays.mean(axis=0)) * np.sqrt((stretches + 1) / (stretches - 1))
    drift = _believed_drift(prices, strays[:, -1].std() / length / np.sqrt(stretches[-1]))
    if rescale:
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
    recent, _ = lfilter(
        [_SIZE_RATE], [1, _SIZE_RATE - 1], errors / errors.mean(), zi=[1 - _SIZE_RATE]
    )
    # The constant keeps a calm spell from making the errors that ended it look endless.
    return np.asarray(np.concatenate([[1.0], recent]) + 0.1)


def _believed_drift(prices: np.ndarray, standard_error: float) -> float:
    """The mean step, less what a random walk could show too: all of it within two errors."""
    half = len(prices) // 2
    drift = float(prices[-half:].mean() - prices[:half].mean()) / (len(prices) - half)
    doubt = 2 * standard_error
    return drift * (1 - (doubt / drift) ** 2) if abs(drift) > doubt else 0.0
