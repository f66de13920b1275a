"""The choice of an action by expected free energy."""

from typing import NamedTuple

import numpy as np

from firmtwin.firm.paper.belief_state import BeliefState
from firmtwin.firm.paper.levels import Array
from firmtwin.firm.paper.market_estimate import OperatingPoint
from firmtwin.firm.paper.options import Options
from firmtwin.inference import plan

Action = tuple[int, int]
"""The level of production, and 1 for an analysis."""

_TIE = 1e-9
"""In nats: far above rounding noise, and far below any real difference."""
_NO_FEE = np.array([1.0, 0.0])
"""By analysis: 1 where the fee is saved."""


class ActionScores(NamedTuple):
    """Each array is (production, analysis). The value is minus the expected free energy."""

    utility: Array
    information_gain: Array
    value: Array
    probability: Array

    def best(self) -> Action:
        """The most probable action. A tie goes to less production, and to no analysis."""
        return self._action((self.value >= self.value.max() - _TIE).argmax())

    def draw(self, rng: np.random.Generator) -> Action:
        """An action drawn from the posterior."""
        return self._action(rng.choice(self.value.size, p=self.probability.ravel()))

    def runner_up(self, chosen: Action) -> Action:
        """The best action with another production."""
        others = self.value.copy()
        others[chosen[0]] = -np.inf
        return self._action(others.argmax())

    def _action(self, index: int | np.integer) -> Action:
        level, analysis = divmod(int(index), self.value.shape[1])
        return level, analysis


def coming_margins(state: BeliefState, point: OperatingPoint, prices: Array) -> Array:
    """The money that each production earns at once, which A and B cannot see.

    Their sales and costs follow from the stock alone, and the stock stops at zero. So a firm
    that leaves its customers short looks no worse to them, nor one that sells at a loss.
    """
    levels, cost = state.tables.levels, point.unit_cost
    shortfall = np.maximum(point.best_response - levels.stock, 0)
    needed = np.minimum(levels.production[:, None], shortfall).dot(state.stock)
    margin = prices[: len(needed)] - cost
    # Units beyond the best response wait in stock, so they do not lower this round's price.
    kept = np.maximum(margin, levels.at(prices, point.best_response) - cost)
    # Goods that would not fetch their cost are written off.
    return np.where(margin > 0, kept * needed, -abs(cost) * levels.production)


def score_actions(
    state: BeliefState, margins: Array, options: Options, may_analyse: bool
) -> ActionScores:
    """Plan over the horizon, and add the coming margin to each first action's utility."""
    planned = plan(
        state.model,
        state.beliefs,
        options.horizon,
        options.precision,
        # Where a feed counts the stock in every period, no action can reveal more of it.
        information_gain_weight=options.information_gain_weight * may_analyse,
        explain=True,
    )
    # An exact signal would seem to save holding costs, since noise raises the lowest band. But
    # counting moves no goods: both choices get the exact signal's costs, and differ by the fee.
    offered = slice(1 + may_analyse)
    saved_fee = -state.model.C[3][1] * _NO_FEE[offered]
    margins = options.margin_weight * state.tables.nats(margins)
    utility = (planned.utility[:, 0, 1] + margins)[:, None] + saved_fee
    gain = planned.information_gain[:, 0, offered]
    value = utility + gain
    weights = np.exp(options.precision * (value - value.max()))
    return ActionScores(utility, gain, value, weights / weights.sum())
