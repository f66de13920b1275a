"""What a round came to, whether a simulated market or a feed settled it."""

from typing import NamedTuple

from firmtwin.core.fields import Frozen, Quantity
from firmtwin.firm.interface import Outcome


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
