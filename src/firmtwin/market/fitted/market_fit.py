"""The whole fit of a feed: its demand, its seasons and noise, and each firm's behaviour."""

from typing import Literal

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.core.wording import listed
from firmtwin.market.fitted.assumptions import REMEDY, Assumptions
from firmtwin.market.fitted.behaviour import Behaviour, price_behaviours, quantity_behaviours
from firmtwin.market.fitted.calendar import season_lengths
from firmtwin.market.fitted.data import MarketData, carried_forward, mean_over_periods
from firmtwin.market.fitted.firm_demand import (
    MOST_PAIRS,
    FirmDemand,
    cross_elasticity,
    firm_season_lengths,
    fit_firm_demands,
    revenue_shares,
)
from firmtwin.market.fitted.market_demand import MarketDemand, fit_market_demand
from firmtwin.market.fitted.variation import fit_variation
from firmtwin.market.scenarios.schema import MAX_ELASTICITY, Varying

PRICE_MEMORY = 52
"""The periods that give a firm's usual price and its pattern of deals: a year of weeks."""
_FEW = 10
"""Below these mean sales a count's own scatter is a large part of the noise."""


class FirmFit(FirmDemand, Varying):
    """One firm. Its season and noise are those of its sales, with the prices' effect taken out."""

    sales: float
    """Today's level, at the usual prices."""
    price: float | None = None
    """Its usual price, where firms set their own."""
    behaviour: Behaviour


class MarketFit(MarketDemand, Varying):
    """What `firmtwin fit` prints. The season and the noise are those of the one price."""

    prices: Literal["one", "own", "none"]
    """Whether the firms sell at one price or each at its own."""
    price: float | None
    sales: float
    """Today's price and total sales."""
    max_price: float | None = None
    """a in the demand line P = a - b Q through that point."""
    counts: Literal["exact", "poisson", "continuous"]
    """How a scenario draws the customers: whole, as small counts, or with fractions."""
    firms: dict[str, FirmFit]

    def curve_slope(self) -> float:
        """The slope at today's point, or 0 where the price is not known to answer sales."""
        curve = self.curve(self.price or 0, self.sales) if self.prices == "one" else None
        return curve.slope if curve else 0.0


def fit_market(data: MarketData, given: Assumptions) -> MarketFit:
    """Learn the market behind a feed.

    >>> from firmtwin.feeds.files import read_feed
    >>> prices = [2.0, 2.0, 1.6] * 10
    >>> rows = [{"period": t, "price": p, "sales": 400 / p**2} for t, p in enumerate(prices)]
    >>> found = fit_market(MarketData(read_feed(rows).panel), Assumptions(calendar=False))
    >>> round(found.elasticity.value, 6)
    -2.0
    """
    if not np.isfinite(data.sales).any():
        raise InputError("the feed has no sales to fit a market to")
    demand, is_own = fit_market_demand(data, given), data.has_own_prices
    notes = list(demand.notes)
    demands = dict.fromkeys(data.firms, FirmDemand())
    usual, sales = dict.fromkeys(data.firms, np.nan), data.sales
    if is_own:
        demands, behaviours = fit_firm_demands(data, given), price_behaviours(data)
        usual, sales = _at_usual_prices(data, demands)
        if unknown := [name for name, own in demands.items() if not own.own_elasticity]:
            notes.append(f"The data cannot tell the own elasticity of {listed(unknown)}.")
            notes += [REMEDY] * bool(demand.elasticity)
    else:
        curve = demand.curve(data.recent_price, data.recent_sales.sum())
        behaviours = quantity_behaviours(data, curve.slope if curve else None)
    if len(data.firms) < len(data.panel.firms):
        notes.append(f"The fit covers the {MAX_FIRMS:,} firms that sold most.")

    observed = data.sales[np.isfinite(data.sales)]
    is_whole, is_few = not (observed % 1).any(), np.median(data.weights) < _FEW
    counts = "continuous" if not is_whole else "poisson" if is_few else "exact"
    lengths, firms = firm_season_lengths(data), {}
    for name, series, recent in zip(data.firms, sales, data.recent_sales, strict=True):
        level, varying = fit_variation(series, data, lengths, is_poisson=counts == "poisson")
        has_left = not recent and np.isnan(series[-1])
        firms[name] = FirmFit(
            **vars(demands[name]),
            **vars(varying),
            sales=0.0 if has_left else level,
            price=usual[name] if usual[name] > 0 else None,
            behaviour=behaviours[name],
        )
    price, varying = fit_variation(data.price, data, season_lengths(data.panel.spacing.unit))
    fit = MarketFit(
        **{**vars(demand), "notes": notes},
        **({} if is_own else vars(varying)),
        prices="own" if is_own else "one" if price else "none",
        price=price or None,
        sales=sum(firm.sales for firm in firms.values()),
        counts=counts,
        firms=firms,
    )
    slope = fit.curve_slope()
    return fit.model_copy(update={"max_price": price + slope * fit.sales}) if slope else fit


def elasticity_table(
    data: MarketData, demands: dict[str, FirmDemand]
) -> dict[str, dict[str, float]]:
    """Each firm's elasticity to its own price and to those of its largest rivals."""
    shares = dict(zip(data.firms, revenue_shares(data).tolist(), strict=True))
    priced = [name for name, own in zip(data.firms, data.prices, strict=True) if (own > 0).any()]
    largest = sorted(priced, key=lambda name: -shares[name])[:MOST_PAIRS]
    table = {}
    for name, demand in demands.items():
        row = {of: cross_elasticity(demand, shares[name], of, shares[of]) for of in largest}
        if name in priced:
            row[name] = demand.own_elasticity.value if demand.own_elasticity else 0.0
        table[name] = {
            of: max(min(e, MAX_ELASTICITY), -MAX_ELASTICITY) for of, e in row.items() if e
        }
    return table


def price_history(data: MarketData) -> np.ndarray:
    """Each firm's price in each period. It holds until the next, and from the start."""
    prices = carried_forward(np.where(data.prices > 0, data.prices, np.nan))
    return carried_forward(prices[:, ::-1])[:, ::-1]


def _at_usual_prices(
    data: MarketData, demands: dict[str, FirmDemand]
) -> tuple[dict[str, float], np.ndarray]:
    """Each firm's usual price, and what it would have sold if all prices had been the usual."""
    prices = price_history(data)
    usual = mean_over_periods(prices[:, -PRICE_MEMORY:])
    moves = dict(zip(data.firms, np.log(prices / usual[:, None]), strict=True))
    powers = [
        sum((e * moves[of] for of, e in row.items()), np.zeros(len(data.time)))
        for row in elasticity_table(data, demands).values()
    ]
    sales = data.sales * np.exp(-np.clip(powers, -20, 20))
    return dict(zip(data.firms, usual.tolist(), strict=True)), sales
