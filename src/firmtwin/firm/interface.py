"""What goes into a firm model and what comes out. Every value is in the user's units."""

from collections.abc import Sequence
from typing import Protocol

from pydantic import Field

from firmtwin.core.estimates import Event as Event
from firmtwin.core.estimates import Interval as Interval
from firmtwin.core.estimates import KnownAhead as KnownAhead
from firmtwin.core.fields import Frozen, Quantity

SIGNAL_EDGES = (0.3, 0.5, 0.8)
"""The stock signal counts how many of these shares of the capacity the stock exceeds."""


def signal_level(stock: float, capacity: float, bands: Sequence[float] | None = None) -> int:
    """The true level, 0 to 3: at capacity 10, stock 0-3, 4-5, 6-8 and 9-10."""
    return sum(stock > edge for edge in bands or [share * capacity for share in SIGNAL_EDGES])


class Outcome(Frozen):
    """What one firm learns from a round. None means unobserved, never zero."""

    round: int
    period: str | None = None
    present: bool = True
    """False where a feed has no row for this firm in the period."""
    price: float | None
    """The market's: on a feed, the sales-weighted mean over all firms."""
    sales: Quantity | None
    rivals_sales: Quantity | None
    production: Quantity | None
    """What was really made, which need not be the advice."""
    analysis: bool = False
    stock_signal: int | None = None
    """Simulation only: the level of the closing stock, noisy unless the firm analysed."""
    stock_reading: Quantity | None = None
    """The closing stock as counted: by an analysis, or in a feed's stock column."""
    unit_cost: float | None = None
    """A feed's unit cost for the period. It replaces the profile's from here on."""
    own_price: float | None = None
    """A feed's price for this firm. In a simulation every firm gets the market's."""
    rivals_price: float | None = None
    """The mean of the rivals' own prices. It is unweighted, so that it can be known ahead."""
    on_order: Quantity | None = None
    """A feed's count of the units that were begun and had not arrived by the period's end."""
    drivers: dict[str, float] = Field(default_factory=dict)
    """A feed's other causes of demand in the period, such as a display."""
    ahead: list[KnownAhead] = Field(default_factory=list)
    """What is already planned for the coming periods, the next one first."""
    all_sales: list[Quantity] = Field(default_factory=list)
    """In a public market, every firm's sales, in the scenario's order."""


class Advice(Frozen):
    """An action. Production is None until a feed has shown the firm's scale."""

    production: Quantity | None
    analysis: bool = False


class Candidate(Frozen):
    """One action that was weighed: expected_free_energy = -(utility + information_gain)."""

    production: Quantity
    analysis: bool
    utility: float
    information_gain: float
    expected_free_energy: float
    probability: float


class Reasons(Frozen):
    """Why the advice was given."""

    summary: str
    expected_sales: float | None = None
    expected_profit: float | None = None
    sellout_risk: float | None = None
    runner_up: Advice | None = None
    runner_up_profit: float | None = None
    assumptions: list[str] = Field(default_factory=list)


class Forecasts(Frozen):
    """What a firm expects of a round, before it."""

    price_forecast: float | None = None
    price_interval: Interval | None = None
    sales_forecast: float | None = None
    sales_interval: Interval | None = None


class Decision(Forecasts):
    """The advice for a round, with its forecasts and its grounds."""

    advice: Advice
    reasons: Reasons | None = None
    candidates: list[Candidate] = Field(default_factory=list)


class Distribution(Frozen):
    """A discrete distribution over ascending values."""

    values: list[float]
    probabilities: list[float]


class Context(Frozen):
    """The probabilities of the two production contexts."""

    acceptable: float
    reduce: float


class BeliefSummary(Frozen):
    """The part of a belief that goes into the round record."""

    stock_mean: float | None = None
    stock_interval: Interval | None = None
    reduce: float | None = None
    max_price: float | None = None
    best_response: float | None = None


class Belief(BeliefSummary):
    """What a firm holds after a round."""

    stock: Distribution | None = None
    demand: Distribution | None = None
    context: Context | None = None
    free_energy: float | None = None
    learned: dict[str, float | None] = Field(default_factory=dict)
    """Whatever else the model estimates, such as the shrinkage rate."""
    events: list[Event] = Field(default_factory=list)


class FirmModel(Protocol):
    """What a firm believes and how it decides, built as `Model(profile)`.

    Each round calls `decide`, then `observe`. The state must follow from the profile and the
    outcomes alone, and must pickle: recovery and forks replay the outcomes. A class attribute
    `Options`, a pydantic model, declares and checks `profile.options`, and
    `simulation_only = True` keeps the model off real data.
    """

    def decide(self, round: int) -> Decision:
        """Advise on the coming round. Asking twice gives the same answer and changes nothing."""

    def observe(self, outcome: Outcome) -> Belief:
        """Learn from what really happened."""
