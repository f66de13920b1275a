"""Rolls the firm forward through futures drawn from its beliefs."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.compiled import compiled
from firmtwin.firm.adaptive.advising import advise_now, steady_move
from firmtwin.firm.adaptive.beliefs import Beliefs
from firmtwin.firm.adaptive.planning import choose
from firmtwin.firm.adaptive.problem import PATHS
from firmtwin.firm.adaptive.prospects import Prospects, later_problem, scaled, wanted_stock
from firmtwin.firm.adaptive.stock_filter import Array
from firmtwin.forecast.rivals import ReactionPaths
from firmtwin.inventory.step import Supply, feasible, receive, sell, withdraw

Generators = Callable[[str], np.random.Generator]
"""Gives the same draws each time that it is asked for one purpose."""

_FOLLOWING = 0.5
"""How fast the firm is taken to follow a change of demand or of the rivals' supply."""
_MOVE_SIZE, _ROUNDS_TO_A_MOVE = 0.1, 20
"""A short record may hold no move of the maximum price, so one such move is added to it."""
_RETURN_CHANCE = 0.04
"""In a round. The demand belief forgets a level once it is left, though markets come back to it."""
_CELLS = np.array([[10], [4], [4]])
"""Futures share a plan if they fall in one cell of expected demand, price and goods at hand."""


class Futures(NamedTuple):
    """Arrays (rounds, futures)."""

    production: Array
    analysis: NDArray[np.bool_]
    sales: Array
    stock: Array
    """At the close of each round."""
    rivals_sales: Array
    price: Array
    """On the demand line. A feed's price also has errors that the line does not explain."""
    goods_gained: Array
    """What is in stock or on order at the end, less that at the start, (futures,)."""


def roll(
    beliefs: Beliefs,
    seen: Prospects,
    rng: Generators,
    shape: tuple[int, int],
    plan: Array | None,
    answers: ReactionPaths | None,
    *,
    unchanged: bool = True,
) -> Futures:
    """Play productions of that shape, or else the advice. Demand does not depend on which."""
    rounds, count = shape
    problem, belief, line = seen.problem, beliefs.stock, seen.problem.line
    demand, levels = _demand(beliefs, seen, rng("demand"), shape)
    opening = problem.opening[rng("stock").integers(PATHS, size=count)]
    shelves, pipelines = np.outer(opening, problem.ages), np.tile(problem.pipeline, (count, 1))
    believed = np.full(count, problem.opening.mean())
    rates = belief.draw_loss_rates(rng("loss rates"), count)
    unbooked = belief.imbalance.value + belief.book_error(1) * rng("books").standard_normal(shape)
    looks = rng("counts").random(shape)
    moves = _price_moves(beliefs, rng("price moves"), shape)
    answers = deepcopy(answers)
    expected_shift, misses = np.zeros(count), np.zeros(shape)
    if beliefs.rivals:
        # Where their answers are not known, the rivals' supply errs as it has. The firm
        # corrects its belief, so the errors add up more slowly than a random walk's.
        misses = _either_way(beliefs.rivals.misses, rng("rivals"), shape)
        misses /= np.arange(1, rounds + 1)[:, None] ** 0.25
    first = advise_now(beliefs, seen, unchanged=unchanged)
    production, sales, closing, rivals_sales, price = np.zeros((5, *shape))
    analysis = (looks < beliefs.analyses.value) & (plan is None)
    analysis[0] = first.analysis and plan is None
    for now in range(rounds):
        # Rivals, like the firm, learn of a move of the maximum price a round later.
        known_move = moves[now - 1] if now else np.zeros(count)
        share = beliefs.rivals.share_of_a_rise / line.slope * known_move if beliefs.rivals else 0.0
        if plan is not None:
            production[now] = plan[now]
        elif now:
            gap = known_move - line.slope * (share + expected_shift)
            goods = np.column_stack([_rescaled(shelves, believed), pipelines])
            production[now] = _advice(beliefs, seen, now, levels[now], gap, goods, unchanged)
        else:
            production[now] = first.choice.best.production
        arriving = pipelines[:, 0].copy() if pipelines.size else production[now]
        sales[now], stored, wasted = _sell(
            shelves, pipelines, production[now], demand[now], problem.supply
        )
        if belief.exact:
            lost = rng(f"losses {now}").binomial(stored.astype(np.int64), rates).astype(float)
        else:
            lost = np.minimum(stored * rates - unbooked[now], stored)
        _lose(shelves, lost)
        closing[now] = stored - lost
        booked = (believed + arriving - sales[now] - wasted) * (1 - belief.loss_rate)
        seen_stock = analysis[now] | (1 - looks[now] < belief.counted.value) | (stored == 0)
        believed = np.where(seen_stock, closing[now], (booked + belief.imbalance.value).clip(0))
        shift = answers.shift() if answers else misses[now]
        supply = line.rivals_supply + share + shift
        if beliefs.rivals:
            supply = np.round(supply.clip(0)) if beliefs.rivals.count else 0 * supply
            supply = np.minimum(line.firms * demand[now] - sales[now], supply)
        rivals_sales[now] = supply
        price[now] = problem.prices[now] + moves[now] - line.slope * (sales[now] + supply)
        expected_shift += _FOLLOWING * (shift - expected_shift)
        if answers:
            answers.see(sales[now])
    gained = closing[-1] + pipelines.sum(axis=1) - opening - problem.pipeline.sum()
    return Futures(production, analysis, sales, closing, rivals_sales, price, gained)


