"""Sums the futures up."""

import numpy as np

from firmtwin.forecast.noise import ROUNDING
from firmtwin.lookahead.futures import Paths, Profits
from firmtwin.lookahead.reply import Band, Difference, Projection, RoundBands

_COVERAGE = 0.8
_SHORTFALL_COST = 3.0


def band(values: np.ndarray) -> Band:
    """The 10% and 90% quantiles, moved where ties would make them hold far more than 80%.

    Each end is a value that some future took, so whole units stay whole.
    """
    distinct, counts = np.unique(values, return_counts=True)
    below = np.concatenate([[0], counts.cumsum()])  # How many futures lie below each value.
    middle = int(np.searchsorted(below, len(values) / 2)) - 1
    starts, stops = below[: middle + 1], below[middle + 1 :]
    wanted = _COVERAGE * len(values)
    tail = (len(values) - wanted) / 2
    # Put one end at its quantile, and the other where the band then holds the wanted share.
    start, stop = np.abs(starts - tail).argmin(), np.abs(stops - tail - wanted).argmin()
    start, stop = min(
        (start, _misfit(stops - starts[start] - wanted).argmin()),
        (_misfit(stops[stop] - starts - wanted).argmin(), stop),
        key=lambda ends: float(_misfit(stops[ends[1]] - starts[ends[0]] - wanted)),
    )
    low, median, high = distinct[start], distinct[middle], distinct[middle + stop]
    return Band(low=low, median=median, high=high, mean=values.mean())


def _misfit(excess: np.ndarray) -> np.ndarray:
    """A band that holds too few futures is worse than one that holds too many."""
    return np.asarray(np.maximum(excess, -_SHORTFALL_COST * excess))


def projection(name: str, first_round: int, paths: Paths, profits: Profits | None) -> Projection:
    """The bands of one plan."""
    quantities = {
        "price": paths.price,
        "sales": paths.sales,
        "stock": paths.stock,
        "production": paths.production,
        "profit": profits.rounds if profits else None,
    }
    rounds = [
        RoundBands(
            round=first_round + step,
            **{key: None if v is None else band(v[:, step]) for key, v in quantities.items()},
        )
        for step in range(paths.sales.shape[1])
    ]
    total = band(profits.total) if profits else None
    return Projection(name=name, rounds=rounds, total_profit=total)


def difference(first: Profits | None, second: Profits | None) -> Difference | None:
    """Compare two plans' total profits, future by future."""
    if first is None or second is None:
        return None
    gain = first.total - second.total
    gain[np.abs(gain) <= ROUNDING * np.abs(first.rounds).sum(axis=1)] = 0.0
    return Difference(
        total_profit=band(gain),
        chance_first_earns_more=np.mean(gain > 0),
        chance_second_earns_more=np.mean(gain < 0),
    )
