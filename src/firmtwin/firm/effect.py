"""What a what-if does to one firm."""

from typing import NamedTuple


class Effect(NamedTuple):
    """Changes that hold in every coming period. The default changes nothing."""

    demand: float = 1.0
    """A factor on the demand that the firm would otherwise meet."""
    price: float = 1.0
    """A factor on the price that it would otherwise get."""
    unit_cost: float = 1.0
    """A factor on its unit cost."""
    price_shift: float = 0.0
    """Added to the price after the factor, as when rivals sell more along a demand line."""
    slope: float | None = None
    """How far the price falls for each unit more that the firm sells. None keeps its belief."""
    notes: tuple[str, ...] = ()
    """Sentences for the user, such as that the result rests on a fit."""
    from_price: float | None = None
    """For a new price: the firm's own price at which `demand` is 1. Forecast as if planned."""
