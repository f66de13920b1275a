"""The paper's active-inference loop for one firm."""

from firmtwin.core.randomness import derive_rng
from firmtwin.firm.interface import (
    Advice,
    Belief,
    Context,
    Decision,
    Distribution,
    Event,
    Forecasts,
    Outcome,
)
from firmtwin.firm.paper.choice import Action, coming_margins, score_actions
from firmtwin.firm.paper.mind import Mind
from firmtwin.firm.paper.options import Options as PaperOptions
from firmtwin.firm.paper.outlook import Basis, Outlook
from firmtwin.firm.paper.report import Prospects, central_interval
from firmtwin.firm.profile import FirmProfile
from firmtwin.forecast import CalibratedInterval


class PaperFirm:
    """Infers its stock and context, learns prices by SRP, and acts by expected free energy."""

    Options = PaperOptions

    def __init__(self, profile: FirmProfile) -> None:
        self._profile = profile
        self._simulated = profile.market is not None
        self._options = PaperOptions.model_validate(profile.options)
        self._outlook = Outlook(profile, self._options.price_learning)
        basis = self._outlook.basis()
        self.mind = Mind(basis, profile, self._options) if basis else None
        self._price_errors, self._sales_errors = CalibratedInterval(), CalibratedInterval()
        self._feed_counts_stock = False
        self._decision = self._weigh(0, basis)

    def decide(self, round: int) -> Decision:
        """The decision that the latest outcome led to."""
        return self._decision

    def observe(self, outcome: Outcome) -> Belief:
        """Update the price learner and the belief, rebuild if need be, and plan the next round."""
        self._score_forecasts(outcome)
        self._outlook.learn(outcome)
        shift = self._outlook.take_price_shift(self._options.rebuild_threshold)
        basis = self._outlook.basis()
        free_energy = None if basis is None else self._update_mind(outcome, basis, bool(shift))
        self._decision = self._weigh(outcome.round + 1, basis)
        return self._belief(free_energy, [shift] if shift else [])

    def _score_forecasts(self, outcome: Outcome) -> None:
        price, sales = self._decision.price_forecast, self._decision.sales_forecast
        if price is not None and outcome.price is not None:
            self._price_errors.learn(price, outcome.price)
        if not self._simulated and sales is not None and outcome.sales is not None:
            self._sales_errors.learn(sales, outcome.sales)

    def _update_mind(self, outcome: Outcome, basis: Basis, price_shifted: bool) -> float | None:
        self.mind = mind = self.mind or Mind(basis, self._profile, self._options)
        if self._simulated:
            # The round was planned under the old tables, so they are the ones to explain it.
            free_energy = mind.infer(outcome)
            if price_shifted:
                mind.rebuild(basis)
            return free_energy
        # A feed's row may lie beyond the old levels, so they move first.
        self._feed_counts_stock |= outcome.stock_reading is not None
        if price_shifted or basis.has_left(mind.tables.basis, self._options.rebuild_threshold):
            mind.rebuild(basis)
        return mind.infer(outcome)

    def _weigh(self, round: int, basis: Basis | None) -> Decision:
        mind, outlook = self.mind, self._outlook
        if mind is None or basis is None:
            return Decision(advice=Advice(production=None), **vars(self._feed_forecasts()))
        prices = outlook.prices(mind.tables.levels.sales, otherwise=basis.price)
        mind.renew_preferences(prices)
        margins = coming_margins(mind, basis, prices)
        scores = score_actions(mind, margins, self._options, not self._feed_counts_stock)
        if self._options.sample_actions:
            chosen = scores.draw(derive_rng(self._profile.seed, round, "", "action"))
        else:
            chosen = scores.best()
        runner_up = scores.runner_up(chosen)

        prospects = Prospects(mind, basis, prices)
        knows_money = outlook.max_price is not None and outlook.unit_cost is not None
        return Decision(
            advice=prospects.advice(chosen),
            reasons=prospects.reasons(chosen, runner_up, outlook.assumptions(), knows_money),
            candidates=prospects.candidates(scores),
            **vars(self._forecasts(prospects, chosen)),
        )

    def _forecasts(self, prospects: Prospects, action: Action) -> Forecasts:
        if not self._simulated:
            return self._feed_forecasts()
        price = prospects.price(action[0])
        sales, sales_interval = prospects.sales(action[0])
        return Forecasts(
            price_forecast=price,
            price_interval=self._price_errors.around(price, floor=0.0),
            sales_forecast=sales,
            sales_interval=sales_interval,
        )

    def _feed_forecasts(self) -> Forecasts:
        """A real firm need not follow the advice, so the advice moves no forecast."""
        price, sales = self._outlook.max_price, self._outlook.best_response
        return Forecasts(
            price_forecast=price,
            price_interval=None if price is None else self._price_errors.around(price),
            sales_forecast=sales,
            sales_interval=None if sales is None else self._sales_errors.around(sales, floor=0.0),
        )

    def _belief(self, free_energy: float | None, events: list[Event]) -> Belief:
        outlook = self._outlook
        if self.mind is None:
            return Belief(max_price=outlook.max_price, events=events)
        values, stock = self.mind.tables.levels.stock, self.mind.stock
        acceptable, reduce = self.mind.beliefs[1].tolist()
        return Belief(
            stock_mean=self.mind.stock_mean,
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
