"""The compiled steps of a bank of Kalman filters. They share a file because numba's cache does.

Each member is a dynamic linear model with unknown noise (West and Harrison 1997):

    f(demand) = level + transient + b'x + season + noise,   f = identity, square root or log
    level += trend;  trend *= damping;  transient *= persistence;  each with noise of its own

A member's state is (level, trend, transient, b, seasonal slots). Its variances are multiples of
its noise variance. `state` holds, for one member after another, the mean and then the lower
triangle of the covariance. Demand is in units of the bank's scale, so about 1.
"""

import math

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.compiled import compiled

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

# Columns of `members`: what is fixed, then what is learned.
POWER, LEVEL_STEP, TREND_STEP, DAMPING, TRANSIENT_STEP, PERSISTENCE, SEASON_STEP, HAZARD = range(8)
LOG_PRIOR, NOISE, OUTLIER, UNPLANNED_VARIANCE, LOSS = range(8, 13)
COLUMNS = LOSS + 2
# Columns of `layout`: where a member starts in `state`, its size, and the sizes of its parts.
START, SIZE, REGRESSORS, FIRST_SEASON, SECOND_SEASON = range(5)
# Entries of `totals`.
SEEN, EXACT, UNCONFIRMED, SURPRISE, USUAL, UNIT, FIRST_NOISE = range(7)
# Entries of a row. The regressors follow, and then the values that they were expected to have.
DEMAND, SOLD_OUT, PLANNED, FIRST_CYCLE, SLOT, SECOND_SLOT, X = range(7)
# Rows of a prediction.
MEAN, SD, CENTRE, RESPONSE, LEVEL_VARIANCE = range(5)

EDGES = np.sinh(np.linspace(-3.0, 4.0, 71))
"""Bins of the standardised error, from -10 to 27: fine near 0, and wide in the tails."""
_MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
OFFSET = 0.02
"""Added before a root or a log, so that a period with no demand has one."""


@compiled
def _transformed(demand: float, power: float) -> float:
    if power == 1:
        return demand
    return 2 * math.sqrt(demand + OFFSET) if power else math.log(demand + OFFSET)


@compiled
def _slope(demand: float, power: float) -> float:
    """Units of demand for each unit of the transformed scale."""
    if power == 1:
        return 1.0
    return math.sqrt(demand + OFFSET) if power else demand + OFFSET


@compiled
def _demand(mean: float, variance: float, power: float) -> float:
    """The mean demand of a Gaussian on the transformed scale."""
    if power == 1:
        return max(mean, 0.0)
    if power:
        return max((max(mean, 0.0) ** 2 + variance) / 4 - OFFSET, 0.0)
    # The caps keep a member with a wild variance or trend from swamping the mix.
    return max(math.exp(min(mean + min(variance, 1.0) / 2, 12.0)) - OFFSET, 0.0)


@compiled
def _noise(members: Array, m: int, demand: float, totals: Array) -> float:
    """The noise variance: as learned, with a first guess that fades and a floor."""
    size = max(demand, totals[USUAL], 1e-6)
    least = (1e-3 * size) ** 2 + (0.1 * totals[UNIT]) ** 2
    guess = (totals[FIRST_NOISE] * size) ** 2 / max(totals[EXACT], 1.0) ** 3
    # Both are meant for a period's whole error, of which the noise is only a part.
    whole = 1 + members[m, LEVEL_STEP] + members[m, TRANSIENT_STEP]
    return float(members[m, NOISE] + (least + guess) / whole / _slope(size, members[m, POWER]) ** 2)


@compiled
def _observe(layout: Indices, m: int, row: Array, x: int, where: Indices, loads: Array) -> int:
    """Fill in the states that a member's demand depends on, and how much. Returns how many."""
    count = 3
    for j in range(layout[m, REGRESSORS]):
        where[count], loads[count] = count, row[x + j]
        count += 1
    start = count
    for season in range(2):
        if layout[m, FIRST_SEASON + season]:
            where[count], loads[count] = start + int(row[SLOT + season]), 1.0
            start += layout[m, FIRST_SEASON + season]
            count += 1
    return count


