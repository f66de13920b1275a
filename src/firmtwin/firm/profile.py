"""All that a firm knows before its first round."""

from pydantic import JsonValue

from firmtwin.values import Frozen, Quantity


class MarketPrior(Frozen):
    """Common knowledge at the opening of a simulated market: its demand line and equilibrium."""

    max_price: float
    slope: float
    rivals: int
    """How many rivals produce in the opening equilibrium."""
    rivals_alone: float
    """What those rivals would supply in total if this firm made nothing."""
    rivals_quantity: float
    """What they supply in total in the opening equilibrium."""

    def nash_quantity(self, max_price: float, unit_cost: float) -> float:
        """This firm's Cournot quantity, (a - n c + sum of the rivals' costs) / ((n + 1) b)."""
        n = self.rivals + 1
        rivals_costs = self.rivals * self.max_price - n * self.slope * self.rivals_alone
        return max(0.0, (max_price - n * unit_cost + rivals_costs) / ((n + 1) * self.slope))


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
    sales_sigma: float = 2.0
    market: MarketPrior | None = None
    """None with a feed. A simulated firm starts empty and produces whole units."""
