"""The advice for one period, with what to expect of it."""

from typing import NamedTuple

import numpy as np

from firmtwin.firm.adaptive import values
from firmtwin.firm.adaptive.beliefs import Beliefs
from firmtwin.firm.adaptive.planning import Choice, choose
from firmtwin.firm.adaptive.problem import PATHS, PlanningProblem, StockError
from firmtwin.firm.adaptive.prospects import Prospects
from firmtwin.firm.adaptive.stock_filter import Array
from firmtwin.forecast.rivals import Move

_EQUAL_SHARES = np.full(PATHS, 1 / PATHS)


class Advised(NamedTuple):
    problem: PlanningProblem
    choice: Choice
    move: Move | None
    """The experiment, or the lead over the rivals, that set the production."""
    may_count: bool
    analysis: bool
    played: Array
    """Sales, closing stock, profit and unmet demand, (4, paths)."""
    sales: float
    stock: float
    profit: float


def advise_now(beliefs: Beliefs, seen: Prospects, *, unchanged: bool = True) -> Advised:
    """For the coming period. Under a what-if, a move that was chosen without it is dropped."""
    problem, horizon, options, stock = seen.problem, seen.horizon, beliefs.options, beliefs.stock
    if len(problem.prices) > horizon:
        problem = problem._replace(
            demand=problem.demand[:horizon],
            prices=problem.prices[:horizon],
            unit_costs=problem.unit_costs[:horizon],
        )
    move = beliefs.strategy.move if unchanged and problem.line.slope else None
    has_cost = stock.exact or beliefs.profile.analysis_cost is not None
    may_count = has_cost and stock.known and options.may_analyse and options.information_gain
    return advise(beliefs, seen, problem, move, may_count=may_count)


def advise(
    beliefs: Beliefs,
    seen: Prospects,
    problem: PlanningProblem,
    move: Move | None,
    *,
    may_count: bool = False,
) -> Advised:
    error = beliefs.stock.closing_error() if may_count else StockError()
    choice = choose(beliefs, seen, problem, move.offer if move else None, error)
    played = values.play_period(problem, choice.best.production)
    sales, stock, profit, _ = (played @ _EQUAL_SHARES).tolist()
    cost = beliefs.profile.analysis_cost or 0.0
    analysis = choice.count_worth > cost
    profit -= cost * analysis
    if beliefs.profile.holding_cost is None:
        # An assumed holding cost guides the choice, and is no part of the profit.
        profit += problem.storage.holding_cost * stock
    return Advised(problem, choice, move, may_count, analysis, played, sales, stock, profit)


def steady_move(beliefs: Beliefs) -> Move | None:
    """What a firm that anticipates keeps to in later periods."""
    offer = beliefs.strategy.steady_offer
    return None if offer is None else Move(offer, 0.0, "")
