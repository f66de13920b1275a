"""A simulated firm's joint belief over demand regime, shrinkage rate and stock."""

import numpy as np

from firmtwin.firm.adaptive import shrinkage
from firmtwin.firm.adaptive.demand import Case, DemandBelief
from firmtwin.firm.adaptive.discrete import Array, Discrete
from firmtwin.firm.adaptive.rivals import Hint
from firmtwin.firm.adaptive.stock_signal import StockSignal
from firmtwin.firm.interface import SIGNAL_EDGES, Outcome

_UNEXPLAINED = 1e-9
"""The chance of an outcome that the model rules out, as a fork's replayed past can hold."""
_RATE_CHANGE = 0.001


class JointBelief:
    """Sales tie the three together: they are min(stock + production, demand)."""

    def __init__(self, capacity: float, expected_demand: float) -> None:
        self.capacity = capacity
        self.demand = DemandBelief(expected_demand, whole=True)
        self.signal = StockSignal(capacity)
        self._points = int(min(capacity + 1, shrinkage.MOST_POINTS))
        self.stocks = np.zeros((len(shrinkage.RATES), 1))
        """The stocks that are possible under each rate, (rates, points)."""
        self.table = np.tile(shrinkage.RATE_PRIOR[:, None], (len(self.demand.weights), 1, 1))
        """p(rate, stock | regime), (regimes, rates, points)."""
        self.sold_out = 0.0
        """The probability that the last round was a sell-out."""
        self.more_came = 0.0
        """The probability that its rivals sold out as well."""

    def marginal(self) -> Array:
        """p(rate, stock)."""
        return np.einsum("h,hrj->rj", self.demand.weights, self.table)  # type: ignore[no-any-return]

    def stock(self) -> Discrete:
        return Discrete.of(self.stocks, self.marginal())

    def rates(self) -> Discrete:
        return Discrete(shrinkage.RATES, self.marginal().sum(axis=1))

    def update(self, production: float, sales: float, hint: Hint, outcome: Outcome) -> float:
        """Take in a round. Returns the free energy, which at the posterior is -log p(outcome)."""
        exactly, at_least = self.demand.likelihoods(sales)
        if_met = exactly * hint.own_left * (hint.rivals_out + hint.rivals_left)
        if hint.share > sales:
            exactly, at_least = self.demand.likelihoods(hint.share)
        if_served, if_unserved = exactly * hint.rivals_left, at_least * hint.rivals_out
        sources, stored, step = self._after_sales(
            production - sales, if_met, if_served + if_unserved
        )
        self.stocks, closing = self._closing(stored, sources.sum(axis=0), step, outcome)
        met = np.matmul(sources[:, :, :-1].transpose(1, 0, 2), closing[:, :-1]).transpose(1, 0, 2)
        emptied = sources[:, :, -1:] * closing[:, -1]
        joint = met + emptied + 1e-200
        evidence = float(joint.sum())
        if outcome.stock_signal is not None and outcome.stock_reading is None:
            self.signal.learn(outcome.stock_signal, self.stocks, joint.sum(axis=0) / evidence)
        sold_out = emptied.sum(axis=(1, 2)) / evidence
        unserved = sold_out * if_unserved / (if_served + if_unserved)
        self.sold_out, self.more_came = float(sold_out.sum()), float(unserved.sum())
        cases = [
            Case(sales, False, met.sum(axis=(1, 2)) / evidence),
            Case(hint.share, False, np.maximum(sold_out - unserved, 0)),
            Case(hint.share, True, unserved),
        ]
        origins = self.demand.update(max(sales, self.sold_out * hint.share), cases)
        self._carry(joint / joint.sum(axis=(1, 2), keepdims=True), origins)
        return -float(np.log(evidence))

    def _after_sales(
        self, flow: float, if_met: Array, if_sold_out: Array
    ) -> tuple[Array, Array, Array]:
        """p(regime, rate, stored, sales), the stocks stored and their lattices' steps.

        The last of the stocks is the sell-out, in which demand was at least the sales.
        """
        left = self.stocks + flow
        step = np.maximum(self.stocks[:, 1:2] - self.stocks[:, :1], 1) if left.shape[1] > 1 else 1.0
        # A lattice point stands for the `step` whole stocks around it.
        some_left = np.clip((left - 0.5) / step + 0.5, _UNEXPLAINED, 1)
        none_left = np.maximum(1 - np.abs(left) / step, 0) / step
        met = self.table * some_left * (self.demand.weights * if_met)[:, None, None]
        sold_out = (self.table * none_left).sum(axis=2) * (self.demand.weights * if_sold_out)[
            :, None
        ]
        stored = np.column_stack([np.clip(left, 0, self.capacity), np.zeros(len(left))])
        return np.concatenate([met, sold_out[:, :, None]], axis=2), stored, np.asarray(step)

    def _closing(
        self, stored: Array, weights: Array, step: Array, outcome: Outcome
    ) -> tuple[Array, Array]:
        """The closing stocks, and p(closing stock, what was seen of it | rate, stored)."""
        if outcome.stock_reading is not None:
            count = min(max(round(outcome.stock_reading), 0), self.capacity)
            steps = np.where(stored > 0, step, 1.0)
            chances = shrinkage.chance_of(count, stored, steps, self._points)
            return np.full((len(stored), 1), float(count)), chances[:, :, None] + _UNEXPLAINED**2
        stocks, chances = shrinkage.shrink(stored, weights, self._points)
        if outcome.stock_signal in range(len(SIGNAL_EDGES) + 1):
            chances = chances * self.signal.likelihood(stocks)[outcome.stock_signal][:, None, :]
        return stocks, chances

    def _carry(self, table: Array, origins: Array) -> None:
        """Move on to the next round's regimes. No rate is ever ruled out for good."""
        table = (origins.T @ table.reshape(len(table), -1)).reshape(table.shape)
        by_rate = np.einsum("h,hrj->rj", self.demand.weights, table)
        fresh = shrinkage.RATE_PRIOR[:, None] * by_rate / by_rate.sum(axis=1, keepdims=True)
        self.table = (1 - _RATE_CHANGE) * table + _RATE_CHANGE * fresh
