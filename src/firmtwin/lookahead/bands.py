"""Sums the futures up."""

import numpy as np

from firmtwin.firm.forecasting.noise import ROUNDING
from firmtwin.lookahead.reply import Band, Difference, Projection, RoundBands
from firmtwin.lookahead.world import Paths


def band(values: np.ndarray) -> Band:
    """Each quantile is a value that some future took, so whole units stay whole."""
    low, median, high = np.quantile(values, [0.1, 0.5, 0.9], method="inverted_cdf")
    return Band(low=low, median=median, high=high, mean=values.mean())


def projection(name: str, first_round: int, paths: Paths, profit: np.ndarray | None) -> Projection:
    """The bands of one plan."""
    quantities = {
        "price": paths.price,
        "sales": paths.sales,
        "stock": paths.stock,
        "production": paths.production,
        "profit": profit,
    }
    rounds = [
        RoundBands(
            round=first_round + step,
            **{key: None if v is None else band(v[:, step]) for key, v in quantities.items()},
        )
        for step in range(paths.sales.shape[1])
    ]
    total = None if profit is None else band(profit.sum(axis=1))
    return Projection(name=name, rounds=rounds, total_profit=total)


def difference(first: np.ndarray | None, second: np.ndarray | None) -> Difference | None:
    """Compare two plans' profits, each (futures, horizon)."""
    if first is None or second is None:
        return None
    gain = (first - second).sum(axis=1)
    gain[np.abs(gain) <= ROUNDING * np.abs(first).sum(axis=1)] = 0.0
    return Difference(
        total_profit=band(gain),
        chance_first_earns_more=np.mean(gain > 0),
        chance_second_earns_more=np.mean(gain < 0),
    )
