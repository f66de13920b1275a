"""The costs that the firm plans with: as given, or else assumed and said so."""

from typing import NamedTuple

from firmtwin.firm.profile import FirmProfile

COST_SHARE = 0.7
"""A gross margin of 30% is usual in making and selling goods."""
HOLDING_SHARE = 0.05
SERVICE_LEVEL = 0.9
"""The upper end of the 80% interval. The two shares above imply it too: 0.3 / (0.3 + 0.035)."""


class Costs(NamedTuple):
    unit_cost: float
    holding_cost: float
    service_level: float | None
    """None where the margin decides how much to hold."""
    assumptions: list[str]
    """They hold none of the firm's own figures, so that a catalogue can state each once."""


def planning_costs(
    profile: FirmProfile, unit_cost: float | None, takings: float | None, *, on_line: bool
) -> Costs:
    """`takings` is what one more unit sold brings: the price, or less on a demand line."""
    assumptions, level = [], profile.service_level
    if takings is None:
        level = level or SERVICE_LEVEL
        assumptions.append(
            "No price was given, so there is no profit, and the advice meets the whole demand in "
            f"{100 * level:g}% of periods (service_level)."
        )
        unit_cost = unit_cost or 1.0
    elif unit_cost is None:
        unit_cost = COST_SHARE * (max(takings, 0.0) if on_line else abs(takings))
        basis = "what one more unit brings" if on_line else "the price"
        assumptions.append(
            f"No unit cost was given: it is taken as {COST_SHARE:.0%} of {basis}. "
            "The profit rests on that."
        )
    unit_cost, holding_cost = max(unit_cost, 0.0), profile.holding_cost
    if holding_cost is None:
        holding_cost = HOLDING_SHARE * (unit_cost or abs(takings or 0.0))
    return Costs(unit_cost, holding_cost, level, assumptions)
