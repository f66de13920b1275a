"""The compiled steps of a bank of Kalman filters. They share a file because numba's cache does.

Each member is a dynamic linear model with unknown noise (West and Harrison 1997):

    f(demand) = level + transient + b'x + season + noise,    f = identity, square root or log
    level += trend,  trend *= damping,  transient *= persistence,  each with a random step

A member's state is (level, trend, transient, b, seasonal slots), and its variances are multiples
of its noise variance. `state` holds, member after member, the mean and then the lower triangle of
the covariance. Demand is in units of the bank's scale, so it is about 1.

The members are weighed twice: in view 0 by their forecasts without a plan, with the regressors x
at their usual values, and in view 1 by their forecasts for the x that came.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.compiled import compiled, inner

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

# Columns of `members`: the prior, what is learned, the last one-step forecast, and then for each
# view the regret, the plain loss since the first cycle ended, and the weight.
POWER, LEVEL_STEP, TREND_STEP, DAMPING, TRANSIENT_STEP, PERSISTENCE, SEASON_STEP, HAZARD = range(8)
SHIFT, LOG_PRIOR, IF_NOISY = range(8, 11)
NOISE, OUTLIER, UNPLANNED_VARIANCE, LOCATION, SPREAD, FORECAST = range(11, 17)
LOSS, MISS, WEIGHT, COLUMNS = 17, 19, 21, 23
# Columns of `layout`: where a member starts in `state`, its size, and the sizes of its parts.
START, SIZE, REGRESSORS, SLOTS, SECOND_SLOTS, TERMS = range(6)
# Entries of `totals`. The last four are set when the bank is built.
SEEN, EXACT, UNSEEN_FOR, SELLOUT_SURPRISE, USUAL, VARIATION, MISSES, RECORD, LULLS = range(9)
UNIT, FIRST_NOISE, FIRST_CYCLE_LEFT, MEMORY, TOTALS = range(9, 14)
# Entries of a period's row. X is the first regressor; after the last come their usual values.
DEMAND, SOLD_OUT, PROMOTED, SPIKE, VIEW, SLOT, SECOND_SLOT, X = range(8)
_X: Any = np.int64(X)
"""As a plain integer, X would make numba compile each function that takes it once more."""
# Rows of a prediction.
MEAN, SD, LEVEL_SD, RESPONSE = range(4)

OFFSET = 0.02
"""Added before a root or a log, so that a period with no demand has one."""
FIRST_PERIODS = 4
"""In these the noise is too little known to tell an outlier."""

# The next constants were fitted together with `priors.FEED`.
_LEARNING_RATE = 0.65
"""Losses count less than log likelihoods would, since no member is the true model."""
_CORNER, _LUMPY_CORNER = 1.6, 2.7
"""Where the loss turns from squared to linear, in deviations. Lumpy demand is large errors."""
_LARGE_REGRET = 3.5
"""Beyond this a period's regret grows by its log, so that no one period settles the weights."""
_FIRST_MISS = 0.1
"""Added to each member's loss, so that one lucky hit does not prove a season."""
_NOISE_RATE, _LUMPY_NOISE_RATE = 0.1, 0.025
"""The noise is that of about the last ten periods; of forty where large orders are far apart."""
_OUTLIER, _FIRST_SELLOUT = 3.5, 1.8
"""In deviations: as far as one outlier, or one sell-out, is believed."""
_WIDEST_SELLOUT = 1.6
"""A member reads a sell-out with a deviation of at most so many of the mix's. After a few periods
without sales a log's noise is huge, and one sell-out would multiply its level."""
_WIDENING = 0.2
"""Real series stray further than their fitted models: the steps count this much more a period."""

_RECORD_ROOM, _RECORD_GROWTH = 1.5, 0.05
"""A log member forecasts at most this many times the record demand, and so much more each period
ahead. On its scale a closure or a launch is a vast step, which a trend or a season would repeat."""

_ROOT_ROOM = 10.0
"""A member on the square root has more room. It is needed only where a vast jump passes for noise,
whose variance is part of that member's mean."""

_LULL, _LULL_RATE, _IF_LULLS = 0.25, 0.04, -20.0
"""A period that sells under a quarter of the mean is a lull. Where most of the last 25 are, a log
sees only them and not the orders between. So the regressions, which are all on logs, lose this much
log prior for each unit of that share above a half."""

