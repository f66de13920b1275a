"""The advice and the beliefs, as a round's record holds them."""

from math import exp

import numpy as np

from firmtwin.firm.adaptive import reasons
from firmtwin.firm.adaptive.advising import Advised
from firmtwin.firm.adaptive.beliefs import Beliefs
from firmtwin.firm.adaptive.planning import Action
from firmtwin.firm.adaptive.problem import PATHS
from firmtwin.firm.adaptive.prospects import Prospects
from firmtwin.firm.adaptive.stock_filter import Array
from firmtwin.firm.interface import (
    Advice,
    Belief,
    Candidate,
    Context,
    Decision,
    Distribution,
    Event,
    Interval,
    Reasons,
)

_NO_ADVICE = Reasons(summary="No advice until the feed has shown this firm's sales.")
_POINTS = 16
_LOW, _HIGH = PATHS // 10, PATHS - 1 - PATHS // 10


def waiting(beliefs: Beliefs) -> Decision:
    price = beliefs.prices.forecast()
    return Decision(
        advice=Advice(production=None),
        price_forecast=price.mean if price else None,
        price_interval=price.interval if price else None,
        reasons=_NO_ADVICE,
    )


def decision(beliefs: Beliefs, seen: Prospects, advised: Advised) -> Decision:
    """A simulated firm sells what the advice lets it. A real one need not follow the advice."""
    best, simulated = advised.choice.best, beliefs.stock.exact
    if simulated:
        ranked = np.sort(advised.played[0])
        sales, interval = advised.sales, Interval(low=ranked[_LOW], high=ranked[_HIGH])
    else:
        sales, interval = float(seen.forecast.mean[0]), seen.forecast.interval(0)
    price = beliefs.prices.forecast(sales if simulated else None)
    price_forecast, price_interval = (price.mean, price.interval) if price else (None, None)
    if beliefs.ahead and (planned := beliefs.ahead[0].price) is not None:
        price_forecast, price_interval = planned, Interval(low=planned, high=planned)
    others = [] if advised.move else advised.choice.others
    runner_up = max(others, key=lambda other: other.worth, default=None)
    profit = advised.profit if seen.priced else None
    comparable = runner_up and profit is not None and not seen.costs.service_level
    return Decision(
        advice=Advice(production=_quantity(best, seen), analysis=advised.analysis),
        price_forecast=price_forecast,
        price_interval=price_interval,
        sales_forecast=sales,
        sales_interval=interval,
        reasons=Reasons(
            summary=reasons.summary(beliefs, seen, advised),
            expected_sales=advised.sales if seen.unlimited else sales,
            expected_profit=profit,
            sellout_risk=best.risk,
            runner_up=runner_up
            and Advice(production=_quantity(runner_up, seen), analysis=advised.analysis),
            runner_up_profit=advised.profit - (best.worth - runner_up.worth)
            if runner_up and comparable
            else None,
            assumptions=reasons.assumptions(beliefs, seen, advised),
        ),
        candidates=_candidates(beliefs, seen, advised, others),
    )


def _quantity(action: Action, seen: Prospects) -> float:
    production = action.production
    return int(production) if seen.whole and production.is_integer() else production


def _candidates(
    beliefs: Beliefs, seen: Prospects, advised: Advised, others: list[Action]
) -> list[Candidate]:
    """The advice, its neighbours, and the advice with the other choice on counting, in nats."""
    best, nat = advised.choice.best, advised.choice.nat
    if advised.move:
        best = best._replace(information=advised.move.information_value)
    actions = [(action, advised.analysis) for action in sorted([best, *others])]
    if advised.may_count:
        actions.append((best, not advised.analysis))
    cost, worth = beliefs.profile.analysis_cost or 0.0, advised.choice.count_worth
    utilities = [(action.money - best.money - cost * counts) / nat for action, counts in actions]
    gains = [(action.information + worth * counts) / nat for action, counts in actions]
    totals = [utility + gain for utility, gain in zip(utilities, gains, strict=True)]
    odds = [exp(total - max(totals)) for total in totals]
    return [
        Candidate(
            production=_quantity(action, seen),
            analysis=counts,
            utility=utilities[place],
            information_gain=gains[place],
            expected_free_energy=-totals[place],
            probability=odds[place] / sum(odds),
        )
        for place, (action, counts) in enumerate(actions)
    ]


def belief(
    beliefs: Beliefs, seen: Prospects | None, advised: Advised | None, events: list[Event]
) -> Belief:
    stock, line = beliefs.stock, beliefs.line
    learned = dict(beliefs.demand.learned)
    if stock.signal:
        learned |= {"shrinkage": stock.loss_rate, "signal_accuracy": stock.signal.accuracy}
    elif stock.usual.count:
        learned |= {"usual_stock": stock.usual.value, "imbalance": stock.imbalance.value}
    stocks = stock.quantiles if stock.known else None
    demand = context = best_response = None
    if seen and advised:
        problem = advised.problem
        top_price, unit_cost = float(problem.prices[0]), float(problem.unit_costs[0])
        best_response = problem.line.best_response(top_price, unit_cost)
        demand = _distribution(advised.choice.ranked[0])
        context = _context(beliefs, seen, advised, best_response)
        if beliefs.rivals:
            learned["rivals_supply"] = problem.line.rivals_supply
    return Belief(
        stock_mean=stock.mean if stock.known else None,
        stock_interval=None if stocks is None else Interval(low=stocks[_LOW], high=stocks[_HIGH]),
        reduce=context.reduce if context else None,
        max_price=line.max_price if line else None,
        best_response=best_response,
        stock=None if stocks is None else _distribution(stocks),
        demand=demand,
        context=context,
        free_energy=beliefs.free_energy,
        learned=learned,
        events=events,
    )


def _distribution(ranked: Array) -> Distribution:
    """The middles of equally likely slices of a sorted sample, with equal ones merged."""
    shares: dict[float, float] = {}
    for value in ranked[PATHS // _POINTS // 2 :: PATHS // _POINTS].tolist():
        shares[value] = shares.get(value, 0.0) + 1 / _POINTS
    return Distribution(values=list(shares), probabilities=list(shares.values()))


def _context(
    beliefs: Beliefs, seen: Prospects, advised: Advised, best_response: float | None
) -> Context:
    """ "Reduce" is that the usual production would leave clearly more in stock than is wanted."""
    problem, usual = advised.problem, max(beliefs.usual_production.value, 0.0)
    if beliefs.stock.exact:
        usual = min(best_response or 0.0, problem.supply.max_production)
    margin = max(0.1 * usual, 0.5 * seen.whole)
    # With nothing to make, the stock that the advice leaves is itself more than is wanted.
    wanted = advised.stock if advised.choice.best.production else problem.storage.wanted
    left = problem.opening + (usual - wanted - margin) - problem.demand[0]
    reduce = np.count_nonzero(left > 1e-9 * usual) / PATHS
    return Context(acceptable=1 - reduce, reduce=reduce)
