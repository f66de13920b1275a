"""The beliefs of a firm in a simulated market: whole units, a known capacity, a noisy signal."""

from collections import deque

import numpy as np

from firmtwin.core.limits import MAX_QUANTITY
from firmtwin.firm.adaptive.changes import DemandChanges
from firmtwin.firm.adaptive.futures import Chances
from firmtwin.firm.adaptive.joint import JointBelief
from firmtwin.firm.adaptive.paths import draw_chances
from firmtwin.firm.adaptive.planning import Plan
from firmtwin.firm.adaptive.problem import Doubt, Pricing, Problem
from firmtwin.firm.adaptive.regimes import JUMPS
from firmtwin.firm.adaptive.rivals import Rivals
from firmtwin.firm.adaptive.view import context, surplus_bar
from firmtwin.firm.interface import Belief, Event, Interval, Outcome
from firmtwin.firm.profile import FirmProfile, MarketPrior
from firmtwin.forecast.noise import difference
from firmtwin.forecast.price import PriceLine


class SimulatedView:
    """Starts empty, and expects the market to take its Nash quantity."""

    def __init__(self, profile: FirmProfile, market: MarketPrior, *, may_analyse: bool) -> None:
        self._profile, self._market = profile, market
        self._analysis_cost = (profile.analysis_cost or 0.0) if may_analyse else None
        self._unit_cost = profile.unit_cost or 0.0
        self._max_production = float(profile.max_production or MAX_QUANTITY)
        nash = market.nash_quantity(market.max_price, self._unit_cost)
        expected = max(min(nash, self._max_production), 2.0)
        self.joint = JointBelief(float(profile.capacity or MAX_QUANTITY), expected)
        self._rivals = Rivals(market, self._unit_cost)
        self._changes = DemandChanges()
        self._events: list[Event] = []
        self._free_energy: float | None = None
        self._max_price = market.max_price
        self._price_steps = deque([0.0], maxlen=100)

    def learn(self, outcome: Outcome, line: PriceLine | None) -> None:
        self._events, self._free_energy = [], None
        if outcome.sales is None or outcome.production is None:
            return
        sales = max(float(round(outcome.sales)), 0.0)
        if line is not None and line.max_price is not None:
            self._price_steps.append(difference(line.max_price, self._max_price))
            self._max_price = line.max_price
        joint, rivals_sales = self.joint, outcome.rivals_sales
        hint = self._rivals.hint(self._max_price, rivals_sales, sales)
        self._free_energy = joint.update(max(round(outcome.production), 0), sales, hint, outcome)
        self._events = self._changes.learn(joint.demand, hint.share, joint.more_came > 0.5)
        if rivals_sales is not None:
            self._rivals.learn(
                self._max_price, rivals_sales, sales, joint.sold_out, joint.more_came
            )

    def problem(self, line: PriceLine | None) -> Problem:
        joint, rates = self.joint, self.joint.rates()
        slope = line.slope if line is not None and line.slope else self._market.slope
        supply = self._rivals.supply(self._max_price)
        return Problem(
            stock=joint.stock(),
            demand=joint.demand.predictive(),
            pricing=Pricing(self._max_price, slope, supply, self._rivals.count + 1),
            unit_cost=self._unit_cost,
            holding_cost=self._profile.holding_cost or 0.0,
            capacity=joint.capacity,
            max_production=self._max_production,
            shrinkage=rates.mean,
            whole=True,
            demand_information=joint.demand.information(),
            usual_sales=joint.demand.scale**2,
            doubt=Doubt(
                rate_deviation=rates.deviation,
                signal=joint.signal,
                analysis_cost=self._analysis_cost,
            ),
        )

    def assumptions(self, line: PriceLine | None) -> list[str]:
        return []

    def sales_forecast(self, plan: Plan) -> tuple[float, Interval]:
        return plan.best.sales.median, plan.best.sales.interval()

    def belief(self, problem: Problem | None, plan: Plan | None) -> Belief:
        assert problem is not None and plan is not None
        joint = self.joint
        best_response = problem.pricing.best_response(self._unit_cost)
        bar = surplus_bar(problem, plan, min(best_response or 0.0, self._max_production))
        stocks, places = np.unique(joint.stocks, return_inverse=True)
        slack = joint.demand.chance_below(stocks + bar)[:, places.reshape(joint.stocks.shape)]
        situation = context(float(joint.demand.weights @ (joint.table * slack).sum(axis=(1, 2))))
        return Belief(
            stock_mean=problem.stock.mean,
            stock_interval=problem.stock.interval(),
            reduce=situation.reduce,
            max_price=self._max_price,
            best_response=best_response,
            stock=problem.stock.record(),
            demand=problem.demand.record(),
            context=situation,
            free_energy=self._free_energy,
            learned={
                "demand_level": joint.demand.level,
                "jump_chance": float(joint.demand.habits.shares[JUMPS]),
                "shrinkage": problem.shrinkage,
                "signal_accuracy": joint.signal.accuracy,
                "rivals_supply": problem.pricing.rivals_supply,
            },
            events=self._events,
        )

    def chances(self, rng: np.random.Generator, count: int, horizon: int) -> Chances:
        drawn = draw_chances(self.joint, rng, count, horizon)
        # Past moves of the maximum price recur, either way. The firm answers a round later.
        steps = rng.choice(self._price_steps, (count, horizon)) * rng.choice([-1, 1], (count, 1))
        return drawn._replace(price_moves=steps.cumsum(axis=1) - steps)