_LARGE_ELASTICITY = 4.0
"""A 20% cut then sells 2.4 times as much. A driver's whole range counts as a like step."""

_JUMP = 0.5
"""The deviation of a jump in demand, as a share of it: a doubling takes two."""
_HIDDEN_HAZARD, _MOST_SURPRISE = 0.0005, 4.5
"""The chance that a sell-out hides a jump. Each in a row multiplies it by up to e^4.5, so that one
sell-out changes little and three leave no doubt."""


@inner
def _transformed(demand: float, power: float) -> float:
    if power == 1:
        return demand
    return 2 * math.sqrt(demand + OFFSET) if power else math.log(demand + OFFSET)


@inner
def _slope(demand: float, power: float) -> float:
    """Units of demand for each unit of the transformed scale."""
    if power == 1:
        return 1.0
    return math.sqrt(demand + OFFSET) if power else demand + OFFSET


@inner
def _mean_demand(mean: float, variance: float, power: float) -> float:
    """The mean demand of a Gaussian on the transformed scale."""
    if power == 1:
        return max(mean, 0.0)
    if power:
        return max((max(mean, 0.0) ** 2 + variance) / 4 - OFFSET, 0.0)
    # The caps keep a member with a wild variance or trend from swamping the mix.
    return max(math.exp(min(mean + min(variance, 1.0) / 2, 8.0)) - OFFSET, 0.0)


@inner
def _noise(members: Array, m: int, demand: float, totals: Array) -> float:
    """The noise variance as learned, plus a first guess that fades and a floor of 0.1%."""
    size, exact = max(demand, max(totals[USUAL], 1e-6)), max(totals[EXACT], 1.0)
    share = totals[FIRST_NOISE] ** 2 / (exact * exact * exact) + 1e-6
    added = (share * size**2 + (0.1 * totals[UNIT]) ** 2) / _slope(size, members[m, POWER]) ** 2
    # These are meant for a period's whole error, of which the noise is only a part.
    whole = 1 + members[m, LEVEL_STEP] + members[m, TRANSIENT_STEP]
    return float(members[m, NOISE] + added / whole)


@inner
def _at(layout: Indices, m: int, i: int, j: int) -> int:
    """Where the covariance of a member's states i and j is kept."""
    high = max(i, j)
    return int(layout[m, START] + layout[m, SIZE] + (high * (high + 1) >> 1) + min(i, j))


@inner
def _term(layout: Indices, m: int, row: Array, x: int, k: int) -> tuple[int, float]:
    """The k-th regressor or season in a member's demand: which state it is, and its factor."""
    width = layout[m, REGRESSORS]
    if k < width:
        return 3 + k, row[x + k]
    return 3 + width + (k - width) * layout[m, SLOTS] + int(row[SLOT + k - width]), 1.0


@inner
def _project(
    layout: Indices, m: int, state: Array, row: Array, x: int, trend: float, transient: float
) -> tuple[float, float]:
    """The mean and variance of level + trend x its state + transient x its state + the terms."""
    start = layout[m, START]
    p = start + layout[m, SIZE]
    mean = state[start] + trend * state[start + 1] + transient * state[start + 2]
    variance = state[p] + trend * (2 * state[p + 1] + trend * state[p + 2])
    variance += transient * (2 * (state[p + 3] + trend * state[p + 4]) + transient * state[p + 5])
    for k in range(layout[m, TERMS]):
        i, factor = _term(layout, m, row, x, k)
        line = p + (i * (i + 1) >> 1)
        cross = state[line] + trend * state[line + 1] + transient * state[line + 2]
        for earlier in range(k):
            j, other = _term(layout, m, row, x, earlier)
            cross += other * state[line + j]
        mean += factor * state[start + i]
        variance += factor * (2 * cross + factor * state[line + i])
    return mean, max(variance, 0.0)


