"""How near the belief about stock comes to counts that are hidden from it."""

import csv
from collections import defaultdict

import numpy as np

from firmtwin.firm import FirmProfile, Outcome
from firmtwin.firm.adaptive import AdaptiveFirm


def by_firm(path):
    """The sales, production and stock in a feed file, as rows for each firm."""
    firms = defaultdict(list)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            firms[row["firm"]].append({k: float(row[k]) for k in ("sales", "production", "stock")})
    return firms


def score_stock(rows, every=4):
    """With only every fourth count shown, a row for each round between counts.

    Columns: the errors of the belief, of the last reading and of bookkeeping, and whether the
    belief's interval held.
    """
    firm, scored = AdaptiveFirm(FirmProfile(name="firm", model="adaptive", seed=0)), []
    for t, row in enumerate(rows):
        stock, shown = row["stock"], t % every == 0
        seen = {"sales": row["sales"], "production": row["production"], "rivals_sales": None}
        belief = firm.observe(
            Outcome(round=t, price=None, stock_reading=stock if shown else None, **seen)
        )
        if shown:
            reading = books = stock
            continue
        books = max(0.0, books + row["production"] - row["sales"])
        errors = np.abs(np.array([belief.stock_mean, reading, books]) - stock)
        low, high = belief.stock_interval.low, belief.stock_interval.high
        scored.append((*errors, low - 1e-9 * stock <= stock <= high + 1e-9 * stock))
    return np.array(scored)
