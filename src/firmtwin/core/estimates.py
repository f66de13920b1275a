"""What a forecaster starts from and reports. `firmtwin.firm` exports each of them."""

from pydantic import Field

from firmtwin.core.fields import Frozen

STRONG_INSTRUMENT = 10.0
"""The usual least first-stage F statistic of a strong instrument (Staiger and Stock 1997)."""
INTERVAL_SIGMAS = 1.28
"""Standard deviations from the mean to either end of a normal distribution's 80% interval."""


class Interval(Frozen):
    """An 80% interval, both ends included."""

    low: float
    high: float


class Event(Frozen):
    """A change that the firm detected. One change is one event."""

    kind: str
    message: str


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
    unit_costs: list[float] = Field(default_factory=list)
    """In a public market, every firm's opening unit cost, in the scenario's order."""
    position: int | None = None
    """This firm's place in `unit_costs` and in `Outcome.all_sales`."""

    def nash_quantity(self, max_price: float, unit_cost: float) -> float:
        """This firm's Cournot quantity, (a - n c + sum of the rivals' costs) / ((n + 1) b)."""
        n = self.rivals + 1
        rivals_costs = self.rivals * self.max_price - n * self.slope * self.rivals_alone
        return max(0.0, (max_price - n * unit_cost + rivals_costs) / ((n + 1) * self.slope))


class KnownAhead(Frozen):
    """What is planned for a coming period. What is None or missing has no known plan."""

    period: str | None = None
    price: float | None = None
    rivals_price: float | None = None
    unit_cost: float | None = None
    drivers: dict[str, float] = Field(default_factory=dict)