@inner
def _ceiling(
    members: Array, layout: Indices, m: int, state: Array, totals: Array, row: Array, ahead: int
) -> float:
    """The most that a member may forecast. A promotion's lift comes on top."""
    if members[m, POWER] == 1:
        return math.inf
    if members[m, POWER]:
        return float(_ROOT_ROOM * max(totals[RECORD], totals[UNIT]))
    lift, width = 0.0, layout[m, REGRESSORS]
    for k in range(width):
        step = row[X + k] - row[X + width + k]
        lift += min(state[layout[m, START] + 3 + k] * step, _LARGE_ELASTICITY * abs(step))
    most = float((_RECORD_ROOM + _RECORD_GROWTH * ahead) * totals[RECORD])
    return most * math.exp(min(lift, 8.0)) if lift > 0 else most


@inner
def _temper(
    members: Array, layout: Indices, m: int, state: Array, row: Array, price: int, out: Array
) -> None:
    """Copy a row to `out`, with a plan's steps cut to what the member knows of their effect.

    A slope's prior grows with the noise, so lumpy sales would allow an elasticity of 30. A fixed
    prior of deviation t shrinks it by t^2 / (t^2 + its variance). And a dearer good never sells
    more, though growth and inflation may have come together.
    """
    for i in range(len(row)):
        out[i] = row[i]
    width = layout[m, REGRESSORS]
    for k in range(width):
        variance = members[m, NOISE] * state[_at(layout, m, 3 + k, 3 + k)]
        share = _LARGE_ELASTICITY**2 / (_LARGE_ELASTICITY**2 + variance)
        if k == price and state[layout[m, START] + 3 + k] > 0:
            share = 0.0
        out[X + k] += (1 - share) * (row[X + width + k] - row[X + k])


@inner
def _forecast(
    members: Array, m: int, totals: Array, mean: float, spread: float, view: int, most: float
) -> tuple[float, float, float]:
    """A member's mean demand, its variance, and how much of that is noise."""
    power, extra = members[m, POWER], 0.0 if view else members[m, UNPLANNED_VARIANCE]
    # Far ahead the variance is mostly doubt about the model, which should not lift the mean.
    # Nor should all of the rest: errors have heavier tails than a Gaussian, and a smaller body.
    skew = members[m, NOISE] * min(spread, 4 * members[m, SPREAD]) + extra
    demand = min(_mean_demand(mean, 0.85 * skew, power), most)
    noise, slope = _noise(members, m, demand, totals), _slope(demand, power)
    return demand, slope**2 * (noise * spread + extra), slope**2 * (noise + extra)


@compiled
def predict(
    members: Array,
    layout: Indices,
    state: Array,
    totals: Array,
    rows: Array,
    price: int,
    row: Array,
    out: Array,
) -> None:
    """Add the mix's prediction to the zeros in `out`, a column for each of the coming `rows`.

    `price` is the regressor that is the firm's own price, or -1, and `row` is room to work in.
    """
    widening = _WIDENING / (1 + 4 * totals[VARIATION])
    for m in range(len(members)):
        p = layout[m, START] + layout[m, SIZE]
        trend, transient, steps, first = 0.0, 1.0, 0.0, 1.0
        for h in range(len(rows)):
            view = int(rows[h, VIEW])
            weight = members[m, WEIGHT + view]
            if weight:
                _temper(members, layout, m, state, rows[h], price, row)
                mean, unknown = _project(layout, m, state, row, _X, trend, transient)
                spread = 1 + unknown + steps * (1 + widening * min(h, 12))
                first = first if h else spread
                most = _ceiling(members, layout, m, state, totals, row, h)
                demand, variance, noise = _forecast(members, m, totals, mean, spread, view, most)
                variance += (h + 1) * members[m, HAZARD] * (_JUMP * totals[USUAL]) ** 2
                out[MEAN, h] += weight * demand
                out[SD, h] += weight * (variance + demand**2)
                out[LEVEL_SD, h] += weight * noise
                # The covariance of this period with the first, over the variance of the first.
                shared = state[p] + state[p + 3] + trend * (state[p + 1] + state[p + 4])
                shared += transient * (state[p + 3] + state[p + 5])
                out[RESPONSE, h] += weight * (min(max(shared / first, 0.0), 2.0) if h else 1.0)
            steps += members[m, LEVEL_STEP] + members[m, TREND_STEP] * trend**2
            steps += members[m, TRANSIENT_STEP] * transient**2
            trend = 1 + members[m, DAMPING] * trend
            transient *= members[m, PERSISTENCE]
    for h in range(len(rows)):
        variance = max(out[SD, h] - out[MEAN, h] ** 2, 1e-18)
        out[SD, h] = math.sqrt(variance)
        out[LEVEL_SD, h] = math.sqrt(max(variance - out[LEVEL_SD, h], 0.0))


