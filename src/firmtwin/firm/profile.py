"""All that a firm knows before its first round."""

from pydantic import JsonValue

from firmtwin.core.estimates import MarketPrior as MarketPrior
from firmtwin.core.fields import Frozen, Quantity


class FirmProfile(Frozen):
    """A firm's own constants. With a feed, whatever the user did not give is None."""

    name: str
    model: str
    seed: int
    """This firm's own: pass it to `derive_rng` with the round and a purpose."""
    options: dict[str, JsonValue] = {}
    unit_cost: float | None = None
    capacity: Quantity | None = None
    max_production: Quantity | None = None
    holding_cost: float | None = None
    analysis_cost: float | None = None
    lead_time: int = 0
    """Production begun in round t is on offer in round t + lead_time."""
    min_lot: Quantity | None = None
    """Production is nothing, or at least this."""
    lot_size: Quantity | None = None
    """Production is a multiple of this."""
    shelf_life: int | None = None
    """The rounds in which a unit can be sold, counting the one in which it arrives."""
    service_level: float | None = None
    """The wanted chance of meeting a round's whole demand."""
    sales_sigma: float = 2.0
    signal_bands: list[int] | None = None
    """The most stock at which the signal is 0, 1 and 2. None: 30, 50 and 80% of the capacity."""
    market: MarketPrior | None = None
    """None with a feed. A simulated firm starts empty and produces whole units."""
