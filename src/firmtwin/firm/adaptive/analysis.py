"""What an analysis of the warehouse would tell, and what the knowledge is worth."""

from typing import NamedTuple

import numpy as np
from scipy.special import entr

from firmtwin.firm.adaptive.discrete import Array
from firmtwin.firm.adaptive.problem import Problem
from firmtwin.firm.adaptive.values import OfferValues

_POINTS = 12
_LASTING = 0.7
"""The share of its worth that knowledge keeps for a round, given that one could look later."""


class Insight(NamedTuple):
    """The closing stock, seen through the signal or counted."""

    worth: float
    """The money that later production gains from a count."""
    signal_information: float
    count_information: float


def insight(problem: Problem, values: OfferValues, production: float) -> Insight:
    """Compare next round's best production with and without a count, over all that may be seen."""
    closing, chances, sellout = _closing_stocks(problem, production)
    signal = problem.doubt.signal
    seen = chances * signal.likelihood(closing) if signal else chances[None]
    # Each row of `chances` is one figure for the sales, which the firm sees in either case.
    by_signal = seen.sum(axis=2)
    by_sales = entr(by_signal.sum(axis=0)).sum()
    count_information = _entropy(problem, closing, chances) - by_sales
    noise = entr(seen).sum() - entr(chances).sum()
    signal_information = min(entr(by_signal).sum() - by_sales - noise, count_information)

    regret = _regret(problem, values, closing, seen)
    lasting = _LASTING * (1 - sellout) * (1 - problem.shrinkage) ** 2
    unseen = 1 - problem.doubt.counted_anyway
    return Insight(
        worth=unseen * regret / (1 - lasting * unseen),
        signal_information=max(0.0, float(signal_information)),
        count_information=max(0.0, float(unseen * count_information)),
    )


def _closing_stocks(problem: Problem, production: float) -> tuple[Array, Array, float]:
    """Closing stocks and their chances, (sales, cases), and the chance of a sell-out."""
    stock, demand = problem.stock.at_most(_POINTS), problem.demand.at_most(2 * _POINTS)
    left = stock.values + production - demand.values[:, None]
    chances = np.outer(demand.probabilities, stock.probabilities)
    # A sell-out is counted with the smallest demand that causes it: their sales look alike.
    empty = left <= 0
    first_empty = empty & (np.cumsum(empty, axis=0) == 1)
    sellouts = (chances * empty).sum(axis=0)
    chances = np.where(empty, first_empty * sellouts, chances)
    rows = chances.sum(axis=1) > 1e-6
    stored = np.clip(left[rows], 0, problem.capacity)
    closing, shares = _blurred(problem, stored)
    cases = (len(stored), -1)
    joint = (chances[rows][:, :, None] * shares).reshape(cases)
    return closing.reshape(cases), joint / joint.sum(), float(sellouts.sum())


def _blurred(problem: Problem, stored: Array) -> tuple[Array, Array]:
    """Three closing stocks for each stored one, with the mean and variance of the loss."""
    rate, doubt = problem.shrinkage, problem.doubt
    mean = rate * stored
    variance = (doubt.rate_deviation * stored) ** 2 + doubt.imbalance_deviation**2
    sides = np.array([-1.0, 0.0, 1.0])
    if not problem.whole:
        closing = (stored - mean)[..., None] + np.sqrt(3 * variance)[..., None] * sides
        return np.maximum(closing, 0), np.array([1, 4, 1]) / 6
    variance += mean * (1 - rate)
    step = np.maximum(np.round(np.sqrt(3 * variance)), 1)
    middle = np.maximum(np.round(mean), step)
    first, second = (mean - middle) / step, (variance + (mean - middle) ** 2) / step**2
    shares = np.maximum(np.stack([second - first, 2 - 2 * second, second + first], axis=-1), 0)
    closing = (stored - middle)[..., None] - step[..., None] * sides
    return np.maximum(closing, 0), shares / shares.sum(axis=-1, keepdims=True)


def _entropy(problem: Problem, closing: Array, chances: Array) -> float:
    """Of sales and closing stock together, to a unit or a fiftieth of a round's demand."""
    grain = max(problem.size / 50, float(problem.whole))
    cells = np.round((closing - closing[:, :1]) / grain) * len(closing)
    _, cases = np.unique(cells + np.arange(len(closing))[:, None], return_inverse=True)
    return float(entr(np.bincount(cases.ravel(), chances.ravel())).sum())


def _regret(problem: Problem, values: OfferValues, closing: Array, seen: Array) -> float:
    """What next round loses by choosing one production for all the stocks that look alike."""
    chances = seen.sum(axis=0)
    mean = (chances * closing).sum(axis=1) / chances.sum(axis=1)
    deviation = np.sqrt((chances * (closing - mean[:, None]) ** 2).sum() / chances.sum())
    step = max(deviation / 1.5, float(problem.whole))
    options = (values.target - mean)[:, None] + step * np.arange(-2, 4)
    options = np.clip(np.round(options) if problem.whole else options, 0, problem.max_production)
    offers = closing[:, :, None] + options[:, None, :]
    net = np.interp(offers, values.offers, values.value) - problem.unit_cost * options[:, None, :]
    informed = (chances * net.max(axis=2)).sum()
    guessed = np.matmul(seen.transpose(1, 0, 2), net).max(axis=2).sum()
    return max(0.0, float(informed - guessed))