@inner
def _mix(
    members: Array, layout: Indices, state: Array, totals: Array, row: Array, view: int
) -> tuple[float, float]:
    """Note each member's forecast of this period. Returns the mix's mean and deviation."""
    x = X if view else X + (len(row) - X) // 2
    mean = square = 0.0
    for m in range(len(members)):
        if not view or layout[m, REGRESSORS]:
            location, unknown = _project(layout, m, state, row, x, 0.0, 1.0)
            if view:
                effect = (location - members[m, LOCATION]) ** 2
                members[m, UNPLANNED_VARIANCE] += 0.03 * (effect - members[m, UNPLANNED_VARIANCE])
            members[m, LOCATION], members[m, SPREAD] = location, 1 + unknown
        most = _ceiling(members, layout, m, state, totals, row, 0)
        demand, variance, _ = _forecast(
            members, m, totals, members[m, LOCATION], members[m, SPREAD], view, most
        )
        variance += members[m, HAZARD] * (_JUMP * totals[USUAL]) ** 2
        members[m, FORECAST] = demand
        mean += members[m, WEIGHT + view] * demand
        square += members[m, WEIGHT + view] * (variance + demand**2)
    return mean, math.sqrt(max(square - mean**2, 1e-18))


@inner
def _loss(error: float, sold_out: float, corner: float) -> float:
    """Huber's: squared near 0, so that the mix aims at the mean, and linear beyond the corner."""
    # After a sell-out only a low forecast is wrong. The 1 brings the loss near -log p(at least).
    size = (1 - sold_out) * abs(error) + sold_out * max(error + 1.0, 0.0)
    return size * size / 2 if size < corner else corner * (size - corner / 2)


@inner
def _score(
    members: Array, layout: Indices, totals: Array, row: Array, view: int, mean: float, sd: float
) -> None:
    """Add to each member's discounted loss its regret against the mix."""
    corner = _CORNER if mean > sd else _LUMPY_CORNER
    own = _loss((row[DEMAND] - mean) / sd, row[SOLD_OUT], corner)
    tests_season = totals[FIRST_CYCLE_LEFT] <= 0 and row[SOLD_OUT] < 0.5
    if tests_season and not view:
        totals[MISSES] = totals[MEMORY] * totals[MISSES] + 1
    for m in range(len(members)):
        if not (totals[FIRST_CYCLE_LEFT] > 0 and layout[m, SLOTS]):
            miss = _loss((row[DEMAND] - members[m, FORECAST]) / sd, row[SOLD_OUT], corner)
            if tests_season:
                members[m, MISS + view] = totals[MEMORY] * members[m, MISS + view] + miss
            regret = miss - own
            if abs(regret) > _LARGE_REGRET:
                regret = math.copysign(
                    _LARGE_REGRET * (1 + math.log(abs(regret) / _LARGE_REGRET)), regret
                )
            loss = totals[MEMORY] * members[m, LOSS + view] + _LEARNING_RATE * regret
            members[m, LOSS + view] = loss


@inner
def _reweigh(members: Array, layout: Indices, totals: Array, view: int) -> None:
    """weight = prior x exp(-loss). A seasonal member has no say until it has seen a cycle.

    In that cycle a strong season passes for noise, which makes the prior doubt seasons and shrinks
    every regret. So noise counts only as far as no season explains it. And a seasonal member whose
    loss is x times the best other one's gains n/2 (x - 1 - log x): the likelihood ratio for an
    unknown variance is -n/2 log x, of which the regrets hold the linear part.
    """
    plain = seasonal = 1e300
    for m in range(len(members)):
        if layout[m, SLOTS]:
            seasonal = min(seasonal, members[m, MISS + view] + _FIRST_MISS)
        else:
            plain = min(plain, members[m, MISS + view] + _FIRST_MISS)
    noisy = totals[VARIATION] * min(seasonal / plain, 1.0) ** 2
    column, top, total = WEIGHT + view, -1e300, 0.0
    for m in range(len(members)):
        prior = members[m, LOG_PRIOR] + noisy * members[m, IF_NOISY]
        if layout[m, REGRESSORS]:
            prior += _IF_LULLS * max(totals[LULLS] - 0.5, 0.0)
        x = (members[m, MISS + view] + _FIRST_MISS) / plain
        if x < 1:
            prior += totals[MISSES] / 2 * (x - 1 - math.log(x))
        is_waiting = totals[FIRST_CYCLE_LEFT] > 0 and layout[m, SLOTS] > 0
        members[m, column] = -1e300 if is_waiting else prior - members[m, LOSS + view]
        top = max(top, members[m, column])
    for m in range(len(members)):
        gap = members[m, column] - top
        members[m, column] = math.exp(gap) if gap > -10 else 0.0
        total += members[m, column]
    for m in range(len(members)):
        members[m, column] /= total


