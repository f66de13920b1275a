"""A simulated firm's joint belief over demand regime, shrinkage rate and stock."""

import numpy as np

from firmtwin.firm.adaptive.demand import Case, DemandBelief
from firmtwin.firm.adaptive.discrete import Array, Discrete
from firmtwin.firm.adaptive.rivals import Hint
from firmtwin.firm.adaptive.shrinkage import Lattice, Shrinkage
from firmtwin.firm.adaptive.stock_signal import StockSignal
from firmtwin.firm.interface import SIGNAL_EDGES, Outcome

_UNEXPLAINED = 1e-9
"""The chance of an outcome that the model rules out, as a fork's replayed past can hold."""
_RATE_CHANGE = 0.0002


class JointBelief:
    """Sales tie the three together: they are min(stock + production, demand)."""

    def __init__(self, capacity: float, expected_demand: float) -> None:
        self.capacity = capacity
        self.demand = DemandBelief(expected_demand, whole=True)
        self.signal = StockSignal(capacity)
        self.shrinkage = Shrinkage(capacity)
        self._lattice = self.shrinkage.known(0)
        self.table = np.tile(self.shrinkage.prior[:, None], (len(self.demand.weights), 1, 1))
        """p(rate, stock | regime), (regimes, rates, points)."""
        self.sold_out = 0.0
        """The probability that the last round was a sell-out."""
        self.more_came = 0.0
        """The probability that its rivals sold out as well."""

    @property
    def stocks(self) -> Array:
        """The stocks that are possible under each rate, (rates, points)."""
        return self._lattice.stocks

    def marginal(self) -> Array:
        """p(rate, stock)."""
        return np.asarray(np.einsum("h,hrj->rj", self.demand.weights, self.table))

    def stock(self) -> Discrete:
        return Discrete.of(self.stocks, self.marginal())

    def rates(self) -> Discrete:
        return Discrete(self.shrinkage.rates, self.marginal().sum(axis=1))

    def update(self, production: float, sales: float, hint: Hint, outcome: Outcome) -> float:
        """Take in a round. Returns the free energy, which at the posterior is -log p(outcome)."""
        exactly, at_least = self.demand.likelihoods(sales)
        if_met = exactly * hint.own_left * (hint.rivals_out + hint.rivals_left)
        if hint.share > sales:
            exactly, at_least = self.demand.likelihoods(hint.share)
        if_served, if_unserved = exactly * hint.rivals_left, at_least * hint.rivals_out
        sources, stored = self._after_sales(production - sales, if_met, if_served + if_unserved)
        self._lattice, closing = self._closing(stored, sources.sum(axis=0), outcome)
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

    def _after_sales(self, flow: float, if_met: Array, if_sold_out: Array) -> tuple[Array, Lattice]:
        """p(regime, rate, stored, sales), and the stocks stored. The last is the sell-out."""
        left, widths = self.stocks + flow, self._lattice.widths
        some_left = np.clip((left - 0.5) / widths + 0.5, _UNEXPLAINED, 1)
        none_left = np.maximum(1 - np.abs(left) / widths, 0) / widths
        weights = self.demand.weights
        met = self.table * some_left * (weights * if_met)[:, None, None]
        sold_out = (self.table * none_left).sum(axis=2) * (weights * if_sold_out)[:, None]
        stored = np.minimum(np.maximum(left, np.floor(some_left * widths / 2)), self.capacity)
        sources = np.concatenate([met, sold_out[:, :, None]], axis=2)
        empty = self.shrinkage.known(0)
        return sources, Lattice(
            np.hstack([stored, empty.stocks]), np.hstack([widths, empty.widths])
        )

    def _closing(self, stored: Lattice, weights: Array, outcome: Outcome) -> tuple[Lattice, Array]:
        """The closing stocks, and p(closing stock, what was seen of it | rate, stored)."""
        if outcome.stock_reading is not None:
            count = min(max(round(outcome.stock_reading), 0), self.capacity)
            chances = self.shrinkage.chance_of(count, stored) + _UNEXPLAINED**2
            return self.shrinkage.known(count), chances[:, :, None]
        closing, chances = self.shrinkage.shrink(stored.stocks, weights)
        if outcome.stock_signal in range(len(SIGNAL_EDGES) + 1):
            seen = self.signal.likelihood(closing.stocks)[outcome.stock_signal]
            chances = chances * seen[:, None, :]
        return closing, chances

    def _carry(self, table: Array, origins: Array) -> None:
        """Move on to the next round's regimes. No rate is ever ruled out for good."""
        table = (origins.T @ table.reshape(len(table), -1)).reshape(table.shape)
        by_rate = np.einsum("h,hrj->rj", self.demand.weights, table)
        fresh = self.shrinkage.prior[:, None] * by_rate / by_rate.sum(axis=1, keepdims=True)
        self.table = (1 - _RATE_CHANGE) * table + _RATE_CHANGE * fresh
