"""Seeded families of sales series, for the benchmarks and the tests."""

import numpy as np


def _wave(period, n):
    return np.sin(2 * np.pi * np.arange(n) / period)


def _growth(rng, n):
    return np.geomspace(1, 3, n) * rng.lognormal(0, 0.05, n)


def _promoted(rng, n):
    return 500 * rng.lognormal(0, 0.15, n) * np.where(rng.random(n) < 0.1, rng.uniform(2, 9, n), 1)


def _with_holes(rng, n):
    return np.where(rng.random(n) < 0.2, np.nan, 300 + 40 * _wave(12, n) + rng.normal(0, 10, n))


FAMILIES = {
    "small counts": lambda rng, n: rng.poisson(5, n),
    "tripling millions": lambda rng, n: 5e6 * _growth(rng, n),
    "random walk": lambda rng, n: 1000 * np.exp(np.cumsum(rng.normal(0, 0.03, n))),
    "steps": lambda rng, n: rng.poisson(rng.uniform(50, 400, n)[np.cumsum(rng.random(n) < 0.03)]),
    "days of the week": lambda rng, n: rng.poisson(np.resize([80, 90, 85, 99, 140, 200, 0], n)),
    "months, growing": lambda rng, n: 900 * _growth(rng, n) * (1 + 0.3 * _wave(12, n)),
    "weeks of the year": lambda rng, n: rng.poisson(400 + 200 * _wave(52, n)),
    "promotions": _promoted,
    "intermittent": lambda rng, n: (rng.random(n) < 0.3) * rng.geometric(0.1, n),
    "net of returns": lambda rng, n: rng.normal(10, 12, n),
    "with holes": _with_holes,
}


def synthetic(family, seed, rounds):
    """Rows with sales alone."""
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    sales = map(float, FAMILIES[family](rng, rounds))
    return [{"sales": None if np.isnan(value) else value} for value in sales]
