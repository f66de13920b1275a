"""The choice of an action by expected free energy."""

from dataclasses import dataclass

import numpy as np

from firmtwin.firm.paper.levels import Array
from firmtwin.firm.paper.options import Options
from firmtwin.firm.paper.outlook import Basis
from firmtwin.firm.paper.tables import Tables
from firmtwin.inference import Model, plan

Action = tuple[int, int]
"""The level of production, and 1 for an analysis."""


@dataclass(frozen=True)
class Scores:
    """Each array is (production, analysis); the first two are in nats."""

    utility: Array
    information_gain: Array
    probability: Array

    def ranking(self) -> list[Action]:
        """The actions, best first. A tie goes to the smaller production, and to no analysis."""
        value = self.utility + self.information_gain
        order = np.argsort(-value.round(9), axis=None, kind="stable")
        return [divmod(index, value.shape[1]) for index in order.tolist()]

    def draw(self, rng: np.random.Generator) -> Action:
        """An action drawn from the posterior."""
        index = rng.choice(self.probability.size, p=self.probability.ravel())
        level, analysis = divmod(int(index), self.probability.shape[1])
        return level, analysis


def coming_margin(tables: Tables, basis: Basis, stock: Array, prices: Array) -> Array:
    """In nats, the money that each production earns at once, which A and B cannot see.

    Their sales and costs follow from the stock alone, and the stock stops at zero. So a firm
    that leaves its customers short looks no worse to them, nor one that sells at a loss.
    """
    levels, best_response, unit_cost = tables.levels, basis.best_response, basis.unit_cost
    shortfall = np.maximum(best_response - levels.stock, 0)
    needed = np.minimum.outer(levels.production, shortfall) @ stock
    price = np.interp(levels.production, levels.sales, prices)
    margin = np.interp(np.minimum(levels.production, best_response), levels.sales, prices)
    margin -= unit_cost
    # Goods that would not fetch their cost are written off.
    loss = -abs(unit_cost) * levels.production
    return tables.nats(np.where(price > unit_cost, margin * needed, loss))


def score_actions(
    model: Model, beliefs: list[Array], margin: Array, options: Options, may_analyse: bool
) -> Scores:
    """Plan over the horizon, and add the margin, in nats, to each first action's utility."""
    planned = plan(
        model,
        beliefs,
        options.horizon,
        options.precision,
        information_gain_weight=options.information_gain_weight,
    )
    offered = slice(2 if may_analyse else 1)
    # An exact signal would seem to save holding costs, since noise raises the lowest band. But
    # counting moves no goods: both choices get the exact signal's costs, and differ by the fee.
    fee = model.C[3] - model.C[3][1]
    utility = planned.utility[:, 0, 1:] + fee[offered] + options.margin_weight * margin[:, None]
    gain = planned.information_gain[:, 0, offered]
    logits = options.precision * (utility + gain)
    weights = np.exp(logits - logits.max())
    return Scores(utility, gain, weights / weights.sum())
