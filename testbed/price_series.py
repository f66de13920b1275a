"""Price series for the benchmark and the tests: seeded families, real files, and their scores."""

import csv
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from firmtwin.forecast.price import PriceForecaster

REAL_FILES = ("coffee.csv", "us_jet_fuel.csv", "tuna.csv", "opec_crude.csv")


def _autoregressive(shocks, memory):
    return lfilter([1.0], [1.0, -memory], shocks)


def _sticky(rng, n):
    return 10 * np.exp(np.cumsum((rng.random(n) < 0.08) * rng.normal(0.02, 0.05, n))).round(2)


def _seasonal(rng, n):
    period = rng.choice([4, 7, 12, 52])
    return 50 + 8 * np.sin(2 * np.pi * np.arange(n) / period) + rng.normal(0, 1, n)


def _volatile(rng, n):
    size = np.exp(_autoregressive(rng.normal(0, 0.3, n), 0.95))
    return 50 * np.exp(np.cumsum(0.01 * size * rng.standard_t(4, n)))


def _steps(rng, n):
    return 50 + np.cumsum((rng.random(n) < 0.03) * rng.normal(0, 8, n)) + rng.normal(0, 1, n)


FAMILIES = {
    "random walk": lambda rng, n: 100 + np.cumsum(rng.normal(0, 1, n)),
    "heavy-tailed walk": _volatile,
    "momentum": lambda rng, n: 200 + np.cumsum(_autoregressive(rng.normal(0, 1, n), 0.5)),
    "mean-reverting": lambda rng, n: 50 + _autoregressive(rng.normal(0, 2, n), 0.6),
    "white noise": lambda rng, n: rng.normal(20, 2, n),
    "noisy steps": _steps,
    "seasonal": _seasonal,
    "trending": lambda rng, n: 10 * np.exp(np.cumsum(rng.normal(0.01, 0.01, n))),
    "spiky": lambda rng, n: rng.normal(30, 1, n) + (rng.random(n) < 0.06) * rng.exponential(60, n),
    "sticky list price": _sticky,
    "around zero": lambda rng, n: _autoregressive(rng.normal(0, 5, n), 0.9),
    "often zero": lambda rng, n: np.maximum(0, _autoregressive(rng.normal(0, 5, n), 0.8)),
}


def synthetic(family, seed, rounds):
    """Rows of (price, own sales, rivals' sales), with sales that have no bearing on the price."""
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    prices = FAMILIES[family](rng, rounds)
    return np.column_stack([prices, rng.gamma(20, 5, rounds), rng.gamma(20, 15, rounds)]).tolist()


def real(path: Path):
    """The same rows for the first firm of a feed file."""
    prices, sales = {}, defaultdict(dict)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            prices[row["period"]] = float(row["price"])
            sales[row["period"]][row["firm"]] = float(row["sales"])
    firm = next(iter(next(iter(sales.values()))))
    return [
        (price, sales[period][firm], sum(sales[period].values()) - sales[period][firm])
        for period, price in prices.items()
    ]


class Track(NamedTuple):
    """How a learner did on a series, from its second row on."""

    forecasts: np.ndarray  # (rows - 1, 3): mean, low, high
    ratio: float
    coverage: float
    with_line: float
    events: list[int]
    learner: PriceForecaster


def track(rows):
    """Forecast each price before seeing it, as on a feed."""
    learner, forecasts, lines, events = PriceForecaster(None), [], 0, []
    for round, (price, own, rivals) in enumerate(rows):
        if forecast := learner.forecast():
            forecasts.append((forecast.mean, forecast.interval.low, forecast.interval.high))
            lines += learner.line().slope > 0
        events += [round] * len(learner.learn(price, own, rivals, None))
    prices = np.array([row[0] for row in rows])
    mean, low, high = np.array(forecasts).T
    error, baseline = np.abs(prices[1:] - mean).sum(), np.abs(np.diff(prices)).sum()
    ratio = error / baseline if baseline or error else 1.0
    coverage = np.mean((low <= prices[1:]) & (prices[1:] <= high))
    return Track(np.array(forecasts), ratio, coverage, lines / len(forecasts), events, learner)
