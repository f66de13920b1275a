"""Beliefs and choices over levels, told in the user's units."""

from dataclasses import dataclass

import numpy as np

from firmtwin.firm.interface import Advice, Candidate, Interval, Reasons
from firmtwin.firm.paper.choice import Action, Scores
from firmtwin.firm.paper.levels import Array
from firmtwin.firm.paper.outlook import Basis
from firmtwin.firm.paper.tables import Tables


def central_interval(values: Array, probabilities: Array) -> Interval:
    """The ascending values between the 10% and 90% points."""
    low, high = values[probabilities.cumsum().searchsorted([0.1, 0.9])].tolist()
    return Interval(low=low, high=high)


@dataclass(frozen=True)
class Prospects:
    """What the firm expects of the coming round under each action."""

    tables: Tables
    basis: Basis
    """The present figures, which may have moved since the tables were built."""
    stock: Array
    """The belief over the opening stock."""
    demand: Array
    """The model's prediction of sales: (sales level, production level)."""
    prices: Array
    """The price forecast at each sales level."""
    whole: bool

    def advice(self, action: Action) -> Advice:
        """An action in the user's units."""
        return Advice(production=self._productions()[action[0]], analysis=bool(action[1]))

    def candidates(self, scores: Scores) -> list[Candidate]:
        """Every action that was weighed."""
        parts = np.stack([scores.utility, scores.information_gain, scores.probability], axis=-1)
        return [
            Candidate(
                production=production,
                analysis=bool(analysis),
                utility=utility,
                information_gain=gain,
                expected_free_energy=-(utility + gain),
                probability=probability,
            )
            for production, row in zip(self._productions(), parts.tolist(), strict=True)
            for analysis, (utility, gain, probability) in enumerate(row)
        ]

    def sales(self, level: int) -> tuple[float, Interval]:
        """The mean and interval of sales, which the goods on offer limit."""
        sold, _, chance = self._cases(level)
        order = sold.argsort(axis=None)
        interval = central_interval(sold.ravel()[order], chance.ravel()[order])
        return float((sold * chance).sum()), interval

    def reasons(
        self, chosen: Action, runner_up: Action, assumptions: list[str], knows_money: bool
    ) -> Reasons:
        """The grounds for the chosen action. Profit is told only if price and cost are known."""
        sold, left, chance = self._cases(chosen[0])
        return Reasons(
            summary=self._summary(chosen, knows_money),
            expected_sales=float((sold * chance).sum()),
            expected_profit=self._profit(chosen) if knows_money else None,
            sellout_risk=min(1.0, float(chance[left == 0].sum())),
            runner_up=self.advice(runner_up),
            runner_up_profit=self._profit(runner_up) if knows_money else None,
            assumptions=assumptions,
        )

    def price(self, sales: float) -> float:
        """The price forecast at these sales."""
        return float(np.interp(sales, self.tables.levels.sales, self.prices))

    def _productions(self) -> list[float]:
        production = self.tables.levels.production
        return list((production.astype(int) if self.whole else production).tolist())

    def _cases(self, level: int) -> tuple[Array, Array, Array]:
        """Units sold, units left and their probability, each (sales level, stock level)."""
        levels = self.tables.levels
        goods = levels.stock + levels.production[level]
        sold = np.minimum.outer(levels.sales, goods)
        return sold, goods - sold, self.demand[:, level, None] * self.stock

    def _profit(self, action: Action) -> float:
        basis, levels = self.basis, self.tables.levels
        sold, left, chance = self._cases(action[0])
        revenue = sold * np.interp(sold, levels.sales, self.prices)
        takings = revenue - basis.holding_cost * np.minimum(left, basis.capacity)
        costs = basis.unit_cost * levels.production[action[0]] + basis.analysis_cost * action[1]
        return float((takings * chance).sum() - costs)

    def _summary(self, action: Action, knows_money: bool) -> str:
        basis, levels = self.basis, self.tables.levels
        production = levels.production[action[0]]
        held = round(float(levels.stock @ self.stock) / levels.unit, 1) * levels.unit
        price = self.price(max(production, levels.production[1]))
        if production == 0 and knows_money and price <= basis.unit_cost:
            text = (
                f"Make nothing: the expected price of {_figure(price)} does not cover "
                f"the unit cost of {_figure(basis.unit_cost)}."
            )
        else:
            text = (
                f"Make {_figure(production)}: the market should take about "
                f"{_figure(basis.best_response)}, and about {_figure(held)} is in stock."
            )
        return text + " Count the stock: knowing it is worth the cost." * action[1]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
