"""The model's discrete levels, in the user's units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

TOP_STOCK, TOP_SALES, TOP_PRODUCTION = 10, 10, 6
_BEST_RESPONSE_LEVEL = 5


@dataclass(frozen=True)
class Levels:
    """Ascending quantities. In the paper's scenarios the unit is 1 and a level is its number."""

    unit: float
    stock: Array
    sales: Array
    production: Array


def level_unit(best_response: float, max_production: float | None) -> float:
    """The step that puts the best response at level 5, unless production stops short of it."""
    unit = best_response / _BEST_RESPONSE_LEVEL
    return unit if max_production is None else min(unit, max_production / TOP_PRODUCTION)


def build_levels(unit: float, capacity: float, max_production: float | None, whole: bool) -> Levels:
    """Stock goes in steps of the unit, then in tenths of a warehouse that holds over ten."""
    tenths = np.linspace(0, capacity, TOP_STOCK + 1)
    fine = np.linspace(0, min(capacity, TOP_STOCK * unit), TOP_STOCK + 1)
    stock = np.concatenate([fine, tenths[tenths > fine[-1]]])
    sales: Array = unit * np.arange(TOP_SALES + 1, dtype=np.float64)
    production = np.minimum(sales[: TOP_PRODUCTION + 1], max_production or np.inf)
    if whole:
        stock, sales, production = stock.round(), sales.round(), production.round()
    return Levels(unit, np.unique(stock), sales, np.unique(production))


def nearest(levels: Array, quantity: float | None) -> int | None:
    """The level of an observation. One beyond the ends takes the last level."""
    return None if quantity is None else int(np.abs(levels - quantity).argmin())
