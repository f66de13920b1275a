"""A periodic-review inventory with lost sales, a lead time and a fixed shelf life.

`receive`, `sell` and `withdraw` work in place on lists or arrays. They are plain Python, so the
simulated market keeps its whole numbers, and simple enough for the planner to compile.
"""

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple, Self

from firmtwin.core.fields import Frozen, Quantity

_ROUNDING = 1e-9
"""In lots: 0.3 / 0.1 is three lots, though floating point makes it a hair less."""


class Supply(NamedTuple):
    """A firm's limits on making and keeping goods. Zero or infinity means no such limit."""

    lead_time: int = 0
    shelf_life: int = 0
    capacity: float = inf
    max_production: float = inf
    min_lot: float = 0.0
    lot_size: float = 0.0

    @classmethod
    def of(cls, firm: Any) -> Self:
        """From a profile, a scenario's firm, or anything else that has these settings."""
        return cls(
            firm.lead_time,
            firm.shelf_life or 0,
            firm.capacity or inf,
            firm.max_production or inf,
            firm.min_lot or 0,
            firm.lot_size or 0,
        )


class Inventory(Frozen):
    """The goods of a firm between two rounds."""

    shelf: list[Quantity] = []
    """Units in stock by age, the newest first. Without a shelf life there is one entry."""
    pipeline: list[Quantity] = []
    """Units that were begun, by the round of their arrival, the next one first."""


class Step(NamedTuple):
    """What a round did to the goods."""

    inventory: Inventory
    sales: float
    stock: float
    expired: float
    overflow: float
    lost: float


def feasible(wanted: float, supply: Supply) -> float:
    """The largest production up to `wanted` that the limit and the lots allow.

    >>> [feasible(wanted, Supply(min_lot=20, lot_size=6)) for wanted in (19, 23, 29)]
    [0, 0, 24]
    """
    production = min(max(wanted, 0), supply.max_production)
    if supply.lot_size:
        production = (production + _ROUNDING * supply.lot_size) // supply.lot_size
        production = int(production) * supply.lot_size
    return production if production >= supply.min_lot * (1 - _ROUNDING) else 0


def receive(shelf: Any, pipeline: Any, production: float) -> float:
    """Begin a production and shelve what arrives. Returns the units on offer."""
    arriving = production
    for place in range(len(pipeline) - 1, -1, -1):
        arriving, pipeline[place] = pipeline[place], arriving
    shelf[0] += arriving
    offered = shelf[0]
    for age in range(1, len(shelf)):
        offered += shelf[age]
    return offered  # type: ignore[no-any-return]


def withdraw(shelf: Any, units: float) -> None:
    """Take units off the shelf, the oldest first."""
    for age in range(len(shelf) - 1, -1, -1):
        taken = min(shelf[age], units)
        shelf[age] -= taken
        units -= taken


def sell(
    shelf: Any, offered: float, demand: float, supply: Supply
) -> tuple[float, float, float, float]:
    """Serve the demand and age the rest. Returns sales, stored, expired and overflowing units."""
    sales = min(offered, demand)
    withdraw(shelf, sales)
    expired = 0 * sales
    if supply.shelf_life:
        expired = shelf[-1]
        for age in range(len(shelf) - 1, 0, -1):
            shelf[age] = shelf[age - 1]
        shelf[0] = 0
    left = max(offered - sales - expired, 0)
    stored = min(left, supply.capacity)
    withdraw(shelf, left - stored)
    return sales, stored, expired, left - stored


def on_offer(inventory: Inventory, supply: Supply, production: float) -> float:
    """The units that the round can sell."""
    return receive(*_unpacked(inventory, supply), production)


def step(
    inventory: Inventory,
    supply: Supply,
    production: float,
    demand: float,
    shrinkage: Callable[[float], float] | None = None,
) -> Step:
    """One round. `shrinkage` is given the units stored, and says how many go missing.

        offered = stock + the production of lead_time rounds ago
        sales   = min(offered, demand), the oldest units first
        stock   = min(offered - sales - expired, capacity) - lost

    See Zipkin (2008), "Old and new methods for lost-sales inventory systems", and Nahmias
    (1982), "Perishable inventory theory: a review".

    >>> supply = Supply(lead_time=1, shelf_life=2)
    >>> done = step(Inventory(shelf=[0, 3], pipeline=[5]), supply, production=4, demand=2)
    >>> done.inventory, done.expired
    (Inventory(shelf=[0, 5], pipeline=[4]), 1)
    """
    shelf, pipeline = _unpacked(inventory, supply)
    offered = receive(shelf, pipeline, production)
    sales, stored, expired, overflow = sell(shelf, offered, demand, supply)
    lost = shrinkage(stored) if shrinkage else 0
    withdraw(shelf, lost)
    after = Inventory(shelf=shelf, pipeline=pipeline)
    return Step(after, sales, stored - lost, expired, overflow, lost)


def _unpacked(inventory: Inventory, supply: Supply) -> tuple[list[float], list[float]]:
    shelf = _resized(inventory.shelf, max(supply.shelf_life, 1))
    pipeline = _resized(inventory.pipeline, supply.lead_time)
    if not pipeline:
        shelf[0] += sum(inventory.pipeline)
    return shelf, pipeline


def _resized(units: list[float], length: int) -> list[float]:
    """No unit is dropped, though a fork may have shortened the shelf life or the lead time."""
    padded = units + [0] * length
    return [*padded[: length - 1], sum(padded[length - 1 :])] if length else []
