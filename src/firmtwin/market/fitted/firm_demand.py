"""How each firm's sales answer its own price and its rivals', where they set their own."""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from firmtwin.core.fields import Frozen
from firmtwin.market.fitted.assumptions import Assumptions
from firmtwin.market.fitted.calendar import Calendar, choose_calendar, season_lengths
from firmtwin.market.fitted.data import MarketData, carried_forward, logarithm, mean_over_periods
from firmtwin.market.fitted.market_demand import is_derived
from firmtwin.market.fitted.regression import (
    STRONG,
    Coefficients,
    Estimate,
    residuals,
    shrink,
    two_stage,
    varies,
)

Key = TypeVar("Key")

MOST_PAIRS = 12
"""With more firms, each gets one cross elasticity, to an index of all its rivals' prices."""
_PERIODS_A_PRICE = 6
"""So does each of fewer firms, if the feed has fewer periods than this for each."""
_MANY_ZEROS = 0.05
"""Leaving out a larger share of periods for their zero sales would bias the elasticity."""
_SMALLEST_MOVE = 0.002
"""A standard deviation of the log price. Less is the rounding of revenue / quantity."""


class FirmDemand(Frozen):
    """One firm's elasticities. What the data cannot tell is None or missing."""

    own_elasticity: Estimate | None = None
    cross_elasticity: Estimate | None = None
    """To all its rivals' prices together."""
    cross_elasticities: dict[str, Estimate] = {}
    """To each rival's price, in a market of a few firms."""
    method: str | None = None
    controls: list[str] = []


class _Regression(NamedTuple):
    found: Coefficients
    """Of the firm's own price, and then of each price in `rivals`."""
    rivals: list[int]
    """-1 is the index of all of them."""
    moved: bool
    """Whether its own price is among the coefficients."""
    method: str
    controls: list[str]


def fit_firm_demands(data: MarketData, given: Assumptions) -> dict[str, FirmDemand]:
    """Estimate ln q[i] = c[i] + sum over j of e[i, j] ln p[j] + controls, for each firm i.

    One firm's history gives noisy elasticities, so the own ones are shrunk towards their mean,
    and the cross ones towards a common multiple of the rival's share of revenue (Blattberg and
    George 1991, "Shrinkage estimation of price and promotional elasticities").
    """
    shares = revenue_shares(data)
    fits = dict(_regressions(data, given, shares))
    own = _shrunk({i: (fit.found, [0], 1.0) for i, fit in fits.items() if fit.moved})
    places = {i: dict(enumerate(fit.rivals, fit.moved)) for i, fit in fits.items()}
    together = _shrunk({i: (fits[i].found, list(at), 1.0) for i, at in places.items() if at})
    pairs = _shrunk(
        {
            (i, j): (fits[i].found, [place], shares[j] / (1 - shares[i]))
            for i, at in places.items()
            for place, j in at.items()
            if j >= 0
        }
    )
    demands = {}
    for i, name in enumerate(data.firms):
        elasticity, method = own.get(i), fits[i].method if i in fits else None
        if (e := given.elasticity) is not None:
            elasticity, method = Estimate(value=e, low=e, high=e), "the elasticity that you gave"
        elif elasticity is None or (elasticity.high or 0) >= 0:
            elasticity = None
        rivals = [j for j in places.get(i, {}).values() if j >= 0]
        demands[name] = FirmDemand(
            own_elasticity=elasticity,
            cross_elasticity=together.get(i),
            cross_elasticities={data.firms[j]: pairs[i, j] for j in rivals},
            method=method,
            controls=fits[i].controls if i in fits else [],
        )
    return demands


def revenue_shares(data: MarketData) -> np.ndarray:
    """Each firm's share of the market's revenue. None is quite 0 or 1."""
    revenue = np.nansum(np.abs(data.sales * data.prices), axis=1)
    revenue = revenue + 1e-9 * (revenue.sum() or 1)
    return np.asarray(revenue / revenue.sum() * (1 - 1e-12))


def cross_elasticity(demand: FirmDemand, own_share: float, rival: str, share: float) -> float:
    """The elasticity of a firm's sales to one rival's price; 0 where there is no estimate."""
    if demand.cross_elasticities or not demand.cross_elasticity:
        pair = demand.cross_elasticities.get(rival)
        return pair.value if pair else 0.0
    return demand.cross_elasticity.value * share / (1 - own_share)


def relative_prices(data: MarketData) -> np.ndarray:
    """ln(price / its mean). A price holds until the next, and before the first it is the mean."""
    prices = carried_forward(logarithm(data.prices))
    return np.asarray(np.nan_to_num(prices - mean_over_periods(prices)[:, None]))


