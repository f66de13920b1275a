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
from firmtwin.firm.paper.belief_state import BeliefState
from firmtwin.firm.paper.choice import Action, coming_margins, score_actions
from firmtwin.firm.paper.market_estimate import MarketEstimate, OperatingPoint
from firmtwin.firm.paper.options import Options as PaperOptions
from firmtwin.firm.paper.report import RoundForecast, central_interval
from firmtwin.firm.profile import FirmProfile
from firmtwin.forecast import CalibratedInterval


class PaperFirm:
    """Infers its stock and context, learns prices by SRP, and acts by expected free energy.

    This is active inference as the text of Mancinelli et al. describes it, with tables that we
    calibrated, and that scale to any market or feed. `PublishedFirm` is what the authors ran.

        G(production, analysis) = -(expected preference + margin + weighted information gain)

    >>> import firmtwin
    >>> first = next(firmtwin.simulate("duopoly"))
    >>> [firm["production"] for firm in first["firms"].values()]
    [5, 5]
    """

    Options = PaperOptions

    def __init__(self, profile: FirmProfile) -> None:
        self._profile = profile
        self._simulated = profile.market is not None
        self._options = PaperOptions.model_validate(profile.options)
        self._market = MarketEstimate(profile, self._options.price_learning)
        point = self._market.operating_point()
        self.state = BeliefState(point, profile, self._options) if point else None
        self._price_errors, self._sales_errors = CalibratedInterval(), CalibratedInterval()
        self._feed_counts_stock = False
        self._decision = self._plan(0, point)

    def decide(self, round: int) -> Decision:
        """The decision that the latest outcome led to."""
        return self._decision

    def observe(self, outcome: Outcome) -> Belief:
        """Update the price learner and the belief, rebuild if need be, and plan the next round."""
        self._score_forecasts(outcome)
        self._market.learn(outcome)
        shift = self._market.take_price_shift(self._options.rebuild_threshold)
        point = self._market.operating_point()
        free_energy = None if point is None else self._update_state(outcome, point, bool(shift))
        self._decision = self._plan(outcome.round + 1, point)
        return self._belief(free_energy, [shift] if shift else [])

    def _score_forecasts(self, outcome: Outcome) -> None:
        price, sales = self._decision.price_forecast, self._decision.sales_forecast
        if price is not None and outcome.price is not None:
            self._price_errors.learn(price, outcome.price)
        if not self._simulated and sales is not None and outcome.sales is not None:
            self._sales_errors.learn(sales, outcome.sales)

    def _update_state(
        self, outcome: Outcome, point: OperatingPoint, price_shifted: bool
    ) -> float | None:
        self.state = state = self.state or BeliefState(point, self._profile, self._options)
        if self._simulated:
            # The round was planned under the old tables, so they are the ones to explain it.
            free_energy = state.infer(outcome)
            if price_shifted:
                state.rebuild(point)
            return free_energy
        # A feed's row may lie beyond the old levels, so they move first.
        self._feed_counts_stock |= outcome.stock_reading is not None
        if price_shifted or point.has_left(state.tables.point, self._options.rebuild_threshold):
            state.rebuild(point)
        return state.infer(outcome)

    def _plan(self, round: int, point: OperatingPoint | None) -> Decision:
        state, market = self.state, self._market
        if state is None or point is None:
            return Decision(advice=Advice(production=None), **vars(self._feed_forecasts()))
        prices = market.prices(state.tables.levels.sales, otherwise=point.price)
        state.renew_preferences(prices)
        margins = coming_margins(state, point, prices)
        scores = score_actions(state, margins, self._options, not self._feed_counts_stock)
        if self._options.sample_actions:
            chosen = scores.draw(derive_rng(self._profile.seed, round, "", "action"))
        else:
            chosen = scores.best()
        runner_up = scores.runner_up(chosen)

        forecast = RoundForecast(state, point, prices)
        knows_money = market.max_price is not None and market.unit_cost is not None
        return Decision(
            advice=forecast.advice(chosen),
            reasons=forecast.reasons(chosen, runner_up, market.assumptions(), knows_money),
            candidates=forecast.candidates(scores),
            **vars(self._forecasts(forecast, chosen)),
        )

    def _forecasts(self, forecast: RoundForecast, action: Action) -> Forecasts:
        if not self._simulated:
            return self._feed_forecasts()
        price = forecast.price(action[0])
        sales, sales_interval = forecast.sales(action[0])
        return Forecasts(
            price_forecast=price,
            price_interval=self._price_errors.around(price, floor=0.0),
            sales_forecast=sales,
            sales_interval=sales_interval,
        )

    def _feed_forecasts(self) -> Forecasts:
        """A real firm need not follow the advice, so the advice moves no forecast."""
        price, sales = self._market.max_price, self._market.best_response
        return Forecasts(
            price_forecast=price,
            price_interval=None if price is None else self._price_errors.around(price),
            sales_forecast=sales,
            sales_interval=None if sales is None else self._sales_errors.around(sales, floor=0.0),
        )

    def _belief(self, free_energy: float | None, events: list[Event]) -> Belief:
        market = self._market
        if self.state is None:
            return Belief(max_price=market.max_price, events=events)
        values, stock = self.state.tables.levels.stock, self.state.stock
        acceptable, reduce = self.state.beliefs[1].tolist()
        return Belief(
            stock_mean=self.state.stock_mean,
            stock_interval=central_interval(values, stock),
            stock=Distribution(values=values.tolist(), probabilities=stock.tolist()),
            reduce=reduce,
            context=Context(acceptable=acceptable, reduce=reduce),
            free_energy=free_energy,
            max_price=market.max_price,
            best_response=market.best_response,
            learned={"best_response_at_rebuild": self.state.tables.point.best_response},
            events=events,
        )