def _demand(
    beliefs: Beliefs, seen: Prospects, rng: np.random.Generator, shape: tuple[int, int]
) -> tuple[Array, Array]:
    """Demand, and what the firm would have come to expect of it, as a share of today's forecast."""
    rounds, count = shape
    levels = np.ones(shape)
    if seen.unlimited:
        return seen.problem.demand[:rounds, :1] * levels, levels
    drawn = seen.forecast.paths(count, rng).T[:rounds]
    if beliefs.past_demand:
        drawn = _with_returns(drawn, beliefs, rng)
    means = seen.forecast.mean[:rounds, None]
    surprises = np.divide(drawn - means, means, out=np.zeros(shape), where=means > 0)
    followed = np.zeros(count)
    for now in range(1, rounds):
        followed += _FOLLOWING * (surprises[now - 1] - followed)
        # How much of the past surprises lasts is read off the futures, by least squares.
        lasting = followed @ surprises[now] / (followed @ followed or 1.0)
        levels[now] = np.maximum(1 + np.clip(lasting, 0, 1 / _FOLLOWING) * followed, 0)
    return np.ascontiguousarray(scaled(drawn, seen.demand_factor, whole=seen.whole)), levels


def _with_returns(demand: Array, beliefs: Beliefs, rng: np.random.Generator) -> Array:
    """Some futures of a simulated market return to a demand that it has had before."""
    count = demand.shape[1]
    past, at_least = rng.choice(np.array(beliefs.past_demand), count).T
    # A sell-out shows a level only roughly: to within a factor of about two.
    past = np.round(past * 2 ** (at_least * rng.standard_normal(count)))
    returned = (rng.random(demand.shape) < _RETURN_CHANCE).cumsum(axis=0) > 0
    returned[0] = False
    return np.where(returned, past, demand)


def _price_moves(beliefs: Beliefs, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    """Past moves of a simulated market's maximum price recur, either way."""
    if not (beliefs.rivals and beliefs.line):
        return np.zeros(shape)
    prior = _MOVE_SIZE * (beliefs.line.max_price or 0.0)
    return _either_way([*beliefs.price_steps, prior, *[0.0] * _ROUNDS_TO_A_MOVE], rng, shape)


def _either_way(sizes: Sequence[float], rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    """A random walk with resampled steps."""
    steps = rng.choice(sizes, shape) * rng.choice([-1, 1], shape)
    return np.asarray(steps.cumsum(axis=0))


def _rescaled(shelves: Array, totals: Array) -> Array:
    held = shelves.sum(axis=1)
    rescaled = shelves * (totals / np.where(held > 0, held, 1.0))[:, None]
    rescaled[:, 0] += np.where(held > 0, 0.0, totals)
    return np.asarray(rescaled)


def _advice(
    beliefs: Beliefs,
    seen: Prospects,
    now: int,
    levels: Array,
    price_gaps: Array,
    goods: Array,
    unchanged: bool,
) -> Array:
    """The planner's production for each cell of futures, mended for each future's own goods."""
    supply, ages = seen.problem.supply, len(seen.problem.ages)
    position = goods.sum(axis=1)
    features = np.array([levels, price_gaps, position])
    spans = np.ptp(features, axis=1, keepdims=True)
    cells = (features - features.min(axis=1, keepdims=True)) / np.where(spans > 0, spans, 1.0)
    keys = _CELLS.max() ** np.arange(3) @ np.minimum(cells * _CELLS, _CELLS - 1).astype(int)
    move, production = steady_move(beliefs) if unchanged else None, np.zeros(len(levels))
    for key in np.unique(keys):
        members = keys == key
        usual = goods[members].mean(axis=0)
        usual = usual.round() if seen.whole and ages == 1 else usual
        level = float(levels[members].mean())
        problem = later_problem(seen, now, usual[:ages], usual[ages:], level)
        problem = problem._replace(prices=problem.prices + price_gaps[members].mean())
        if seen.reserve:
            wanted = wanted_stock(
                seen.reserve, float(problem.opening[0]), level * seen.usual_demand
            )
            problem = problem._replace(storage=problem.storage._replace(wanted=wanted))
        made = choose(beliefs, seen, problem, move.offer if move else None).best.production
        production[members] = made
        if 0 < made < supply.max_production and not supply.min_lot:
            mended = made + usual.sum() - position[members] + supply.lot_size / 2
            if seen.unlimited and not move:  # A best reply follows each future's own price.
                gaps = price_gaps[members] - price_gaps[members].mean()
                mended += np.round(gaps / (2 * problem.line.slope), 0 if seen.whole else 12)
            production[members] = [feasible(wanted, supply) for wanted in mended.tolist()]
    return production


@compiled
def _sell(
    shelves: Array, pipelines: Array, production: Array, demand: Array, supply: Supply
) -> Array:
    """Rows: sales, units stored, and units that expired or did not fit."""
    done = np.empty((3, len(demand)))
    for future in range(len(demand)):
        offered = receive(shelves[future], pipelines[future], production[future])
        sales, stored, expired, overflow = sell(shelves[future], offered, demand[future], supply)
        done[0, future], done[1, future], done[2, future] = sales, stored, expired + overflow
    return done


@compiled
def _lose(shelves: Array, lost: Array) -> None:
    """A negative loss is a gain that the books do not show."""
    for future in range(len(lost)):
        withdraw(shelves[future], max(lost[future], 0.0))
        shelves[future, 0] += max(-lost[future], 0.0)