@inner
def _evidence(error: float, variance: float, at_least: int) -> tuple[float, float, float]:
    """A Gaussian's likelihood L, with L'/L and L''/L for its derivatives in the mean."""
    sd = math.sqrt(variance)
    z = error / sd
    density = math.exp(-min(z * z / 2, 600.0)) / math.sqrt(2 * math.pi)
    if not at_least:
        return density / sd, z / sd, (z * z - 1) / variance
    tail = math.erfc(min(z, 30.0) / math.sqrt(2.0)) / 2
    mills = density / tail if z < 30 else z + 1 / z
    return tail, mills / sd, mills * z / variance


@inner
def _shift(layout: Indices, m: int, state: Array, gain: Array, first: float, second: float) -> None:
    """mean += first x gain, and covariance += second x gain gain'."""
    start, size = layout[m, START], layout[m, SIZE]
    # Unsigned indices spare numba a test for negative ones, so that it can vectorise the loop.
    line = np.uint64(start + size)
    for i in range(size):
        state[start + i] += first * gain[i]
        factor = second * gain[i]
        for j in range(np.uint64(i + 1)):
            state[line + j] += factor * gain[j]
        line += np.uint64(i + 1)


@inner
def _fill_gain(layout: Indices, m: int, state: Array, row: Array, gain: Array) -> None:
    """The covariance of each of a member's states with this period's demand."""
    size = layout[m, SIZE]
    for i in range(size):
        gain[i] = 0.0
    for k in range(-2, layout[m, TERMS]):
        # The level and the transient come first.
        j, factor = (2 * k + 4, 1.0) if k < 0 else _term(layout, m, row, _X, k)
        place = np.uint64(layout[m, START] + size + (j * (j + 1) >> 1))
        for i in range(size):
            gain[i] += factor * state[place]
            place += np.uint64(1 if i < j else i + 1)


@inner
def _match_moments(
    layout: Indices,
    m: int,
    state: Array,
    gain: Array,
    error: float,
    spread: float,
    sd: float,
    sold_out: float,
    jump: float,
    target: int,
    hazards: tuple[float, float],
) -> float:
    """Fit one Gaussian to the posterior over (sold out or not) x (state `target` jumped or not).

    This is assumed density filtering (Minka 2001): a sell-out is a Tobit observation. `error`,
    `spread` and the variance `jump` are in units of the noise, whose deviation is `sd`. Returns
    the expected square of the standardised error.
    """
    first = second = jump_first = jump_second = jumped = square = 0.0
    for at_least in range(2):
        share, hazard = sold_out if at_least else 1 - sold_out, hazards[at_least]
        if share > 0:
            stays, slope, bend = _evidence(error, spread, at_least)
            jumps, jump_slope, jump_bend = _evidence(error, spread + jump, at_least)
            part = share * hazard * jumps / (hazard * jumps + (1 - hazard) * stays)
            jump_first += part * jump_slope
            jump_second += part * jump_bend
            first += part * jump_slope + (share - part) * slope
            second += part * jump_bend + (share - part) * bend
            jumped += part
            square += share + (share - part) * spread * bend
    _shift(layout, m, state, gain, first * sd, second - first**2)
    cross = jump * (jump_second - first * jump_first)
    for i in range(layout[m, SIZE]):
        state[_at(layout, m, i, target)] += cross * gain[i]
    own = jump * jumped + jump**2 * (jump_second - jump_first**2)
    state[_at(layout, m, target, target)] += cross * gain[target] + own
    state[layout[m, START] + target] += jump * jump_first * sd
    return square


