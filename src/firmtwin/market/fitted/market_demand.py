"""How a market's total sales answer its price."""

from typing import Literal, NamedTuple

import numpy as np

from firmtwin.core.estimates import STRONG_INSTRUMENT
from firmtwin.core.fields import Frozen
from firmtwin.core.wording import amount
from firmtwin.market.fitted.assumptions import REMEDY, Assumptions
from firmtwin.market.fitted.calendar import Calendar, choose_calendar, season_lengths
from firmtwin.market.fitted.data import MarketData, log_sales, logarithm, mean_over_firms
from firmtwin.market.fitted.regression import (
    SPARE_PERIODS,
    Estimate,
    Instrumented,
    anderson_rubin,
    residuals,
    varies,
)

POSTED_PRICES = "least squares, taking prices as set before each period's demand was known"

_LIST_PRICE = 1 / 3
"""A price that stays put in this share of periods is set in advance, not found by the market."""
_CLOSE = -(0.5**0.5)
"""At this correlation of sales with price, Leamer's two bounds are a factor of 2 apart."""
_DERIVED_COST = 0.1
"""A unit cost whose ratio to the price moves this much less than the price is derived from it."""


class DemandCurve(NamedTuple):
    """The demand curve through today's point: a straight line, or one of constant elasticity.

    >>> DemandCurve(price=20, sales=100, elasticity=-2, is_line=True).price_at(110)
    19.0
    """

    price: float
    sales: float
    elasticity: float
    """At today's point."""
    is_line: bool

    @property
    def slope(self) -> float:
        """How far the price falls for one unit more."""
        return self.price / (-self.elasticity * self.sales)

    def price_at(self, sales: float) -> float:
        """The price at which the market takes these sales."""
        if self.is_line:
            return max(self.price - self.slope * (sales - self.sales), 0.0)
        return self.price * _power(sales / self.sales, 1 / self.elasticity)

    def sales_at(self, price: float) -> float:
        """What the market takes at this price."""
        if self.is_line:
            return max(self.sales - (price - self.price) / self.slope, 0.0)
        return self.sales * _power(price / self.price, self.elasticity)


def _power(ratio: float, exponent: float) -> float:
    return float(np.exp(np.clip(exponent * np.log(max(ratio, 1e-9)), -30, 30)))


class MarketDemand(Frozen):
    """Total sales against the market's price. What the data cannot tell is None."""

    elasticity: Estimate | None = None
    slope: Estimate | None = None
    """b in the demand line P = a - b Q."""
    form: Literal["line", "constant elasticity"] | None = None
    """The one that fits better, along which a what-if moves."""
    method: str
    instruments: list[str] = []
    controls: list[str] = []
    first_stage_f: float | None = None
    periods: int = 0
    """How many were used."""
    notes: list[str] = []

    def curve(self, price: float, sales: float) -> DemandCurve | None:
        """The curve through a point."""
        if not (self.elasticity and price > 0 and sales > 0):
            return None
        if self.form == "line" and self.slope:
            return DemandCurve(price, sales, -price / (self.slope.value * sales), True)
        return DemandCurve(price, sales, self.elasticity.value, False)

    def end_curves(self, price: float, sales: float) -> list[DemandCurve | None]:
        """The curves at the two ends of the interval. None is one that does not fall."""
        if self.form == "line" and self.slope:
            slopes = self.slope.low, self.slope.high
            return [
                DemandCurve(price, sales, -price / (b * sales), True) if b else None for b in slopes
            ]
        ends = (self.elasticity.low, self.elasticity.high) if self.elasticity else ()
        return [DemandCurve(price, sales, e, False) if e and e < 0 else None for e in ends]


class _Sample(NamedTuple):
    """The periods in which every column is known."""

    sales: np.ndarray
    price: np.ndarray
    instruments: np.ndarray
    controls: np.ndarray
    control_names: list[str]