@compiled
def _project(
    state: Array, start: int, size: int, where: Indices, loads: Array, count: int
) -> tuple[float, float]:
    """The mean and variance of a sparse linear function of a member's state."""
    mean = variance = 0.0
    for a in range(count):
        line, cross = start + size + where[a] * (where[a] + 1) // 2, 0.0
        for b in range(a):
            cross += loads[b] * state[line + where[b]]
        mean += loads[a] * state[start + where[a]]
        variance += loads[a] * (2 * cross + loads[a] * state[line + where[a]])
    return mean, max(variance, 0.0)


@compiled
def _weights(members: Array, layout: Indices, view: int, first_cycle: float) -> Array:
    """Prior x exp(-discounted loss). Seasonal members have no say during the first cycle."""
    weights, top, total = np.empty(len(members)), -np.inf, 0.0
    for m in range(len(members)):
        weights[m] = members[m, LOG_PRIOR] - members[m, LOSS + view]
        if first_cycle and layout[m, FIRST_SEASON]:
            weights[m] = -np.inf
        top = max(top, weights[m])
    for m in range(len(members)):
        weights[m] = math.exp(weights[m] - top) if weights[m] > top - 12 else 0.0
        total += weights[m]
    for m in range(len(members)):
        weights[m] /= total
    return weights


@compiled
def share_below(bins: Array, z: float) -> float:
    """The distribution function of the standardised error."""
    below = total = 0.0
    for k in range(len(bins)):
        total += bins[k]
        below += bins[k] * min(max((z - EDGES[k]) / (EDGES[k + 1] - EDGES[k]), 0.0), 1.0)
    return below / total


@compiled
def _count_error(bins: Array, low: float, high: float, weight: float) -> None:
    """Count an error known to lie in a range: each bin gets its part of the range's chance."""
    low = min(max(low, EDGES[0]), EDGES[-1] - 1e-3)
    high = max(high, low + 1e-6)
    parts, total = np.zeros(len(bins)), 0.0
    for k in range(len(bins)):
        overlap = min(high, EDGES[k + 1]) - max(low, EDGES[k])
        if overlap > 0:
            parts[k] = bins[k] * overlap / (EDGES[k + 1] - EDGES[k])
            total += parts[k]
    for k in range(len(bins)):
        bins[k] += weight * parts[k] / total


@compiled
def _centre(bins: Array, mean: float, sd: float, unit: float) -> float:
    """Where to put the errors so that demand keeps its mean once it is cut off at 0 and rounded."""
    if mean > 2 * sd:
        return mean
    low, high, total = mean - EDGES[-1] * sd, mean + sd, bins.sum()
    for _ in range(14):
        centre, value = (low + high) / 2, 0.0
        for k in range(len(bins)):
            demand = max(centre + sd * _MIDDLES[k], 0.0)
            value += bins[k] * (np.rint(demand / unit) * unit if unit else demand)
        low, high = (centre, high) if value < mean * total else (low, centre)
    # Near the mean the two agree anyway: fading the correction in avoids a step at the border.
    return mean + min(2 * (2 - mean / sd), 1.0) * ((low + high) / 2 - mean)


