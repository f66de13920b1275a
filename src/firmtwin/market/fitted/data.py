"""A feed as the arrays that a fit works on. NaN is unobserved."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.panel import Panel

_SAME_PRICE = 0.005
"""Prices that differ by less, on average, are one price and its rounding."""
_MOST_FILLED = 0.1
"""A period's total is unknown if a larger share of it would have to be interpolated."""
_MANY_ZEROS = 0.05
"""Leaving out a larger share of periods, as 0 has no log, would bias an elasticity."""
_NEWTON_STEPS = 8
"""Newton's method on two coefficients has converged by then."""
_FARTHEST = 3.0
"""In logs. A price at which nothing ever sold would send its fitted mean to 0."""
_RECENT = 8
"""The periods whose mean sales stand for today: enough to even out one deal or one bad week."""


def mean_over_firms(values: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """The weighted mean of what is known in each period."""
    known = np.isfinite(values) * weights
    total = known.sum(axis=0)
    return np.asarray((np.nan_to_num(values) * known).sum(axis=0) / np.where(total, total, np.nan))


def mean_over_periods(values: np.ndarray) -> np.ndarray:
    """Each firm's mean of what is known."""
    return mean_over_firms(values.T)


def carried_forward(values: np.ndarray) -> np.ndarray:
    """Each unknown value replaced by the last known one."""
    known = np.where(np.isfinite(values), np.arange(values.shape[-1]), 0)
    return np.take_along_axis(values, np.maximum.accumulate(known, axis=-1), axis=-1)


def logarithm(values: np.ndarray) -> np.ndarray:
    """Unknown where a value is not positive."""
    return np.asarray(np.log(np.where(values > 0, values, np.nan)))


def log_sales(sales: np.ndarray, log_price: np.ndarray) -> np.ndarray:
    """ln sales or, for a slow mover, a stand-in with the same slope that is defined at 0.

    That is the working response of a Poisson regression on the log price: ln m + (sales - m) / m
    for the fitted mean m (McCullagh and Nelder 1989, Generalized Linear Models).
    """
    known = np.isfinite(sales + log_price)
    counts = np.maximum(sales[known], 0)
    if not counts.any() or np.mean(counts == 0) <= _MANY_ZEROS:
        return np.where(known, logarithm(sales), np.nan)
    x = np.column_stack([np.ones(len(counts)), log_price[known] - log_price[known].mean()])
    counts, fitted = counts / counts.mean(), np.zeros(len(counts))
    for _ in range(_NEWTON_STEPS):
        mean = np.exp(fitted)
        step = np.linalg.lstsq(x.T @ (x * mean[:, None]), x.T @ (counts - mean), 1e-10)[0]
        fitted = np.clip(fitted + x @ step, -_FARTHEST, _FARTHEST)
    working = np.full(len(sales), np.nan)
    working[known] = fitted + counts / np.exp(fitted) - 1
    return working


class MarketData:
    """Matrices are [firms, periods]. Of a large catalogue they hold the best sellers and `keep`."""

    def __init__(self, panel: Panel, keep: Collection[str] = ()) -> None:
        self.panel = panel
        sold = np.bincount(panel.firm, np.nan_to_num(panel.column("sales")), len(panel.firms))
        kept = np.isin(panel.firms, list(keep))
        kept[np.argsort(-sold, kind="stable")[:MAX_FIRMS]] = True
        self._rows, self._places = kept[panel.firm], np.cumsum(kept) - 1
        self.firms = [name for name, is_kept in zip(panel.firms, kept, strict=True) if is_kept]
        self.sales = self.matrix("sales")
        self.prices = self.matrix("price")
        self.unit_costs = carried_forward(self.matrix("unit_cost"))
        self.time = np.array([panel.spacing.position(label) for label in panel.labels])
        self.weights = np.maximum(np.nan_to_num(mean_over_periods(self.sales)), 1e-300)[:, None]
        """Each firm's mean sales, as a column."""

    def matrix(self, name: str) -> np.ndarray:
        """A figure or a driver."""
        panel, values = self.panel, self.panel.column(name)
        if name == "sales":
            values = np.where(panel.partial, np.nan, values)
        dense = np.full((len(self.firms), len(panel.labels)), np.nan)
        dense[self._places[panel.firm[self._rows]], panel.period[self._rows]] = values[self._rows]
        return dense

    def instruments(self, names: Sequence[str]) -> list[np.ndarray]:
        """The named columns."""
        known = [*self.panel.drivers, *({"price", "unit_cost"} & self.panel.figures.keys())]
        for name in names:
            if name not in known:
                raise InputError(
                    f"instrument: the feed has no column {quoted(name)}; it has "
                    f"{listed(sorted(known)) or 'no price, unit cost or driver'}"
                )
        return [self.unit_costs if name == "unit_cost" else self.matrix(name) for name in names]

    def drivers(self, apart_from: Collection[str]) -> dict[str, np.ndarray]:
        """The other causes of demand. An empty cell is taken for the driver's mean."""
        found = {name: self.matrix(name) for name in self.panel.drivers if name not in apart_from}
        return {
            name: np.where(np.isfinite(values), values, np.nanmean(values))
            for name, values in found.items()
            if np.isfinite(values).any()
        }

    @cached_property
    def has_own_prices(self) -> bool:
        """Whether the firms sell at different prices."""
        prices = logarithm(self.prices)
        gaps = np.abs(prices - mean_over_firms(prices))
        return bool(np.isfinite(gaps).any() and np.nanmean(gaps) > _SAME_PRICE)

    @cached_property
    def price(self) -> np.ndarray:
        """The market's price: the sales-weighted mean."""
        return mean_over_firms(self.prices, np.maximum(np.nan_to_num(self.sales), 1e-300))

    def index(self, values: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
        """A mean over firms that does not jump when a firm enters, leaves or has no row."""
        usual = mean_over_periods(values)[:, None]
        return np.asarray(
            mean_over_firms(values - usual, weights) + mean_over_firms(usual, weights)
        )

    @cached_property
    def total(self) -> np.ndarray:
        """Total sales, so that a missing row does not read as a fall in demand."""
        rounds = np.arange(self.sales.shape[1])
        filled = np.zeros(len(rounds))
        for sales in self.sales[np.isnan(self.sales).any(axis=1)]:
            if (known := np.isfinite(sales)).any():
                filled += ~known * np.interp(rounds, rounds[known], sales[known], left=0, right=0)
        total = np.nansum(self.sales, axis=0) + filled
        is_known = np.isfinite(self.sales).any(axis=0) & (filled <= _MOST_FILLED * np.abs(total))
        return np.where(is_known, total, np.nan)

    @cached_property
    def recent_sales(self) -> np.ndarray:
        """What each firm sells today."""
        reported = self.sales[:, np.isfinite(self.sales).any(axis=0)]
        return np.asarray(np.maximum(np.nan_to_num(mean_over_periods(reported[:, -_RECENT:])), 0))

    @cached_property
    def recent_price(self) -> float:
        """The market's price over the same periods, or NaN."""
        prices = self.price[self.price > 0][-_RECENT:]
        return float(prices.mean()) if len(prices) else np.nan