def rivals_index(prices: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """For each firm, the mean of the other firms' relative prices, weighted by revenue."""
    weighted = shares[:, None] * prices
    return np.asarray((weighted.sum(axis=0) - weighted) / (1 - shares[:, None]))


def _regressions(
    data: MarketData, given: Assumptions, shares: np.ndarray
) -> Iterator[tuple[int, _Regression]]:
    count, periods = data.sales.shape
    prices, stock = relative_prices(data), data.matrix("stock")
    index = rivals_index(prices, shares)
    drivers = data.drivers(apart_from=given.instruments)
    names = [name for name in given.instruments if name != "price"]
    named, costs = data.instruments(names), data.unit_costs
    costs = np.nan_to_num(costs - mean_over_periods(costs)[:, None])
    is_pairwise = count <= min(MOST_PAIRS, periods / _PERIODS_A_PRICE)
    lengths = firm_season_lengths(data)

    for i, sales in enumerate(data.sales):
        used = np.isfinite(sales + sum(values[i] for values in named)) & (data.prices[i] > 0)
        if used.any() and np.mean(stock[i, used] == 0) < 0.5:
            used &= stock[i] != 0  # An occasional sell-out hides that period's demand.
        if not (sales[used] > 0).any():
            continue
        # The log of 0 has no value; sales / mean has the same slope at the mean.
        has_zeros = np.mean(sales[used] <= 0) > _MANY_ZEROS
        used &= has_zeros | (sales > 0)
        y = sales[used] / np.abs(sales[used]).mean() if has_zeros else np.log(sales[used])
        own, time = prices[i, used], data.time[used]
        calendar = choose_calendar(y, time, lengths, own) if given.calendar else Calendar()
        shifts = {name: values[i, used] for name, values in drivers.items()}
        shifts = {name: values for name, values in shifts.items() if np.ptp(values)}
        controls = np.column_stack([calendar.columns(time), *shifts.values()])
        moved = given.elasticity is None and _moves(own, controls)
        may_use_cost = not (given.instruments or is_derived(data.unit_costs[[i]], data.prices[[i]]))
        y = y - (given.elasticity or 0) * own

        each = [j for j in range(count) if j != i] if is_pairwise else []
        for wanted in (each, [-1], []) if each else ([-1], []):
            columns = {j: (index[i] if j < 0 else prices[j])[used] for j in wanted}
            rivals = [j for j, column in columns.items() if _moves(column, controls)]
            if not (moved or rivals):
                continue
            x = np.column_stack([own] * moved + [columns[j] for j in rivals])
            z: np.ndarray | None = x
            method = "least squares, taking prices as set before the demand was known"
            if moved and named:
                z = _with_named(x, np.column_stack([values[i, used] for values in named]), controls)
                method = f"two-stage least squares, with {' and '.join(names)} as the instrument"
            elif moved and may_use_cost:
                z = _with_costs(x, costs[[i, *rivals]][:, used].T, rivals, controls)
                if z is not x:
                    method = "two-stage least squares, with unit_cost as the instrument"
            if z is not None and (found := two_stage(y, x, z, controls)):
                yield i, _Regression(found, rivals, moved, method, [*shifts, *calendar.names()])
                break


def firm_season_lengths(data: MarketData) -> list[float]:
    """The seasons to try on each firm. In a large market, only the one that its total has."""
    lengths = season_lengths(data.panel.spacing.unit)
    if len(lengths) < 2 or len(data.firms) <= MOST_PAIRS:
        return lengths
    found = choose_calendar(logarithm(data.total), data.time, lengths, logarithm(data.price))
    return [found.length] if found.harmonics else []


def _moves(prices: np.ndarray, controls: np.ndarray) -> bool:
    return bool(prices.std() > _SMALLEST_MOVE and varies(prices, controls))


def _is_strong(x: np.ndarray, z: np.ndarray, place: int, controls: np.ndarray) -> bool:
    """Whether a price follows its own instrument, given all the others."""
    order = np.roll(np.arange(x.shape[1]), -place)
    first = two_stage(x[:, place], z[:, order], z[:, order], controls)
    return bool(first and first.values[0] ** 2 >= STRONG * first.covariance[0, 0])


def _with_named(x: np.ndarray, named: np.ndarray, controls: np.ndarray) -> np.ndarray | None:
    """The instruments: the named columns for the firm's own price. None if they are weak."""
    known = np.column_stack([controls, x[:, 1:]])
    fitted = residuals(x[:, 0], known) - residuals(x[:, 0], np.column_stack([known, named]))
    z = np.column_stack([fitted, x[:, 1:]])
    return z if fitted.std() > 1e-9 and _is_strong(x, z, 0, controls) else None


def _with_costs(
    x: np.ndarray, costs: np.ndarray, rivals: list[int], controls: np.ndarray
) -> np.ndarray:
    """The instruments: every firm's unit cost if all are strong, else its own, else the prices."""
    if -1 not in rivals and all(_is_strong(x, costs, j, controls) for j in range(x.shape[1])):
        return costs
    z = np.column_stack([costs[:, 0], x[:, 1:]])
    return z if _is_strong(x, z, 0, controls) else x


def _shrunk(sums: dict[Key, tuple[Coefficients, list[int], float]]) -> dict[Key, Estimate]:
    """Shrink sums of coefficients together. Each comes with its places and its pattern."""
    if not sums:
        return {}
    rows = [
        (found.values[at].sum(), found.covariance[np.ix_(at, at)].sum(), pattern, found.critical)
        for found, at, pattern in sums.values()
    ]
    values, variances, patterns, critical = np.array(rows).T
    means, variances = shrink(values, np.maximum(variances, 1e-18), patterns)
    return {
        key: Estimate(value=mean, low=mean - reach, high=mean + reach)
        for key, mean, reach in zip(sums, means, critical * variances**0.5, strict=True)
    }