@compiled
def predict(
    members: Array,
    layout: Indices,
    state: Array,
    totals: Array,
    errors: Array,
    T: Array,
    rows: Array,
) -> Array:
    """The mix's prediction for the coming periods, a column for each of `rows`."""
    horizon = len(rows)
    out = np.zeros((5, horizon))
    weights = [_weights(members, layout, view, 0.0) for view in range(len(errors))]
    where, loads = np.arange(rows.shape[1]), np.ones(rows.shape[1])
    for m in range(len(members)):
        start, size, power = layout[m, START], layout[m, SIZE], members[m, POWER]
        p, added, first = start + size, 0.0, 1.0
        loads[1], loads[2] = 0.0, 1.0
        for h in range(horizon):
            view = int(rows[h, PLANNED])
            weight = weights[view][m]
            if weight:
                count = _observe(layout, m, rows[h], X, where, loads)
                mean, unknown = _project(state, start, size, where, loads, count)
                extra = 0.0 if view else members[m, UNPLANNED_VARIANCE]
                spread = 1 + unknown + added
                first = first if h else spread
                demand = _demand(
                    mean, T[7] * (members[m, NOISE] * min(spread, 4 * first) + extra), power
                )
                noise = _noise(members, m, demand, totals)
                slope = _slope(demand, power)
                jumps = (h + 1) * members[m, HAZARD] * (T[4] * totals[USUAL]) ** 2
                variance = slope**2 * (noise * (spread + T[8] * added) + extra) + jumps
                out[MEAN, h] += weight * demand
                out[SD, h] += weight * (variance + demand**2)
                out[LEVEL_VARIANCE, h] += weight * (variance - slope**2 * (noise + extra))
                # The covariance of this period with the first, over the first's variance.
                shared = state[p] + state[p + 3] + loads[1] * (state[p + 1] + state[p + 4])
                shared += loads[2] * (state[p + 3] + state[p + 5])
                out[RESPONSE, h] += weight * min(max(shared / first, 0.0), 2.0)
            added += members[m, LEVEL_STEP] + members[m, TREND_STEP] * loads[1] ** 2
            added += members[m, TRANSIENT_STEP] * loads[2] ** 2
            loads[1] = 1 + members[m, DAMPING] * loads[1]
            loads[2] *= members[m, PERSISTENCE]
    for h in range(horizon):
        sd = math.sqrt(max(out[SD, h] - out[MEAN, h] ** 2, 1e-18))
        out[SD, h] = sd
        out[CENTRE, h] = _centre(errors[int(rows[h, PLANNED])], out[MEAN, h], sd, totals[UNIT])
    out[RESPONSE, 0] = 1.0
    return out


@compiled
def _evidence(error: float, variance: float, at_least: bool) -> tuple[float, float, float]:
    """A Gaussian's likelihood, and its first and second derivative in the mean, over itself."""
    sd = math.sqrt(variance)
    z = error / sd
    density = math.exp(-min(z * z / 2, 600.0)) / math.sqrt(2 * math.pi)
    if not at_least:
        return density / sd, z / sd, (z * z - 1) / variance
    tail = math.erfc(min(z, 30.0) / math.sqrt(2)) / 2
    mills = density / tail if z < 30 else z + 1 / z
    return tail, mills / sd, mills * z / variance


@compiled
def _moments(
    error: float, spread: float, jump: float, hazard: float, blind_hazard: float, sold_out: float
) -> tuple[float, float, float, float, float, float]:
    """Sum the derivatives over the cases (sold out or not) x (the level jumped or not).

    Returns the first and second derivative over all cases, the same over those with a jump, the
    chance of a jump, and the expected square of the standardised error.
    """
    first = second = jump_first = jump_second = jumped = square = 0.0
    for at_least in (False, True):
        share = sold_out if at_least else 1 - sold_out
        if share > 0:
            chance = max(hazard, blind_hazard) if at_least else hazard
            stays, g, c = _evidence(error, spread, at_least)
            jumps, jump_g, jump_c = _evidence(error, spread + jump, at_least)
            part = share * chance * jumps / (chance * jumps + (1 - chance) * stays)
            jump_first += part * jump_g
            jump_second += part * jump_c
            first += part * jump_g + (share - part) * g
            second += part * jump_c + (share - part) * c
            jumped += part
            square += share + (share - part) * spread * c
    return first, second, jump_first, jump_second, jumped, square


@compiled
def _advance(members: Array, m: int, state: Array, start: int, size: int, steps: float) -> None:
    """Move a member on by one period. `steps` is 1, or 0 to add no uncertainty."""
    damping, persistence, p = members[m, DAMPING], members[m, PERSISTENCE], start + size
    state[start] += state[start + 1]
    state[start + 1] *= damping
    state[start + 2] *= persistence
    if not steps:
        return
    state[p] += 2 * state[p + 1] + state[p + 2] + members[m, LEVEL_STEP]
    state[p + 1] = damping * (state[p + 1] + state[p + 2])
    state[p + 2] = damping**2 * state[p + 2] + members[m, TREND_STEP]
    for i in range(2, size):
        line = p + i * (i + 1) // 2
        state[line] += state[line + 1]
        state[line + 1] *= damping
        state[line + 2] *= persistence
    state[p + 3] *= persistence
    state[p + 4] *= persistence
    state[p + 5] = persistence * state[p + 5] + members[m, TRANSIENT_STEP]


