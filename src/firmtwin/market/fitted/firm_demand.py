"""How each firm's sales answer its own price and its rivals', where they set their own."""

from typing import NamedTuple, TypeVar

import numpy as np

from firmtwin.core.estimates import STRONG_INSTRUMENT
from firmtwin.core.fields import Frozen
from firmtwin.market.fitted.assumptions import Assumptions
from firmtwin.market.fitted.calendar import Calendar, choose_calendar, season_lengths
from firmtwin.market.fitted.data import (
    MarketData,
    carried_forward,
    log_sales,
    logarithm,
    mean_over_periods,
)
from firmtwin.market.fitted.market_demand import POSTED_PRICES, is_derived
from firmtwin.market.fitted.regression import (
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
_ALL = -1
"""In place of a rival's number: the index of all rivals' prices."""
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
    found = map(_Regressions(data, given, shares).of, range(len(data.firms)))
    fits = {i: fit for i, fit in enumerate(found) if fit}
    own = _shrunk({i: (fit.found, [0], 1.0) for i, fit in fits.items() if fit.moved})
    places = {i: dict(enumerate(fit.rivals, fit.moved)) for i, fit in fits.items()}
    together = _shrunk({i: (fits[i].found, list(at), 1.0) for i, at in places.items() if at})
    pairs = _shrunk(
        {
            (i, j): (fits[i].found, [place], shares[j] / (1 - shares[i]))
            for i, at in places.items()
            for place, j in at.items()
            if j != _ALL
        }
    )
    demands = {}
    for i, name in enumerate(data.firms):
        elasticity, method = own.get(i), (fits[i].method or None) if i in fits else None
        if (e := given.elasticity) is not None:
            elasticity, method = Estimate(value=e, low=e, high=e), "the elasticity that you gave"
        elif elasticity is None or (elasticity.high or 0) >= 0:
            elasticity = None
        rivals = [j for j in places.get(i, {}).values() if j != _ALL]
        demands[name] = FirmDemand(
            own_elasticity=elasticity,
            cross_elasticity=_sum([pairs[i, j] for j in rivals]) if rivals else together.get(i),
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


class _Regressions:
    """The columns that all firms' regressions draw on."""

    def __init__(self, data: MarketData, given: Assumptions, shares: np.ndarray) -> None:
        self._data, self._given = data, given
        self._prices, self._stock = relative_prices(data), data.matrix("stock")
        self._index = rivals_index(self._prices, shares)
        self._drivers = data.drivers(apart_from=given.instruments)
        self._names = [name for name in given.instruments if name != "price"]
        self._named = data.instruments(self._names)
        self._costs = np.nan_to_num(data.unit_costs - mean_over_periods(data.unit_costs)[:, None])
        self._lengths = firm_season_lengths(data)

    def of(self, firm: int) -> _Regression | None:
        """On each rival's price if they can be told apart, else on their index, else on none."""
        data, given = self._data, self._given
        y, used = self._sales(firm)
        if not used.any():
            return None
        own, time = self._prices[firm, used], data.time[used]
        calendar = choose_calendar(y, time, self._lengths, own) if given.calendar else Calendar()
        shifts = {name: values[firm, used] for name, values in self._drivers.items()}
        shifts = {name: values for name, values in shifts.items() if np.ptp(values)}
        controls = np.column_stack([calendar.columns(time), *shifts.values()])
        moved = given.elasticity is None and _moves(own, controls)
        y = y - (given.elasticity or 0) * own

        choices = [{_ALL: self._index[firm]}, {}]
        if len(data.firms) <= min(MOST_PAIRS, len(y) / _PERIODS_A_PRICE):
            choices.insert(0, {j: row for j, row in enumerate(self._prices) if j != firm})
        for columns in choices:
            rivals = [j for j, column in columns.items() if _moves(column[used], controls)]
            if not (moved or rivals):
                continue
            x = np.column_stack([own] * moved + [columns[j][used] for j in rivals])
            z, method = self._instruments(x, [firm, *rivals], used, controls) if moved else (x, "")
            if z is not None and (found := two_stage(y, x, z, controls)):
                return _Regression(found, rivals, moved, method, [*shifts, *calendar.names()])
        return None

    def _sales(self, firm: int) -> tuple[np.ndarray, np.ndarray]:
        """The log sales in the periods that can be used, and which those are."""
        sales, sold_out = self._data.sales[firm], self._stock[firm] == 0
        used = np.isfinite(sum(values[firm] for values in self._named) + sales)
        used &= self._data.prices[firm] > 0
        if 2 * (used & sold_out).sum() < used.sum():
            used &= ~sold_out  # An occasional sell-out hides that period's demand.
        y = log_sales(np.where(used, sales, np.nan), self._prices[firm])
        return y[np.isfinite(y)], np.isfinite(y)

    def _instruments(
        self, x: np.ndarray, firms: list[int], used: np.ndarray, controls: np.ndarray
    ) -> tuple[np.ndarray | None, str]:
        """A column for each price in x, or None if the named ones are weak, and the method."""
        firm, data, method = (
            firms[0],
            self._data,
            "two-stage least squares, with {} as the instrument",
        )
        if self._named:
            known = np.column_stack([controls, x[:, 1:]])
            more = np.column_stack([known, *(values[firm, used] for values in self._named)])
            z = np.column_stack([residuals(x[:, 0], known) - residuals(x[:, 0], more), x[:, 1:]])
            is_strong = z[:, 0].std() > 1e-9 and _is_strong(x, z, 0, controls)
            return z if is_strong else None, method.format(" and ".join(self._names))
        if not (
            self._given.instruments or is_derived(data.unit_costs[[firm]], data.prices[[firm]])
        ):
            costs, places = self._costs[firms][:, used].T, range(len(firms))
            if _ALL not in firms and all(_is_strong(x, costs, j, controls) for j in places):
                return costs, method.format("unit_cost")
            if _is_strong(x, z := np.column_stack([costs[:, 0], x[:, 1:]]), 0, controls):
                return z, method.format("unit_cost")
        return x, POSTED_PRICES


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
    return bool(first and first.values[0] ** 2 >= STRONG_INSTRUMENT * first.covariance[0, 0])


def _sum(estimates: list[Estimate]) -> Estimate:
    """As if they were independent. Prices that move together make the true interval narrower."""
    value = sum(estimate.value for estimate in estimates)
    reach = sum((estimate.value - (estimate.low or 0)) ** 2 for estimate in estimates) ** 0.5
    return Estimate(value=value, low=value - reach, high=value + reach)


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
