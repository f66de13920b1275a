"""Chooses the action of least expected free energy: -(utility + information gain), in nats."""

from typing import NamedTuple

import numpy as np

from firmtwin.firm.adaptive.analysis import insight
from firmtwin.firm.adaptive.discrete import Array, Discrete
from firmtwin.firm.adaptive.problem import Problem
from firmtwin.firm.adaptive.values import OfferValues, first_best, offer_values
from firmtwin.firm.interface import Advice, Candidate

_NAT = 0.0005
"""One nat of utility is this share of the cost of a round's demand."""
_SHOWN = 7


class Action(NamedTuple):
    """An action and what to expect of its own round."""

    advice: Advice
    sales: Discrete
    profit: float
    sellout_risk: float


class Plan(NamedTuple):
    best: Action
    runner_up: Action | None
    candidates: list[Candidate]
    target: float
    """The goods to have on offer."""
    analysis_worth: float
    horizon: int


def make_plan(problem: Problem, horizon: int) -> Plan:
    values = offer_values(problem, horizon)
    # The other terms keep utilities finite where goods are all but free.
    stakes = float(np.abs(values.value).max()) + (problem.doubt.analysis_cost or 0.0)
    nat = max(_NAT * problem.size * problem.unit_value, 1e-15 * stakes, 1e-200)
    searched = _search_range(problem, values)
    money, information = _appraise(problem, values, searched)
    productions = _around(problem, searched[first_best(money + nat * information, problem)])
    money, information = _appraise(problem, values, productions)
    best = first_best(money + nat * information, problem)

    seen = insight(problem, values, productions[best])
    # Utility is measured from the best production's, since only differences count.
    utility, gain = (money - money[best]) / nat, information + seen.signal_information
    analyses = np.zeros(len(productions), dtype=bool)
    if (cost := problem.doubt.analysis_cost) is not None:
        utility = np.concatenate([utility, utility + (seen.worth - cost) / nat])
        gain = np.concatenate([gain, information + seen.count_information])
        productions, analyses = np.tile(productions, 2), np.concatenate([analyses, ~analyses])
        best = first_best(nat * (utility + gain), problem)
    candidates = _candidates(problem, productions, analyses, utility, gain)
    others = [c for c in candidates if c.production != candidates[best].production]
    runner_up = max(others, key=lambda c: round(-c.expected_free_energy, 5), default=None)
    return Plan(
        best=_action(problem, values, candidates[best]),
        runner_up=_action(problem, values, runner_up) if runner_up else None,
        candidates=candidates,
        target=values.target,
        analysis_worth=seen.worth,
        horizon=horizon,
    )


def _search_range(problem: Problem, values: OfferValues) -> Array:
    stock = problem.stock
    near = values.target - stock.mean + stock.deviation * np.linspace(-2, 3, 11)
    return _feasible(problem, np.concatenate([values.offers - stock.mean, near]))


def _around(problem: Problem, production: float) -> Array:
    """The productions to show: the best, and its neighbours at a distance that matters."""
    step = 0.05 * max(min(problem.size, problem.max_production), 0.0)
    step = max(np.round(step), 1) if problem.whole else step
    near = _feasible(problem, production + float(step) * np.arange(1.0 - _SHOWN, _SHOWN))
    nearest = np.argsort(np.round(np.abs(near - production) / step, 6), kind="stable")
    return np.sort(near[nearest[:_SHOWN]])


def _feasible(problem: Problem, productions: Array) -> Array:
    productions = np.round(productions) if problem.whole else productions
    # Rounding noise must not make a second "nothing".
    productions = np.where(productions < 1e-9 * problem.size, 0.0, productions)
    return np.unique(np.minimum(productions, problem.max_production))


def _appraise(problem: Problem, values: OfferValues, productions: Array) -> tuple[Array, Array]:
    """Each production's worth in money, and what its sales would tell about demand."""
    stock, demand = problem.stock.at_most(24), problem.demand
    offers = productions[:, None] + stock.values
    money = np.interp(offers, values.offers, values.value) @ stock.probabilities
    # Demand shows in full only if some goods are left.
    met = 1 - _sellout_chance(problem, demand, offers) @ stock.probabilities
    return money - problem.unit_cost * productions, problem.demand_information * met


def _sellout_chance(problem: Problem, demand: Discrete, offers: Array) -> Array:
    below = np.concatenate([[0.0], np.cumsum(demand.probabilities)])
    return np.asarray(1 - below[np.searchsorted(demand.values, offers - 1e-9 * problem.size)])


def _candidates(
    problem: Problem, productions: Array, analyses: Array, utility: Array, gain: Array
) -> list[Candidate]:
    preference = np.exp(utility + gain - (utility + gain).max())
    columns = (productions, analyses, utility, gain, preference / preference.sum())
    return [
        Candidate(
            production=int(production) if problem.whole else production,
            analysis=analysis,
            utility=liked,
            information_gain=learned,
            expected_free_energy=-(liked + learned),
            probability=probability,
        )
        for production, analysis, liked, learned, probability in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]


def _action(problem: Problem, values: OfferValues, candidate: Candidate) -> Action:
    stock, demand = problem.stock.at_most(24), problem.demand
    offers = np.maximum(stock.values + candidate.production, 0)
    costs = problem.unit_cost * candidate.production
    costs += (problem.doubt.analysis_cost or 0.0) * candidate.analysis
    sales = np.minimum((np.round(offers) if problem.whole else offers)[:, None], demand.values)
    risk = _sellout_chance(problem, demand, offers) @ stock.probabilities
    return Action(
        advice=Advice(production=candidate.production, analysis=candidate.analysis),
        sales=Discrete.of(sales, np.outer(stock.probabilities, demand.probabilities)),
        profit=float(
            np.interp(offers, values.offers, values.takings) @ stock.probabilities - costs
        ),
        sellout_risk=min(max(float(risk), 0.0), 1.0),
    )