@compiled
def _correct(state: Array, start: int, size: int, gain: Array, first: float, second: float) -> None:
    """mean += first x gain, and covariance += second x gain gain'."""
    # Unsigned indices spare numba a test for negative ones, so that it can vectorise the loop.
    line = np.uint64(start + size)
    for i in range(size):
        state[start + i] += first * gain[i]
        factor = second * gain[i]
        for j in range(np.uint64(i + 1)):
            state[line + j] += factor * gain[j]
        line += np.uint64(i + 1)


@compiled
def _loss(error: float, corner: float) -> float:
    """Huber's: squared near 0, so that the mix aims at the mean, and linear beyond the corner."""
    size = abs(error)
    return size * size / 2 if size < corner else corner * (size - corner / 2)


@compiled
def update(
    members: Array,
    layout: Indices,
    state: Array,
    totals: Array,
    errors: Array,
    T: Array,
    row: Array,
) -> tuple[float, float, float]:
    """Take in a period. Returns the mix's mean and deviation for it, and the demand's surprise."""
    demand, sold_out, count_members = row[DEMAND], row[SOLD_OUT], len(members)
    if math.isnan(demand) or not totals[SEEN]:
        for m in range(count_members):
            if not math.isnan(demand):
                state[layout[m, START]] = _transformed(demand, members[m, POWER])
            elif totals[SEEN]:
                _advance(
                    members, m, state, layout[m, START], layout[m, SIZE], totals[UNCONFIRMED] < 12
                )
        if math.isnan(demand):
            totals[UNCONFIRMED] += 1
            return np.nan, np.nan, np.nan
    where, loads = np.arange(len(row)), np.ones(len(row))
    loads[1] = 0.0
    views, regressors = len(errors), (len(row) - X) // 2
    forecasts, means, spreads = (
        np.empty(count_members),
        np.empty(count_members),
        np.empty(count_members),
    )
    mix = sd = surprise = 0.0
    # View 0 forecasts with the regressors at their expected values, and the last with the real ones.
    for view in range(views):
        weights, mix, square = _weights(members, layout, view, row[FIRST_CYCLE]), 0.0, 0.0
        for m in range(count_members):
            count = _observe(
                layout, m, row, X if view == views - 1 else X + regressors, where, loads
            )
            mean, unknown = _project(state, layout[m, START], layout[m, SIZE], where, loads, count)
            power, extra = members[m, POWER], 0.0 if view else members[m, UNPLANNED_VARIANCE]
            if view:
                members[m, UNPLANNED_VARIANCE] += 0.03 * (
                    (mean - means[m]) ** 2 - members[m, UNPLANNED_VARIANCE]
                )
            means[m], spreads[m] = mean, 1 + unknown
            forecast = _demand(mean, T[7] * (members[m, NOISE] * spreads[m] + extra), power)
            noise = _noise(members, m, forecast, totals)
            variance = _slope(forecast, power) ** 2 * (noise * spreads[m] + extra)
            variance += members[m, HAZARD] * (T[4] * totals[USUAL]) ** 2
            forecasts[m] = forecast
            mix += weights[m] * forecast
            square += weights[m] * (variance + forecast**2)
        sd = math.sqrt(max(square - mix**2, 1e-18))
        if not totals[SEEN]:
            continue
        z, half = (demand - mix) / sd, max(totals[UNIT] / sd, 0.02) / 2
        bins = errors[view]
        below = share_below(bins, z - half)
        chance = sold_out * (1 - below) + (1 - sold_out) * (share_below(bins, z + half) - below)
        surprise = -math.log(chance + 1e-6 / (1 + z * z))
        if sold_out < 1:
            _count_error(bins, z - half, z + half, 1 - sold_out)
        if sold_out > 0:
            _count_error(bins, z - half, np.inf, sold_out)
        target = mix + sd * (z + sold_out * (_evidence(z - half, 1.0, True)[1] - z))
        corner = T[2] if mix > sd else T[9]
        own = _loss((target - mix) / sd, corner)
        for m in range(count_members):
            regret = _loss((target - forecasts[m]) / sd, corner) - own
            if not (row[FIRST_CYCLE] and layout[m, FIRST_SEASON]):
                members[m, LOSS + view] = T[1] * members[m, LOSS + view] + T[0] * min(
                    max(regret, -T[10]), T[10]
                )
    blind_hazard = min(T[5] * math.exp(totals[SURPRISE]), 0.5)
    totals[SURPRISE] = min(sold_out * (totals[SURPRISE] + surprise), 20.0)
    totals[UNCONFIRMED] = sold_out * (totals[UNCONFIRMED] + 1)
    totals[EXACT] += 1 - sold_out
    gain = np.empty(layout[:, SIZE].max())
    for m in range(count_members):
        start, size, power = layout[m, START], layout[m, SIZE], members[m, POWER]
        p, spread, hazard = start + size, spreads[m], members[m, HAZARD]
        noise = _noise(members, m, forecasts[m], totals)
        # At least 5 whole units is more than 4.5.
        error = _transformed(max(demand - sold_out * totals[UNIT] / 2, 0.0), power) - means[m]
        error /= math.sqrt(noise)
        # A sell-out far below the forecast says nothing. Heeding it would creep up for ever.
        if sold_out < 1 or error > (-0.5 if totals[UNCONFIRMED] > 2 else -2.0) or not totals[SEEN]:
            limit = T[3] * math.sqrt(spread)
            learning = totals[EXACT] < 5 or (row[FIRST_CYCLE] and layout[m, FIRST_SEASON])
            side = 0.0 if abs(error) <= limit or learning or mix < sd else math.copysign(1, error)
            shifted = side != 0 and side == members[m, OUTLIER] and sold_out < 0.5
            if shifted:
                state[p] += error**2
                spread += error**2
            elif side and sold_out < 0.5:
                error = side * limit
            members[m, OUTLIER] = side
            count = _observe(layout, m, row, X, where, loads)
            for i in range(size):
                gain[i] = 0.0
            for a in range(count):
                j = where[a]
                if loads[a]:
                    line = p + j * (j + 1) // 2
                    for i in range(j):
                        gain[i] += loads[a] * state[line + i]
                    for i in range(j, size):
                        gain[i] += loads[a] * state[p + i * (i + 1) // 2 + j]
            square = error**2 / spread
            if (hazard or sold_out) and totals[SEEN]:
                usual = max(totals[USUAL], 0.0 if hazard else forecasts[m])
                jump = (T[4] * usual / _slope(usual, power)) ** 2 / noise
                first, second, jump_first, jump_second, jumped, square = _moments(
                    error, spread, jump, hazard, blind_hazard, sold_out
                )
                _correct(state, start, size, gain, first * math.sqrt(noise), second - first**2)
                # A jump of a member with a transient wears off; any other is in the level.
                j = 2 if hazard and members[m, PERSISTENCE] else 0
                cross = jump * (jump_second - first * jump_first)
                for i in range(size):
                    high, low = max(i, j), min(i, j)
                    state[p + high * (high + 1) // 2 + low] += cross * gain[i] * (1 + (i == j))
                state[start + j] += jump * jump_first * math.sqrt(noise)
                state[p + j * (j + 3) // 2] += jump * jumped + jump**2 * (
                    jump_second - jump_first**2
                )
            else:
                _correct(state, start, size, gain, error / spread * math.sqrt(noise), -1 / spread)
            if totals[SEEN] and not shifted:
                rate = max(T[6], 1 / max(totals[EXACT] + sold_out - 1, 1.0))
                # A sell-out scales the estimate; it must not write the first guess into it.
                estimate = square * (noise + sold_out * (members[m, NOISE] - noise))
                members[m, NOISE] += rate * (estimate - members[m, NOISE])
            if layout[m, FIRST_SEASON]:
                j = where[3 + layout[m, REGRESSORS]]
                state[p + j * (j + 3) // 2] += members[m, SEASON_STEP]
        _advance(members, m, state, start, size, totals[UNCONFIRMED] < 12)
    totals[SEEN] += 1
    ordinary = (
        max(demand, sold_out * mix) if mix < sd else min(max(demand, sold_out * mix), mix + 3 * sd)
    )
    totals[USUAL] += max(0.05, 1 / totals[SEEN]) * (ordinary - totals[USUAL])
    return mix, sd, surprise
