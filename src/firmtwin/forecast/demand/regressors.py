"""Turns prices and drivers into the columns of a log-log regression."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from firmtwin.forecast.average import MovingAverage

PRICE, RIVALS_PRICE = "\0price", "\0rivals_price"
"""Keys that no driver's name can collide with."""
_USUAL_RATE = 0.15
"""An unplanned value is expected at its mean over about the last seven periods."""
_LEAST_PRICE_MOVE = 0.01
"""Prices that stay within 1% teach no elasticity, and are often only rounding."""
_DRIVER_SPAN = 0.3
"""A driver's whole range is expected to matter about as much as a price move of 30%."""


class Known(Protocol):
    """What is known of a period besides its sales."""

    @property
    def period(self) -> str | None: ...
    @property
    def price(self) -> float | None: ...
    @property
    def rivals_price(self) -> float | None: ...
    @property
    def drivers(self) -> Mapping[str, float]: ...


class Conditions(NamedTuple):
    """A period's label, the firm's own price, its rivals' and its drivers, as far as known."""

    period: str | None = None
    price: float | None = None
    rivals_price: float | None = None
    drivers: Mapping[str, float] = {}


def values_of(known: Known) -> dict[str, float]:
    """The drivers and the logs of the prices. A price of 0 or less has no log, so is unknown."""
    values = dict(known.drivers)
    if known.price is not None and known.price > 0:
        values[PRICE] = math.log(known.price)
    if known.rivals_price is not None and known.rivals_price > 0:
        values[RIVALS_PRICE] = math.log(known.rivals_price)
    return values


class Column(NamedTuple):
    """x = (value - origin) / unit."""

    name: str
    origin: float
    unit: float


class Regressors:
    """Keeps each value's range and usual level. Only a value that has varied makes a column."""

    def __init__(self) -> None:
        self.columns: tuple[Column, ...] = ()
        self.usual: dict[str, float] = {}
        self._averages: dict[str, MovingAverage] = {}
        self._ranges: dict[str, tuple[float, float]] = {}

    def learn(self, values: Mapping[str, float]) -> None:
        """Take in a period's values. `usual` becomes a new dict, so an earlier one can be kept."""
        self.usual = usual = self.usual.copy()
        for name, value in values.items():
            if name not in usual:
                self._averages[name] = MovingAverage(_USUAL_RATE)
                self._ranges[name] = value, value
            usual[name] = self._averages[name].learn(value)
            low, high = self._ranges[name]
            if not low <= value <= high:
                self._ranges[name] = low, high = min(low, value), max(high, value)
                self._widen(name, high - low)

    def within_reach(self, values: Mapping[str, float]) -> dict[str, float]:
        """Planned values, kept within one range of those seen: a line holds only so far."""
        kept = {}
        for name, _, _ in self.columns:
            if name in values:
                low, high = self._ranges[name]
                reach = max(high - low, 0.5 * (name in (PRICE, RIVALS_PRICE)))
                kept[name] = min(max(values[name], low - reach), high + reach)
        return kept

    def _widen(self, name: str, span: float) -> None:
        old = next((column for column in self.columns if column.name == name), None)
        if name in (PRICE, RIVALS_PRICE):
            unit, is_due = 1.0, old is None and span > _LEAST_PRICE_MOVE
        else:
            unit = span / _DRIVER_SPAN
            is_due = old is None or unit > 3 * old.unit
        if is_due:
            others = [column for column in self.columns if column is not old]
            self.columns = tuple(sorted([*others, Column(name, self.usual[name], unit)]))
