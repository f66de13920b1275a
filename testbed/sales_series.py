"""Sales series for the benchmark and the tests, and how the adaptive firm's forecasts fare."""

import csv
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from firmtwin.firm import FirmProfile, Outcome
from firmtwin.firm.adaptive import AdaptiveFirm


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
    return alone(FAMILIES[family](rng, rounds))


def alone(sales):
    return [{"sales": None if np.isnan(value) else value} for value in map(float, sales)]


def by_firm(path):
    """The quantities in a feed file, as rows for each firm."""
    firms = defaultdict(list)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            columns = row.keys() & {"sales", "production", "stock"}
            firms[row["firm"]].append({name: float(row[name]) for name in columns})
    return firms


def shadow(rows, **profile):
    """Yield the decision before each row and the belief after it."""
    firm = AdaptiveFirm(FirmProfile(name="firm", model="adaptive", seed=0, **profile))
    for round, row in enumerate(rows):
        decision = firm.decide(round)
        given = {name: row.get(name) for name in ("price", "sales", "production", "unit_cost")}
        outcome = Outcome(round=round, rivals_sales=None, stock_reading=row.get("stock"), **given)
        yield decision, firm.observe(outcome)


class SalesScore(NamedTuple):
    ratio: float
    """The absolute error, as a multiple of that of the last known sales."""
    coverage: float
    events: int


def score_sales(rows):
    scored, last, events = [], None, 0
    for row, (decision, belief) in zip(rows, shadow(rows), strict=True):
        sales, interval = row["sales"], decision.sales_interval
        events += len(belief.events)
        if sales is not None and last is not None:
            held = interval.low <= sales <= interval.high
            scored.append((abs(sales - decision.sales_forecast), abs(sales - last), held))
        last = last if sales is None else sales
    error, baseline, coverage = np.mean(scored, axis=0)
    return SalesScore(error / baseline if baseline else 1.0, coverage, events)


def score_stock(rows, first=0, every=4):
    """With only every fourth count shown, a row for each round between counts.

    Columns: the errors of the belief, the last reading and bookkeeping; whether the interval held;
    whether the books were off.
    """
    rows = rows[first:]
    shown = [row if t % every == 0 else row | {"stock": None} for t, row in enumerate(rows)]
    scored = []
    for t, (row, (_, belief)) in enumerate(zip(rows, shadow(shown), strict=True)):
        stock, interval = row["stock"], belief.stock_interval
        if t % every == 0:
            reading = books = stock
            continue
        books = max(0.0, books + row["production"] - row["sales"])
        errors = np.abs(np.array([belief.stock_mean, reading, books]) - stock)
        scored.append((*errors, interval.low <= stock <= interval.high, errors[2] > 0))
    return np.array(scored)