def fit_market_demand(data: MarketData, given: Assumptions) -> MarketDemand:
    """Estimate e in ln Q = c + e ln P + controls, and b in Q = c - P / b + controls.

    A rise in demand lifts price and sales together, so a plain regression misleads (Working
    1927). In order, this uses the user's elasticity, the user's instrument, the unit cost as an
    instrument, and least squares where prices are set in advance or sales follow them closely.
    """
    if given.elasticity is not None:
        e = given.elasticity
        slope = data.recent_price / (-e * max(data.recent_sales.sum(), 1e-100))
        return MarketDemand(
            elasticity=Estimate(value=e, low=e, high=e),
            slope=Estimate(value=slope, low=slope, high=slope) if slope > 0 else None,
            form="constant elasticity",
            method="the elasticity that you gave",
        )
    if given.instruments:
        return _instrumented(data, given, list(given.instruments))
    plain = _sample(data, given, [])
    if reason := _unusable(plain):
        return _unknown(reason)
    reason = "price and sales move together with demand, and no column moves the price alone"
    if np.isfinite(data.unit_costs).any() and not is_derived(data.unit_costs, data.prices):
        by_cost = _instrumented(data, given, ["unit_cost"])
        if by_cost.elasticity:
            return by_cost
        return _uninstrumented(data, plain) or by_cost
    return _uninstrumented(data, plain) or _unknown(reason)


def is_derived(unit_costs: np.ndarray, prices: np.ndarray) -> bool:
    """Whether the unit cost is just a share of the price, and so cannot be its instrument."""
    costs, prices = (mean_over_firms(logarithm(values)) for values in (unit_costs, prices))
    known = np.isfinite(costs + prices)
    return bool(known.any() and (costs - prices)[known].std() < _DERIVED_COST * prices[known].std())


def _sample(data: MarketData, given: Assumptions, instruments: list[str]) -> _Sample:
    price = data.price
    if data.has_own_prices and not given.instruments:
        # Weights that move with sales would put the sales on both sides of the equation.
        price = np.exp(data.index(logarithm(data.prices), data.weights))
    columns = [
        logarithm(price) if name == "price" else data.index(values, 1.0)
        for name, values in zip(instruments, data.instruments(instruments), strict=True)
    ]
    used = np.isfinite(log_sales(data.total, logarithm(price))) & np.isfinite(columns).all(axis=0)
    sales, price, time = data.total[used], price[used], data.time[used]
    calendar = Calendar()
    if given.calendar:
        lengths = season_lengths(data.panel.spacing.unit)
        calendar = choose_calendar(log_sales(sales, np.log(price)), time, lengths, np.log(price))
    drivers = data.drivers(apart_from=instruments)
    shifts = [mean_over_firms(values, data.weights)[used] for values in drivers.values()]
    return _Sample(
        sales,
        price,
        np.reshape(columns, (len(columns), len(used))).T[used],
        np.column_stack([calendar.columns(time), *shifts]),
        [*drivers, *calendar.names()],
    )


def _unusable(sample: _Sample) -> str | None:
    needed = sample.controls.shape[1] + max(sample.instruments.shape[1], 1) + SPARE_PERIODS
    if len(sample.sales) < needed:
        return f"{len(sample.sales)} periods have both a price and sales, and a fit needs {needed}"
    return None if varies(sample.price, sample.controls) else "the price never moved"


def _unknown(reason: str) -> MarketDemand:
    note = f"The data cannot tell how sales answer the price: {reason}. {REMEDY}"
    return MarketDemand(method="none: the data cannot tell", notes=[note])


