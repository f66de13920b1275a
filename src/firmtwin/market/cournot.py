"""Cournot arithmetic on the demand line P = a - b Q."""

from collections.abc import Sequence

from firmtwin.firm.profile import MarketPrior


def price(max_price: float, slope: float, total_sales: float) -> float:
    """The price at which the market takes the total sales."""
    return max(0.0, max_price - slope * total_sales)


def nash_quantities(max_price: float, slope: float, costs: Sequence[float]) -> list[float]:
    """The equilibrium quantities. A firm whose cost exceeds the price makes nothing."""
    # With k firms producing, P = (a + their costs) / (k + 1); admit them cheapest first.
    equilibrium_price, total = max_price, max_price
    for producers, cost in enumerate(sorted(costs), start=1):
        if cost >= equilibrium_price:
            break
        total += cost
        equilibrium_price = total / (producers + 1)
    return [max(0.0, equilibrium_price - cost) / slope for cost in costs]


def market_priors(max_price: float, slope: float, costs: Sequence[float]) -> list[MarketPrior]:
    """What each firm knows of the opening equilibrium: totals, and no rival by name."""
    quantities = nash_quantities(max_price, slope, costs)
    total, producers = sum(quantities), sum(quantity > 0 for quantity in quantities)
    priors = []
    for own in quantities:
        rivals = producers - (own > 0)
        priors.append(
            MarketPrior(
                max_price=max_price,
                slope=slope,
                rivals=rivals,
                # Together m rivals give up m / (m + 1) of each unit that this firm adds.
                rivals_alone=total - own + own * rivals / (rivals + 1),
                rivals_quantity=total - own,
            )
        )
    return priors
