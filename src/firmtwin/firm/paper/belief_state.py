"""The generative model together with the beliefs held under it."""

import numpy as np

from firmtwin.firm.interface import Outcome
from firmtwin.firm.paper.book_stock import BookStock, after_idle_round
from firmtwin.firm.paper.levels import Array, Levels
from firmtwin.firm.paper.market_estimate import OperatingPoint
from firmtwin.firm.paper.options import Options
from firmtwin.firm.paper.tables import Tables, spread
from firmtwin.firm.profile import FirmProfile
from firmtwin.inference import Model, infer_states


class BeliefState:
    """Beliefs over stock, context and the epistemic state, in that order."""

    tables: Tables
    model: Model

    def __init__(self, point: OperatingPoint, profile: FirmProfile, options: Options) -> None:
        self._profile, self._options = profile, options
        self._build(point)
        self.beliefs = self.model.D
        self._book = BookStock(0 if profile.market else None, profile.lead_time)

    @property
    def stock(self) -> Array:
        """The belief over the stock levels."""
        return self.beliefs[0]

    @property
    def stock_mean(self) -> float:
        """The believed stock, in the user's units."""
        return float(self.tables.levels.stock.dot(self.stock))

    def rebuild(self, point: OperatingPoint) -> None:
        """Build the tables anew, and carry the stock belief over to their levels."""
        old_levels = self.tables.levels.stock
        self._build(point)
        self.beliefs[0] = spread(old_levels, self.tables.levels.stock) @ self.stock

    def renew_preferences(self, prices: Array) -> None:
        """Value each level of sales at its forecast price."""
        sales = self.tables.nats(prices * self.tables.levels.sales)
        self.model = self.model.replace(C=[sales, *self.model.C[1:]])

    def infer(self, outcome: Outcome) -> float | None:
        """Update the beliefs. Returns the free energy, or None if nothing was observed."""
        levels, signal = self.tables.levels, outcome.stock_signal
        analysed = outcome.analysis
        if signal is None and outcome.stock_reading is not None:
            # A feed's stock column is a count: an analysis that somebody else paid for.
            signal, analysed = self.tables.band(outcome.stock_reading), True
        seen = [
            levels.of_sales(outcome.sales),
            levels.of_production(outcome.production),
            signal,
        ]
        prior = [
            self._stock_transition(outcome.production, seen[1]).dot(self.stock),
            self.model.B[1][:, 0, 0],  # These two factors forget their past.
            self.model.B[2][:, 0, int(analysed)],
        ]
        observed = seen != [None] * 3
        if self._options.bookkeeping and outcome.production == outcome.sales == 0:
            prior[0], seen[:2] = after_idle_round(prior[0]), [None, None]
        posterior = infer_states(self.model, prior, [*seen, int(analysed)])
        self.beliefs = list(posterior.beliefs)
        if self._options.bookkeeping:
            self._check_against_books(outcome)
        if not self._options.context_inference:
            self.beliefs[1] = prior[1]
        return posterior.free_energy if observed else None

    def predicted_sales(self) -> Array:
        """The demand that the model expects after each production: (production, sales)."""
        predicted: Array = self._sales_given_stock.dot(self.stock)
        return predicted

    def _check_against_books(self, outcome: Outcome) -> None:
        levels = self.tables.levels
        self._book.enter(outcome)
        if outcome.stock_reading is not None:
            self.beliefs[0] = spread(np.array(outcome.stock_reading), levels.stock)
        elif (outcome.production or 0) < self.tables.absorbed - levels.unit / 2:
            # The likelihoods assume that the best response was on offer, and mislead only where
            # less was made. Elsewhere the inference stays the paper's own.
            self.beliefs[0] = self._book.cap(self.stock, levels.stock)

    def _stock_transition(self, production: float | None, level: int | None) -> Array:
        if level is not None and self.tables.levels.amounts[level] == production:
            return self.model.B[0][:, :, level]
        # Production that is not shown is taken to have kept pace with the market.
        made = self.tables.absorbed if production is None else production
        return self.tables.stock_transition(np.array([made], dtype=float))[:, :, 0]

    def _build(self, point: OperatingPoint) -> None:
        profile, simulated = self._profile, self._profile.market is not None
        levels = Levels(point.unit, point.capacity, profile.max_production, whole=simulated)
        self.tables = tables = Tables(point, levels, self._options, profile)
        count = len(levels.stock)
        # A simulated firm starts empty; a real one could hold anything.
        opening = np.eye(count)[0] if simulated else np.full(count, 1 / count)
        self.model = Model(
            A=tables.likelihoods(),
            B=tables.transitions(),
            C=[np.zeros(len(levels.sales)), *tables.cost_preferences()],
            D=[opening, np.eye(2)[0], np.eye(2)[0]],
        )
        if simulated:
            likelihood = self.model.A[0][..., 0] @ self.model.B[1][:, 0, 0]
        else:
            # A takes much stock for a sign of poor sales, but real firms hold weeks of it.
            likelihood = tables.absorbed_sales()[:, None].repeat(count, axis=1)
        self._sales_given_stock = likelihood @ np.moveaxis(self.model.B[0], 2, 0)
