"""Which rule, if any, explains how a firm answers its rivals."""

from typing import Literal, NamedTuple

import numpy as np

from firmtwin.core.estimates import STRONG_INSTRUMENT
from firmtwin.core.fields import Frozen
from firmtwin.market.fitted.data import MarketData
from firmtwin.market.fitted.firm_demand import relative_prices, revenue_shares, rivals_index
from firmtwin.market.fitted.regression import anderson_rubin, residuals, two_stage

Rule = Literal["best-reply", "imitate", "trigger"]

_FEWEST_PERIODS = 20
_EVIDENCE = 10.0
"""Twice the log-likelihood by which a rule must win: "very strong" for Kass and Raftery (1995)."""
_GAIN = 0.8
"""A rule must also cut the squared error to this share, or a long feed would accept any."""
_SPEEDS = (0.1, 1.5)
"""The share of the gap to its target that a firm closes in a period. 1 is all, with some error."""
_OFF_TARGET = 0.3
"""How far its mean sales may lie from the rule's: about the error of a fitted slope."""
_SLOPE_ERROR = 0.1
"""A measured reaction takes the fitted slope for exact, whose usual error is about this."""
_REACTIONS = (-0.9, 1.0)
"""Beyond giving way unit for unit, or matching unit for unit, a market has no equilibrium."""
_TWO_LEVELS = 0.1
"""The share of its variance that a trigger firm's two quantities may leave unexplained."""


class Behaviour(Frozen):
    """A firm's rule, as a model of a scenario. Without one, it serves a demand of its own."""

    model: Rule | None = None
    options: dict[str, int | float] = {}
    reaction: float = 0.0
    """Units that it adds for each unit that its rivals add. With prices of its own: the share of
    a change in its rivals' prices that it follows."""


class _Target(NamedTuple):
    """What a rule would have the firm sell, in each period from the second on."""

    model: Rule
    sales: np.ndarray
    reaction: float
    is_lagged: bool = True


def quantity_behaviours(data: MarketData, slope: float | None) -> dict[str, Behaviour]:
    """Test each firm's sales q against the partial adjustment q - q' = s (target - q').

    A best reply aims at (a - c - b R) / 2b, for the rivals' sales R of the last period or, in
    equilibrium, of this one. An imitator aims at the rivals' mean. A rule must clearly beat the
    firm's own last sales and a trend.
    """
    count = len(data.firms)
    if count < 2:
        return dict.fromkeys(data.firms, Behaviour())
    behaviours, all_costs = {}, np.nansum(data.unit_costs, axis=0)
    for name, sales, costs in zip(data.firms, data.sales, data.unit_costs, strict=True):
        rivals, has_costs = data.total - sales, np.isfinite(costs).any()
        targets = [_Target("imitate", rivals[:-1] / (count - 1), 1 / (count - 1))]
        if slope:
            # An unknown cost is the one at which its mean sales are a best reply.
            cost = costs if has_costs else np.full(len(sales), _mean(data.price - slope * sales))
            reply = ((data.price[:-1] - cost[1:]) / slope + sales[:-1]) / 2
            targets += [_Target("best-reply", reply, -0.5)] * (_mean(cost) >= 0)
            if has_costs:
                targets.append(_Target("best-reply", (data.price - cost)[1:] / slope, -0.5, False))
        behaviour, lagged_error = _adjustment(sales, targets)
        if slope and has_costs:
            known = [costs, data.price + slope * data.total]
            behaviour = _tested(behaviour, lagged_error, [sales, rivals, all_costs - costs, *known])
        behaviours[name] = _trigger(sales, rivals) or behaviour
    return behaviours


