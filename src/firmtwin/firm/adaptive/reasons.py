"""The grounds of the advice, in the user's terms."""

from math import floor, log10

from firmtwin.firm.adaptive.planning import Plan
from firmtwin.firm.adaptive.problem import Problem
from firmtwin.firm.interface import Reasons


def amount(value: float, digits: int = 3) -> str:
    """A number for a sentence: no exponent, and no more digits than a forecast deserves."""
    if abs(value) < 1e-15:
        return "0"
    decimals = digits - 1 - floor(log10(abs(value)))
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def explain(problem: Problem, plan: Plan, assumptions: list[str], *, priced: bool) -> Reasons:
    """Without a price there is no profit to speak of."""
    best, runner_up = plan.best, plan.runner_up
    production = best.advice.production or 0
    made = f"{production:,}" if problem.whole else amount(production, 4)
    profit = f" and a profit of {amount(best.profit)}" if priced else ""
    sentences = [
        f"Make {made if production else 'nothing'}: {_ground(problem, plan)}.",
        f"Expect sales of {_quantity(problem, best.sales.mean)}{profit}, "
        f"with a {best.sellout_risk:.0%} risk of selling out.",
    ]
    if priced and (stored := production - best.sales.mean) > 0.15 * max(production, problem.size):
        sentences.append(f"That profit pays for about {amount(stored, 2)} kept for later rounds.")
    if best.advice.analysis:
        sentences.append(
            f"Count the stock: knowing it is worth about {amount(plan.analysis_worth, 2)}, "
            f"and costs {amount(problem.doubt.analysis_cost or 0.0)}."
        )
    return Reasons(
        summary=" ".join(sentences),
        expected_sales=best.sales.mean,
        expected_profit=best.profit if priced else None,
        sellout_risk=best.sellout_risk,
        runner_up=runner_up.advice if runner_up else None,
        runner_up_profit=runner_up.profit if runner_up and priced else None,
        assumptions=assumptions,
    )


def _ground(problem: Problem, plan: Plan) -> str:
    production, pricing = plan.best.advice.production or 0, problem.pricing
    best_response = pricing.best_response(problem.unit_cost)
    if not production and pricing.max_price <= problem.unit_cost:
        return f"the price does not cover the unit cost of {amount(problem.unit_cost)}"
    on_hand = problem.stock.mean - problem.inflow
    stock = f"about {amount(on_hand)}" if on_hand > 0.005 * problem.size else "nothing"
    facts = f"demand is about {_quantity(problem, problem.demand.median)}, with {stock} on hand"
    if production >= problem.max_production and plan.target > production + problem.stock.mean:
        return f"{facts}, and the firm can make no more"
    if best_response and plan.best.sales.mean / 1.05 < best_response < problem.demand.median:
        return f"{facts}, but selling over {amount(best_response)} would cost more than it brings"
    return facts


def _quantity(problem: Problem, quantity: float) -> str:
    return amount(quantity if quantity > 1e-4 * problem.size else 0.0)