def _instrumented(data: MarketData, given: Assumptions, names: list[str]) -> MarketDemand:
    sample = _sample(data, given, names)
    if reason := _unusable(sample):
        return _unknown(reason)
    sales, price, instruments, controls, _ = sample
    logs = anderson_rubin(log_sales(sales, np.log(price)), np.log(price), instruments, controls)
    named = " and ".join(names)
    if logs is None:
        return _unknown(f"{named} does not vary with the price")
    if np.isinf(logs.low) or (logs.strength < STRONG_INSTRUMENT and logs.high >= 0):
        return _unknown(f"{named} is too weak an instrument, as it moves the price too little")
    if logs.value >= 0:
        return _unknown(f"sales did not fall when {named} raised the price")
    notes = []
    if logs.strength < STRONG_INSTRUMENT:
        notes.append(f"The instrument is weak (F = {logs.strength:.1f}): trust only the interval.")
    if logs.high >= 0:
        notes.append("The interval for total sales includes 0: they may not answer the price.")
    if not given.calendar:
        other = _instrumented(data, given._replace(calendar=True), names)
        if terms := [name for name in other.controls if name not in sample.control_names]:
            value = amount(other.elasticity.value) if other.elasticity else "unknown"
            notes.append(f"Allowing for {' and '.join(terms)} (--calendar), it is {value}.")
    method = f"two-stage least squares, with {named} as the instrument"
    if names == ["price"]:
        method = "least squares, since you named the price as its own instrument"
    levels = anderson_rubin(sales, price, instruments, controls)
    found = _demand(sample, logs, levels, method)
    return found.model_copy(
        update={"instruments": names, "first_stage_f": logs.strength, "notes": notes}
    )


def _uninstrumented(data: MarketData, sample: _Sample) -> MarketDemand | None:
    sales, price, _, controls, _ = sample
    pairs = [(log_sales(sales, np.log(price)), np.log(price)), (sales, price)]
    logs, levels = (anderson_rubin(y, x, x[:, None], controls) for y, x in pairs)
    if logs is None or logs.high >= 0:
        return None
    if data.has_own_prices or _is_list_price(*pairs[0], controls):
        return _demand(sample, logs, levels, POSTED_PRICES)
    # If shocks to demand and to supply are unrelated, the truth lies between the regression of
    # sales on price and the reverse one (Leamer 1981, "Is it a demand curve, or is it a supply
    # curve?"). The steps must agree too, or two drifting series would pass.
    left = residuals(np.column_stack(pairs[0]), controls).T
    if max(np.corrcoef(series)[0, 1] for series in (left, np.diff(left))) > _CLOSE:
        return None
    bounded = []
    for forward, (y, x) in zip((logs, levels), pairs, strict=True):
        reverse = anderson_rubin(x, y, y[:, None], controls)
        if forward is None or reverse is None or reverse.high >= 0:
            return None
        bounded.append(forward._replace(low=min(forward.low, 1 / reverse.high)))
    method = "least squares, with an interval that reaches to the reverse regression"
    return _demand(sample, bounded[0], bounded[1], method)


def _is_list_price(sales: np.ndarray, price: np.ndarray, controls: np.ndarray) -> bool:
    """Whether the log price mostly stays put, and the log sales jump when it does move."""
    steps = np.diff(price)
    shifts = np.column_stack([np.ones(len(steps)), np.diff(controls, axis=0)])
    jumps = anderson_rubin(np.diff(sales), steps, steps[:, None], shifts)
    return bool(np.mean(np.abs(steps) < 1e-9) >= _LIST_PRICE and jumps and jumps.high < 0)


def _demand(
    sample: _Sample, logs: Instrumented, levels: Instrumented | None, method: str
) -> MarketDemand:
    slope, is_line = None, False
    if levels and levels.value < 0:
        high = -1 / levels.high if levels.high < 0 else None
        slope = Estimate(value=-1 / levels.value, low=-1 / levels.low + 0.0, high=high)
        # The two forms' errors, on one scale (Box and Cox 1964).
        sales, price, _, controls, _ = sample
        typical = np.exp(np.log(sales).mean()) if sales.min() > 0 else np.abs(sales).mean()
        line = residuals(sales - levels.value * price, controls) / typical
        curve = residuals(log_sales(sales, np.log(price)) - logs.value * np.log(price), controls)
        is_line = line.std() < curve.std()
    return MarketDemand(
        elasticity=Estimate(value=logs.value, low=logs.low, high=logs.high),
        slope=slope,
        form="line" if is_line else "constant elasticity",
        method=method,
        controls=sample.control_names,
        periods=len(sample.sales),
    )
