"""The advice for one period, with what to expect of it."""

from typing import NamedTuple

from firmtwin.firm.adaptive import values
from firmtwin.firm.adaptive.beliefs import Beliefs
from firmtwin.firm.adaptive.planning import Action, Appraisal
from firmtwin.firm.adaptive.problem import PlanningProblem
from firmtwin.firm.adaptive.prospects import PATHS, Prospects
from firmtwin.firm.adaptive.stock_filter import Array
from firmtwin.forecast.rivals import Move


class Advised(NamedTuple):
    problem: PlanningProblem
    appraisal: Appraisal
    action: Action
    move: Move | None
    """The experiment, or the lead over the rivals, that set the action."""
    count_worth: float | None
    """None where the firm may not count its stock."""
    analysis: bool
    played: Array
    """Sales, closing stock, profit and unmet demand, (4, paths)."""
    sales: float
    stock: float
    profit: float


def advise_now(beliefs: Beliefs, seen: Prospects, *, unchanged: bool = True) -> Advised:
    """For the coming period. Under a what-if, a move that was chosen without it is dropped."""
    problem, horizon = seen.problem, seen.horizon
    if len(problem.prices) > horizon:
        problem = problem._replace(
            demand=problem.demand[:horizon],
            prices=problem.prices[:horizon],
            unit_costs=problem.unit_costs[:horizon],
        )
    move = beliefs.strategy.move if unchanged and problem.line.slope else None
    advised = advise(beliefs, seen, problem, move)
    options, cost = beliefs.options, beliefs.profile.analysis_cost
    cost = cost or 0.0 if beliefs.stock.exact else cost
    if cost is None or not (
        options.may_analyse and options.information_gain and beliefs.stock.known
    ):
        return advised
    worth = advised.appraisal.count_worth(beliefs, advised.played[1])
    analysis = worth > cost
    return advised._replace(
        count_worth=worth, analysis=analysis, profit=advised.profit - cost * analysis
    )


def advise(
    beliefs: Beliefs, seen: Prospects, problem: PlanningProblem, move: Move | None
) -> Advised:
    appraisal = Appraisal(beliefs, seen, problem)
    action = appraisal.offering(move.offer) if move else appraisal.best()
    played = values.play_period(problem, action.production)
    sales, stock, profit, _ = (played.sum(axis=1) / PATHS).tolist()
    if beliefs.profile.holding_cost is None:
        # An assumed holding cost guides the choice, and is no part of the profit.
        profit += problem.storage.holding_cost * stock
    return Advised(problem, appraisal, action, move, None, False, played, sales, stock, profit)


def steady_move(beliefs: Beliefs) -> Move | None:
    """What a firm that anticipates keeps to in later periods."""
    offer = beliefs.strategy.steady_offer
    return None if offer is None else Move(offer, 0.0, "")