def _mean(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan


def _adjustment(sales: np.ndarray, targets: list[_Target]) -> tuple[Behaviour, float]:
    """The best rule, if any fits, and its error variance if it answers the last period."""
    used = np.isfinite(sales[1:] + sales[:-1] + sum(target.sales for target in targets))
    now, last, count = sales[1:][used], sales[:-1][used], used.sum()
    best = Behaviour(), np.inf
    if count < _FEWEST_PERIODS or now.mean() <= 0 or not np.ptp(now):
        return best
    alone = residuals(now, np.column_stack([np.ones(count), last, np.arange(count)])).var()
    least = alone * min(_GAIN, np.exp(-_EVIDENCE / count))
    for target in targets:
        gap = target.sales[used] - last
        if not np.ptp(gap) or abs(gap.mean()) > _OFF_TARGET * now.mean():
            continue
        speed = np.cov(gap, now - last)[0, 1] / gap.var(ddof=1)
        error = (now - last - speed * gap).var()
        if error < least and _SPEEDS[0] < speed < _SPEEDS[1]:
            options = {"inertia": max(1 - speed, 0.0), "noise": min(error**0.5 / now.mean(), 1.0)}
            rule = Behaviour(model=target.model, options=options, reaction=target.reaction)
            best, least = (rule, error if target.is_lagged else np.inf), error
    return best


def _tested(behaviour: Behaviour, lagged_error: float, series: list[np.ndarray]) -> Behaviour:
    """Measure the reaction itself, where the rivals' costs moved their sales.

    Sales that rise with demand and fall with cost look like a best reply, though the firm may
    ignore its rivals. Given its cost and the demand, only a reaction ties it to their costs.
    `series` holds its sales, its rivals' sales, their costs, its cost and the line's height.
    """
    columns = np.column_stack([*series, np.ones(len(series[0]))])
    columns = columns[np.isfinite(columns).all(axis=1)]
    found = anderson_rubin(columns[:, 0], columns[:, 1], columns[:, 2:3], columns[:, 3:])
    if not found or found.strength < STRONG_INSTRUMENT:
        return behaviour
    if lagged_error < residuals(columns[:, 0], columns[:, 3:]).var():
        return behaviour  # It answers the last period, which this test cannot see.
    low, high = found.low - _SLOPE_ERROR, found.high + _SLOPE_ERROR
    nearer = min(behaviour, Behaviour(), key=lambda rule: abs(rule.reaction - found.value))
    if low <= nearer.reaction <= high:
        return nearer
    return nearer.model_copy(update={"reaction": float(np.clip(found.value, *_REACTIONS))})


def _trigger(sales: np.ndarray, rivals: np.ndarray) -> Behaviour | None:
    """Two quantities, where each switch to the higher one followed high sales by the rivals."""
    known = np.isfinite(sales + rivals)
    sales, rivals = sales[known], rivals[known]
    if len(sales) < _FEWEST_PERIODS or not np.ptp(sales) or sales.min() < 0:
        return None
    high = sales > (sales.min() + sales.max()) / 2
    peace, punishment = sales[~high].mean(), sales[high].mean()
    error = (sales - np.where(high, punishment, peace)).var()
    provoking, tolerated = rivals[:-1][~high[:-1] & high[1:]], rivals[:-1][~high[1:]]
    if error > _TWO_LEVELS * sales.var() or len(provoking) < 2 or len(tolerated) < 2:
        return None
    if not 0 <= tolerated.max() < provoking.min():
        return None
    threshold = (tolerated.max() + provoking.min()) / 2
    excesses, ends = np.flatnonzero(rivals > threshold), np.flatnonzero(high[:-1] & ~high[1:])
    spells = [end - excesses[excesses < end][-1] for end in ends if end > excesses[0]]
    options = {"quantity": peace, "threshold": threshold, "punishment": punishment}
    rounds = int(np.median(spells)) if spells else len(sales)
    noise = min(error**0.5 / sales.mean(), 1.0)
    return Behaviour(model="trigger", options={**options, "rounds": rounds, "noise": noise})


def price_behaviours(data: MarketData) -> dict[str, Behaviour]:
    """Regress each log price on its last one and on its rivals' last, and keep what is clear.

    The reaction is the lasting one: the rivals' coefficient / (1 - the firm's own).
    """
    prices = relative_prices(data)
    indices = rivals_index(prices, revenue_shares(data))
    behaviours = dict.fromkeys(data.firms, Behaviour())
    for name, own, index, costs in zip(data.firms, prices, indices, data.unit_costs, strict=True):
        # Costs and inflation move all prices together, which is no reaction.
        cost = np.nan_to_num(costs - _mean(costs))
        controls = np.column_stack([np.ones(len(own)), data.time - data.time.mean(), cost])[1:]
        x = np.column_stack([index, own])[:-1]
        if found := two_stage(own[1:], x, x, controls):
            follows, keeps = found.values
            if follows > found.critical * found.covariance[0, 0] ** 0.5 and keeps < 1:
                behaviours[name] = Behaviour(reaction=min(follows / (1 - keeps), 1.0))
    return behaviours