@inner
def _correct(
    members: Array,
    layout: Indices,
    m: int,
    state: Array,
    totals: Array,
    row: Array,
    gain: Array,
    is_steady: bool,
    hidden_hazard: float,
    mix_sd: float,
) -> None:
    """One member's Kalman update. In steady demand a first outlier is clipped (Huber again), and
    a second on the same side is taken as a new level (West and Harrison's intervention)."""
    sold_out, power, hazard = row[SOLD_OUT], members[m, POWER], members[m, HAZARD]
    spread, noise = members[m, SPREAD], _noise(members, m, members[m, FORECAST], totals)
    # At least 5 whole units is more than 4.5.
    seen = _transformed(max(row[DEMAND] - sold_out * totals[UNIT] / 2, 0.0), power)
    narrowing = 1.0
    if sold_out > 0.5 and totals[SEEN]:
        widest = _WIDEST_SELLOUT * mix_sd / _slope(row[DEMAND], power)
        narrowing = min(widest**2 / (spread * noise), 1.0)
        noise *= narrowing
    sd = math.sqrt(noise)
    error = (seen - members[m, LOCATION]) / sd
    limit = _OUTLIER * math.sqrt(spread)
    is_new_slot = totals[FIRST_CYCLE_LEFT] > 0 and layout[m, SLOTS] > 0
    side = (
        math.copysign(1.0, error) if is_steady and not is_new_slot and abs(error) > limit else 0.0
    )
    # An outlier in a promotion is the promotion's, and only a regression can learn from it.
    if side and row[PROMOTED] and not layout[m, REGRESSORS]:
        return
    if row[SPIKE] and not is_new_slot:
        return
    is_credible = abs(row[DEMAND] - members[m, FORECAST]) < members[m, SHIFT] * members[m, FORECAST]
    has_shifted = side != 0 and (is_credible or side == members[m, OUTLIER]) and sold_out < 0.5
    members[m, OUTLIER] = side
    if has_shifted:
        state[layout[m, START] + layout[m, SIZE]] += error**2
        spread += error**2
    elif side and sold_out < 0.5:
        error = side * limit
    elif sold_out >= 0.5 and totals[UNSEEN_FOR] <= 1 and totals[SEEN]:
        # A first sell-out may be a spike too.
        error = min(error, _FIRST_SELLOUT * math.sqrt(spread))
    _fill_gain(layout, m, state, row, gain)
    square = error**2 / spread
    if (hazard or sold_out) and totals[SEEN]:
        usual = max(totals[USUAL], 0.0 if hazard else members[m, FORECAST])
        jump = (_JUMP * usual / _slope(usual, power)) ** 2 / noise
        # The jumps of a member with a transient wear off. Any other jump is in the level.
        target = 2 if hazard and members[m, PERSISTENCE] else 0
        hazards = hazard, max(hazard, hidden_hazard)
        square = _match_moments(
            layout, m, state, gain, error, spread, sd, sold_out, jump, target, hazards
        )
    else:
        _shift(layout, m, state, gain, error / spread * sd, -1 / spread)
    if totals[SEEN] and not has_shifted:
        rate = max(
            _NOISE_RATE if is_steady else _LUMPY_NOISE_RATE,
            1 / max(totals[EXACT] + sold_out - 1, 1.0),
        )
        # A sell-out scales the estimate, but must not write the first guess into it.
        estimate = square * (noise + sold_out * (members[m, NOISE] - noise))
        members[m, NOISE] += narrowing * rate * (estimate - members[m, NOISE])
    if layout[m, SLOTS]:
        slot = 3 + layout[m, REGRESSORS] + int(row[SLOT])
        state[_at(layout, m, slot, slot)] += members[m, SEASON_STEP]


