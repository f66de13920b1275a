"""What a look-ahead returns. All values are in the user's units."""

from typing import Literal

from firmtwin.core.fields import Frozen


class Band(Frozen):
    """80% of the futures lie from low to high inclusive, or as near to that as ties allow."""

    low: float
    median: float
    high: float
    mean: float


class RoundBands(Frozen):
    """One round to come. What the twin cannot know is None."""

    round: int
    price: Band | None
    sales: Band | None
    stock: Band | None
    production: Band | None
    profit: Band | None


class Projection(Frozen):
    """The futures under one plan."""

    name: str
    """`advice`, `plan`, `other_plan`, or `what_if`: the advice under the changes."""
    rounds: list[RoundBands]
    total_profit: Band | None
    """The rounds' profits, plus the worth of the goods gained or less that of those used up."""


class Difference(Frozen):
    """The first plan's total profit less the second's, future by future."""

    total_profit: Band
    chance_first_earns_more: float
    chance_second_earns_more: float
    """What the two chances leave over is the chance of a tie."""


class Lookahead(Frozen):
    """Bands for the rounds to come, under one plan or two."""

    firm: str
    basis: Literal["simulation", "real data"]
    """What the twin learned from. Either way, the futures come from its beliefs."""
    note: str
    """Where the futures come from, and what was assumed."""
    futures: int
    """How many were rolled forward, which may be fewer than were asked for."""
    plans: list[Projection]
    difference: Difference | None
    """None with one plan, or where profit is unknown."""
