"""The generative model's A, B and C. Hidden factors: stock, context, analysed or not."""

import numpy as np

from firmtwin.firm.interface import SIGNAL_EDGES, signal_level
from firmtwin.firm.paper.levels import TOP_SALES, Array, Levels, list_cases
from firmtwin.firm.paper.market_estimate import OperatingPoint
from firmtwin.firm.paper.options import Options
from firmtwin.firm.profile import FirmProfile
from firmtwin.inference.tables import discrete_gaussian

_BANDS = len(SIGNAL_EDGES) + 1
_ACCEPTABLE_GIVEN_SIGNAL = np.array([0.99, 0.8, 0.2, 0.01])
"""p(context | signal), as the paper's authors have it."""
_SIGNAL_ACCURACY = 0.8
"""That of a scenario's firm by default. The firm is not told of any other."""
_STRAY_SIGNAL = 1e-6
"""No signal is impossible, so a belief that has gone wrong can recover."""
_NOISE_STEPS = np.arange(-4.0, 5.0)
"""Sales stray up to four levels from the best response: eight times the default sigma."""
_MOST_NATS = 1e6
"""Costs beyond this decide the matter anyway, and would drown the other terms in rounding."""


class Tables:
    """The arrays for one operating point, laid out as in pymdp. They stand until a rebuild."""

    def __init__(
        self, point: OperatingPoint, levels: Levels, options: Options, profile: FirmProfile
    ) -> None:
        self.point, self.levels = point, levels
        self._options, self._sales_sigma = options, profile.sales_sigma
        self._bands = profile.signal_bands
        self.cases = list_cases(levels)
        self._nats_per_money = options.money_weight / (point.price * levels.unit)
        self.absorbed = min(point.best_response, TOP_SALES * levels.unit)
        self._sold = np.maximum(self.absorbed + levels.unit * _NOISE_STEPS, 0)
        self._noise = discrete_gaussian(_NOISE_STEPS, np.zeros(()), options.transition_sigma)

    def likelihoods(self) -> list[Array]:
        """A: sales, production, stock signal and analysis, each (outcome, stock, 2, 2)."""
        options, levels = self._options, self.levels
        best = self.absorbed / levels.unit
        stock, reduce = levels.stock[:, None] / levels.unit, np.arange(2)
        sales, production = levels.sales / levels.unit, levels.production / levels.unit
        sold = best + options.sales_context_shift * reduce - options.sales_stock_slope * stock
        # A firm that is priced out makes nothing, and that must not pass for a sign of stock.
        made = min(best + min(options.production_offset, best), production[-1])
        made -= options.production_context_shift * reduce + options.production_stock_slope * stock
        parts = [
            discrete_gaussian(sales, sold.clip(0, TOP_SALES), self._sales_sigma)[..., None],
            discrete_gaussian(production, np.maximum(made, 0), options.production_sigma)[..., None],
            self._signal_likelihood(),
            np.eye(2)[:, None, None, :],
        ]
        return [np.broadcast_to(part, (len(part), len(stock), 2, 2)).copy() for part in parts]

    def band(self, stock: float) -> int:
        """The signal that a stock gives when there is no noise."""
        return signal_level(stock, self.point.capacity, self._bands)

    def _signal_likelihood(self) -> Array:
        """p(o | w, c, e) is proportional to p(c | o) p(o | w, e)."""
        bands = [self.band(stock) for stock in self.levels.stock.tolist()]
        distance = np.abs(np.subtract.outer(np.arange(_BANDS), bands))
        exact, near = distance == 0, distance == 1
        noisy = _SIGNAL_ACCURACY * exact + (1 - _SIGNAL_ACCURACY) * near / near.sum(axis=0)
        context = np.stack([_ACCEPTABLE_GIVEN_SIGNAL, 1 - _ACCEPTABLE_GIVEN_SIGNAL], axis=1)
        joint = context[:, None, :, None] * np.stack([noisy, exact], axis=-1)[:, :, None, :]
        likelihood: Array = joint / joint.sum(axis=0) + _STRAY_SIGNAL
        return likelihood / (1 + _BANDS * _STRAY_SIGNAL)

    def transitions(self) -> list[Array]:
        """B: each (next state, state, control), with controls production, none and analysis."""
        reduce = 0.5 if self._options.context_inference else 0.0
        return [
            self.stock_transition(self.levels.production),
            np.array([1 - reduce, reduce])[:, None, None].repeat(2, axis=1),
            np.eye(2)[:, None, :].repeat(2, axis=1),
        ]

    def stock_transition(self, production: Array) -> Array:
        """Next = stock + production - sales near the best response: (next, stock, production)."""
        stock, leak = self.levels.stock, self._options.transition_leak
        shares = spread(np.subtract.outer(np.add.outer(stock, production), self._sold), stock)
        return (1 - leak) * (shares @ self._noise) + leak / len(stock)

    def absorbed_sales(self) -> Array:
        """The sales that the stock transition counts on, over the sales levels."""
        return spread(self._sold, self.levels.sales) @ self._noise

    def cost_preferences(self) -> list[Array]:
        """C for production, the stock signal and an analysis."""
        point, levels = self.point, self.levels
        top = min(point.capacity, levels.sales[-1])
        edges = np.minimum([0, *(self._bands or np.multiply(SIGNAL_EDGES, top)), top], top)
        held = (edges[:-1] + edges[1:]) / 2 * self._options.holding_rounds
        costs = [
            point.unit_cost * levels.production,
            point.holding_cost * held,
            point.analysis_cost * np.arange(2.0),
        ]
        return [self.nats(-cost) for cost in costs]

    def nats(self, money: Array) -> Array:
        """Money as a log preference."""
        return np.minimum(np.maximum(self._nats_per_money * money, -_MOST_NATS), _MOST_NATS)


def spread(quantities: Array, levels: Array) -> Array:
    """Share each quantity between the levels on either side of it: (level, *quantities.shape)."""
    places = np.arange(len(levels), dtype=float)
    distance = np.abs(np.subtract.outer(places, np.interp(quantities, levels, places)))
    shares: Array = np.maximum(1 - distance, 0)
    return shares
