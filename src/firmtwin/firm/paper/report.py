"""Beliefs and choices over levels, told in the user's units."""

import numpy as np
from pydantic import TypeAdapter

from firmtwin.core.wording import amount
from firmtwin.firm.interface import Advice, Candidate, Interval, Reasons
from firmtwin.firm.paper.belief_state import BeliefState
from firmtwin.firm.paper.choice import Action, ActionScores
from firmtwin.firm.paper.levels import Array
from firmtwin.firm.paper.market_estimate import OperatingPoint

_CANDIDATES = TypeAdapter(list[Candidate])
_TAILS = np.array([0.1, 0.9])
"""Every `Interval` holds 80%."""


def central_interval(values: Array, probabilities: Array) -> Interval:
    """The ascending values between the 10% and 90% points."""
    low, high = values[np.add.accumulate(probabilities).searchsorted(_TAILS)].tolist()
    return Interval(low=low, high=high)


class RoundForecast:
    """What the firm expects of the coming round. Sales are the demand that its model predicts,
    as far as the stock and the production go."""

    def __init__(self, state: BeliefState, point: OperatingPoint, prices: Array) -> None:
        """`point` is today's, which may have moved since the tables were built."""
        self._basis, self._prices = point, prices
        self._levels = levels = state.tables.levels
        self._cases = cases = state.tables.cases
        self._stock_mean = state.stock_mean
        # (production, demand x stock)
        self._chance = (state.predicted_sales()[:, :, None] * state.stock).reshape(cases.sold.shape)
        revenue = cases.sold * np.interp(cases.sold, levels.sales, prices)
        figures = np.array([cases.sold, cases.stored, cases.sold_out, revenue])
        self._sales, self._stored, self._sold_out, self._revenue = np.vecdot(
            figures, self._chance
        ).tolist()

    def advice(self, action: Action) -> Advice:
        """An action in the user's units."""
        return Advice(production=self._levels.amounts[action[0]], analysis=bool(action[1]))

    def candidates(self, scores: ActionScores) -> list[Candidate]:
        """Every action that was weighed."""
        parts = np.array(scores).transpose(1, 2, 0).tolist()
        # One call for all of them takes half the time of one each.
        return _CANDIDATES.validate_python(
            [
                {
                    "production": production,
                    "analysis": analysis == 1,
                    "utility": utility,
                    "information_gain": gain,
                    "expected_free_energy": -value,
                    "probability": probability,
                }
                for production, row in zip(self._levels.amounts, parts, strict=True)
                for analysis, (utility, gain, value, probability) in enumerate(row)
            ]
        )

    def sales(self, level: int) -> tuple[float, Interval]:
        """The mean and interval of sales at a level of production."""
        order = self._cases.order[level]
        sold, chance = self._cases.sold[level][order], self._chance[level][order]
        return self._sales[level], central_interval(sold, chance)

    def price(self, level: int) -> float:
        """The price forecast if the firm sells a level of production."""
        return self._prices.item(level)

    def reasons(
        self, chosen: Action, runner_up: Action, assumptions: list[str], knows_money: bool
    ) -> Reasons:
        """The grounds for the chosen action. Profit is told only if price and cost are known."""
        return Reasons(
            summary=self._summary(chosen, knows_money),
            expected_sales=self._sales[chosen[0]],
            expected_profit=self._profit(chosen) if knows_money else None,
            sellout_risk=min(1.0, self._sold_out[chosen[0]]),
            runner_up=self.advice(runner_up),
            # No runner_up_profit: one round's profit is not what chose between the two.
            assumptions=assumptions,
        )

    def _profit(self, action: Action) -> float:
        point, (level, analysis) = self._basis, action
        costs = point.unit_cost * self._levels.amounts[level] + point.analysis_cost * analysis
        return float(self._revenue[level] - point.holding_cost * self._stored[level] - costs)

    def _summary(self, action: Action, knows_money: bool) -> str:
        point, (level, analysis) = self._basis, action
        if level == 0 and knows_money and self.price(1) <= point.unit_cost:
            text = (
                f"Make nothing: the expected price of {amount(self.price(1))} does not cover "
                f"the unit cost of {amount(point.unit_cost)}."
            )
        else:
            held = round(self._stock_mean / self._levels.unit, 1) * self._levels.unit
            text = (
                f"Make {amount(self._levels.amounts[level])}: the market should take about "
                f"{amount(point.best_response)}, and about {amount(held)} is in stock."
            )
        return text + " Count the stock: knowing it is worth the cost." * analysis
