"""A settlement is what one round came to: the price, and each firm's sales, stock and profit.

Every market settles a round into `Settled`, and nothing else knows which market it was:
`simulated.settle` for a scenario, fitted or not, and `recorded.settle_period` for a feed.
"""

from typing import Any, NamedTuple

from pydantic import Field

from firmtwin.core.fields import Frozen, Quantity
from firmtwin.firm.interface import Outcome
from firmtwin.inventory import Inventory


def _only_where_set() -> Any:
    return Field(None, exclude_if=lambda value: value is None)


class Books(Frozen):
    """One firm's true figures for a round. What a feed does not give is None."""

    production: Quantity | None
    analysis: bool
    sales: Quantity | None
    stock: Quantity | None
    profit: float | None
    overflow: Quantity | None = None
    """Units that did not fit into the warehouse."""
    shrinkage: Quantity | None = None
    """Stored units lost unseen."""
    expired: Quantity | None = _only_where_set()
    """Units that reached the end of their shelf life."""
    inventory: Inventory | None = _only_where_set()
    """With a lead time or a shelf life: the stock by age, and what is on order."""
    own_price: float | None = _only_where_set()
    """The price of a firm that does not sell at the market's."""


class Settlement(Frozen):
    """The truth about a round. It goes into the record, and never to a firm."""

    round: int
    period: str | None = None
    price: float | None
    customers: int | None = None
    firms: dict[str, Books]


class Settled(NamedTuple):
    """A settlement, and each firm's private view of it."""

    settlement: Settlement
    outcomes: dict[str, Outcome]