@inner
def _advance(members: Array, layout: Indices, m: int, state: Array, unseen_for: float) -> None:
    """Move a member on by one period."""
    damping, persistence = members[m, DAMPING], members[m, PERSISTENCE]
    start = layout[m, START]
    p = start + layout[m, SIZE]
    state[start] += state[start + 1]
    # While demand stays hidden, its trend is soon dropped and its variance stops growing.
    state[start + 1] *= damping if unseen_for < 4 else 0.5
    state[start + 2] *= persistence
    if unseen_for > 6:
        return
    state[p] += 2 * state[p + 1] + state[p + 2] + members[m, LEVEL_STEP]
    state[p + 1] = damping * (state[p + 1] + state[p + 2])
    state[p + 2] = damping**2 * state[p + 2] + members[m, TREND_STEP]
    for i in range(2, layout[m, SIZE]):
        line = p + (i * (i + 1) >> 1)
        state[line] += state[line + 1]
        state[line + 1] *= damping
        state[line + 2] *= persistence
    state[p + 3] *= persistence
    state[p + 4] *= persistence
    state[p + 5] = persistence * state[p + 5] + members[m, TRANSIENT_STEP]


@compiled
def update(
    members: Array,
    layout: Indices,
    state: Array,
    totals: Array,
    row: Array,
    gain: Array,
    out: Array,
) -> None:
    """Take in a period. `out` gets the mean and deviation that each view had forecast for it."""
    demand, sold_out = row[DEMAND], row[SOLD_OUT]
    mean, sd, is_news = 0.0, 1.0, not math.isnan(demand)
    for m in range(len(members) if is_news and not totals[SEEN] else 0):
        state[layout[m, START]] = _transformed(demand, members[m, POWER])
    for view in range(len(out) if is_news else 0):
        mean, sd = _mix(members, layout, state, totals, row, view)
        out[view, 0], out[view, 1] = mean, sd
        # Sell-outs below the forecast say little. A long run of them would creep up for ever.
        margin = 0.3 if totals[UNSEEN_FOR] > 2 else 2.0
        is_news = sold_out < 1 or demand > mean - margin * sd or not totals[SEEN]
        # Nor can they show that demand is over twice all that was ever sold, however unsure it is.
        is_news &= not (sold_out > 0.5 and totals[SEEN] and mean > 2 * max(totals[RECORD], demand))
        is_unforeseeable = row[PROMOTED] and not view and abs(demand - mean) > _OUTLIER * sd
        if is_news and totals[SEEN] and not is_unforeseeable:
            _score(members, layout, totals, row, view, mean, sd)
    if not is_news:
        totals[UNSEEN_FOR] += 1
    else:
        # The odds of a jump that sell-outs hide multiply by the surprise of each in a row.
        hidden_hazard = min(_HIDDEN_HAZARD * math.exp(totals[SELLOUT_SURPRISE]), 0.5)
        surprise = -math.log(_evidence(demand - totals[UNIT] / 2 - mean, sd**2, len(out))[0])
        totals[SELLOUT_SURPRISE] = min(
            sold_out * (totals[SELLOUT_SURPRISE] + min(surprise, _MOST_SURPRISE)), 20.0
        )
        totals[UNSEEN_FOR] = sold_out * (totals[UNSEEN_FOR] + 1)
        totals[EXACT] += 1 - sold_out
        # In lumpy or intermittent demand the large values are the demand, and no outliers.
        is_steady = row[SPIKE] > 0 or (mean > sd and totals[EXACT] > FIRST_PERIODS)
        for m in range(len(members)):
            _correct(members, layout, m, state, totals, row, gain, is_steady, hidden_hazard, sd)
        totals[SEEN] += 1
        is_lull = demand < _LULL and sold_out < 0.5
        totals[LULLS] += max(_LULL_RATE, 1 / totals[SEEN]) * (is_lull - totals[LULLS])
        totals[RECORD] = max(totals[RECORD], demand)
        rate, ordinary = max(0.05, 1 / totals[SEEN]), max(demand, sold_out * mean)
        totals[USUAL] += rate * (
            (min(ordinary, mean + 3 * sd) if is_steady else ordinary) - totals[USUAL]
        )
        totals[VARIATION] += max(0.1, 1 / totals[SEEN]) * (
            sd / max(totals[USUAL], sd / 3) - totals[VARIATION]
        )
    totals[FIRST_CYCLE_LEFT] -= 1
    for m in range(len(members) if totals[SEEN] else 0):
        _advance(members, layout, m, state, totals[UNSEEN_FOR])
    for view in range(len(out)):
        _reweigh(members, layout, totals, view)
