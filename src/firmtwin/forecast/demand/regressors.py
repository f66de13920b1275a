"""Turns prices and drivers into the columns of a log-log regression."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from firmtwin.forecast.noise import ROUNDING

PRICE, RIVALS_PRICE = _PRICES = "\0price", "\0rivals_price"
"""Keys that no driver's name can collide with."""
_USUAL_PERIODS = 7
"""An unplanned value is taken as the median of so many: a promotion does not move it."""
_LIST_PRICE_MOVE = 0.14
"""But the firm's own price is taken to stay, if it is this near the median on the log scale."""
_LEAST_PRICE_MOVE = 0.01
"""Prices that stay within 1% teach no elasticity, and are often only rounding."""
_DRIVER_SPAN = 0.3
"""A driver's whole range is expected to matter about as much as a price move of 30%."""
_UNUSUAL = 0.25
"""Unusual is a price 7.5% below its usual level, or a driver a quarter of its range off."""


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


def _is_market_price(values: Mapping[str, float]) -> bool:
    """A price that all firms share is no promotion: sales move it as much as it moves them."""
    return abs(values.get(PRICE, math.nan) - values.get(RIVALS_PRICE, math.nan)) < ROUNDING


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
        self._recent: dict[str, deque[float]] = {}
        self._has_driver = False
        self._ranges: dict[str, tuple[float, float]] = {}

    def learn(self, values: Mapping[str, float]) -> bool:
        """Take in a period's values, and say whether they were unusual.

        `usual` becomes a new dict, so an earlier one can be kept.
        """
        before = self.usual
        self.usual = usual = before.copy()
        for name, value in values.items():
            if name not in usual:
                self._recent[name] = deque([value] * 6, maxlen=_USUAL_PERIODS)
                self._ranges[name] = value, value
            recent = self._recent[name]
            if recent.count(value) == _USUAL_PERIODS:
                continue
            recent.append(value)
            usual[name] = sorted(recent)[_USUAL_PERIODS // 2]
            stays = name == PRICE and abs(value - usual[name]) < _LIST_PRICE_MOVE
            if stays or (name in _PRICES and _is_market_price(values)):
                usual[name] = value
            low, high = self._ranges[name]
            if not low <= value <= high:
                self._ranges[name] = low, high = min(low, value), max(high, value)
                self._widen(name, high - low)
        return self.is_unusual(values, before)

    def within_reach(self, values: Mapping[str, float]) -> dict[str, float]:
        """Planned values, kept within one range of those seen: a line holds only so far."""
        kept = {}
        for name, _, _ in self.columns:
            if name in values:
                low, high = self._ranges[name]
                reach = max(high - low, 0.5 * (name in _PRICES))
                kept[name] = min(max(values[name], low - reach), high + reach)
        return kept

    def is_unusual(self, values: Mapping[str, float], usual: Mapping[str, float]) -> bool:
        """Whether the firm has cut its price or a driver is well off its usual level."""
        for name, _, _ in self.columns:
            if name in values and name != RIVALS_PRICE:
                gap, (low, high) = values[name] - usual[name], self._ranges[name]
                if name == PRICE:
                    if -gap > _UNUSUAL * _DRIVER_SPAN and not _is_market_price(values):
                        return True
                elif abs(gap) > _UNUSUAL * (high - low):
                    return True
        return False

    def features(self, values: Mapping[str, float], usual: Mapping[str, float]) -> dict[str, float]:
        """Inputs for the trees, within [-1, 1]: each column, and each driver times the deal.

        Empty where there is no driver: the trees have nothing to add to a regression on prices.
        """
        features = {}
        for name, _, _ in self.columns if self._has_driver else ():
            normal, (low, high) = usual.get(name, self.usual[name]), self._ranges[name]
            origin, unit = (normal, _DRIVER_SPAN) if name in _PRICES else (low, high - low)
            features[name] = min(max((values.get(name, normal) - origin) / unit, -1.0), 1.0)
        if PRICE in features:
            deal = features[PRICE]
            features |= {PRICE + k: deal * x for k, x in features.items() if k not in _PRICES}
        return features

    def _widen(self, name: str, span: float) -> None:
        old = next((column for column in self.columns if column.name == name), None)
        if name in _PRICES:
            unit, is_due = 1.0, old is None and span > _LEAST_PRICE_MOVE
        else:
            unit, self._has_driver = span / _DRIVER_SPAN, True
            is_due = old is None or unit > 3 * old.unit
        if is_due:
            others = [column for column in self.columns if column is not old]
            self.columns = tuple(sorted([*others, Column(name, self.usual[name], unit)]))
