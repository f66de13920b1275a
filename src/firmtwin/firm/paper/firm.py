"""The paper's active-inference loop for one firm."""

import numpy as np

from firmtwin.firm.forecasting import CalibratedInterval
from firmtwin.firm.interface import (
    Advice,
    Belief,
    Context,
    Decision,
    Distribution,
    Event,
    Interval,
    Outcome,
)
from firmtwin.firm.paper.choice import coming_margin, score_actions
from firmtwin.firm.paper.mind import Mind
from firmtwin.firm.paper.options import Options as PaperOptions
from firmtwin.firm.paper.outlook import Outlook
from firmtwin.firm.paper.report import Prospects, central_interval
from firmtwin.firm.profile import FirmProfile
from firmtwin.randomness import derive_rng


class PaperFirm:
    """Infers its stock and context, learns prices by SRP, and acts by expected free energy."""

    Options = PaperOptions

    def __init__(self, profile: FirmProfile) -> None:
        self._profile = profile
        self._options = PaperOptions.model_validate(profile.options)
        self._outlook = Outlook(profile, self._options.price_learning)
        basis = self._outlook.basis()
        self.mind = Mind(basis, profile, self._options) if basis else None
        self._price_errors = CalibratedInterval()
        self._feed_counts_stock = False
        self._decision = self._weigh(0)

    def decide(self, round: int) -> Decision:
        """The decision that the latest outcome led to."""
        return self._decision

    def observe(self, outcome: Outcome) -> Belief:
        """Update the price learner and the belief, rebuild if need be, and plan the next round."""
        forecast = self._decision.price_forecast
        if outcome.price is not None and forecast is not None:
            self._price_errors.learn(forecast, outcome.price)
        self._outlook.learn(outcome)
        if self._profile.market:
            # The round was played under the old tables, so they are the ones to explain it.
            free_energy = self._infer(outcome)
            events = self._rebuild()
        else:
            # A row may lie beyond the old levels, or be the first to show the scale.
            self._feed_counts_stock |= outcome.stock_reading is not None
            events = self._rebuild()
            free_energy = self._infer(outcome)
        self._decision = self._weigh(outcome.round + 1)
        return self._belief(free_energy, events)

    def _infer(self, outcome: Outcome) -> float | None:
        return self.mind.infer(outcome) if self.mind else None

    def _rebuild(self) -> list[Event]:
        threshold = self._options.rebuild_threshold
        event = self._outlook.take_price_shift(threshold)
        basis = self._outlook.basis()
        if basis and self.mind is None:
            self.mind = Mind(basis, self._profile, self._options)
        elif basis and self.mind:
            if event is None and self._profile.market is None:
                event = basis.change_from(self.mind.tables.basis, threshold)
            if event:
                self.mind.rebuild(basis)
        return [event] if event else []

    def _weigh(self, round: int) -> Decision:
        mind, outlook, simulated = self.mind, self._outlook, self._profile.market is not None
        basis = outlook.basis()
        if mind is None or basis is None:
            return Decision(
                advice=Advice(production=None),
                price_forecast=outlook.max_price,
                price_interval=self._price_interval(outlook.max_price),
            )
        tables = mind.tables
        prices = np.array(outlook.prices(tables.levels.sales, otherwise=basis.price))
        mind.renew_preferences(prices)
        margin = coming_margin(tables, mind.stock, prices, basis.best_response, basis.unit_cost)
        scores = score_actions(
            mind.model,
            mind.beliefs,
            tables.nats(margin),
            self._options,
            may_analyse=not self._feed_counts_stock,
        )
        ranking = scores.ranking()
        chosen = ranking[0]
        if self._options.sample_actions:
            chosen = scores.draw(derive_rng(self._profile.seed, round, "", "action"))
        runner_up = next(action for action in ranking if action[0] != chosen[0])

        prospects = Prospects(tables, basis, mind.stock, mind.predicted_sales(), prices, simulated)
        advice = prospects.advice(chosen)
        # A real firm need not follow the advice, so the advice does not limit its forecast.
        sales, sales_interval = prospects.sales(chosen[0], limited=simulated)
        price = prospects.price(advice.production or 0) if simulated else outlook.max_price
        knows_money = outlook.max_price is not None and outlook.unit_cost is not None
        return Decision(
            advice=advice,
            price_forecast=price,
            price_interval=self._price_interval(price),
            sales_forecast=sales,
            sales_interval=sales_interval,
            reasons=prospects.reasons(chosen, runner_up, outlook.assumptions(), knows_money),
            candidates=prospects.candidates(scores),
        )

    def _price_interval(self, price: float | None) -> Interval | None:
        floor = 0.0 if self._profile.market else None
        return None if price is None else self._price_errors.around(price, floor)

    def _belief(self, free_energy: float | None, events: list[Event]) -> Belief:
        outlook = self._outlook
        if self.mind is None:
            return Belief(max_price=outlook.max_price, events=events)
        values, stock = self.mind.tables.levels.stock, self.mind.stock
        acceptable, reduce = self.mind.beliefs[1].tolist()
        return Belief(
            stock_mean=float(values @ stock),
            stock_interval=central_interval(values, stock),
            stock=Distribution(values=values.tolist(), probabilities=stock.tolist()),
            reduce=reduce,
            context=Context(acceptable=acceptable, reduce=reduce),
            free_energy=free_energy,
            max_price=outlook.max_price,
            best_response=outlook.best_response,
            learned={"best_response_at_rebuild": self.mind.tables.basis.best_response},
            events=events,
        )
