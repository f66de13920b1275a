"""The adaptive firm: infer, plan, explain."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from firmtwin.core.fields import Frozen
from firmtwin.firm.adaptive.feed_view import FeedView
from firmtwin.firm.adaptive.futures import Futures, roll
from firmtwin.firm.adaptive.planning import make_plan
from firmtwin.firm.adaptive.reasons import explain
from firmtwin.firm.adaptive.simulated_view import SimulatedView
from firmtwin.firm.adaptive.view import View
from firmtwin.firm.interface import Advice, Belief, Decision, Outcome, Reasons
from firmtwin.firm.profile import FirmProfile
from firmtwin.forecast.price import PriceLearner

_SHARE_RATE = 0.05
_NO_ADVICE = "No advice until the feed has shown this firm's sales."


class AdaptiveFirm:
    """Learns its demand, stock and price, and acts to minimise expected free energy."""

    class Options(Frozen):
        may_analyse: Annotated[bool, Field(strict=True)] = True
        """Whether the firm may pay for an analysis of its warehouse."""
        horizon: Annotated[int, Field(ge=1, le=50, strict=True)] = 4
        """How many rounds it plans for."""

    def __init__(self, profile: FirmProfile) -> None:
        options = self.Options.model_validate(profile.options)
        self._horizon = options.horizon
        self.prices = PriceLearner(profile.seed, profile.market)
        self._view: View = (
            SimulatedView(profile, profile.market, may_analyse=options.may_analyse)
            if profile.market
            else FeedView(profile, may_analyse=options.may_analyse)
        )
        self._analysis_share = 0.0
        self._think()

    def decide(self, round: int) -> Decision:
        return self._decision

    def observe(self, outcome: Outcome) -> Belief:
        events = self.prices.learn(
            outcome.price, outcome.sales, outcome.rivals_sales, self._decision.sales_forecast
        )
        line = self.prices.line()
        self._view.learn(outcome, line)
        advised = self._decision.advice.analysis
        self._analysis_share += _SHARE_RATE * (advised - self._analysis_share)
        self._think()
        belief = self._view.belief(self._problem, self._plan)
        max_price = line.max_price if line else None
        return belief.model_copy(update={"events": events + belief.events, "max_price": max_price})

    def futures(
        self, rng: np.random.Generator, count: int, horizon: int, plan: ArrayLike | None = None
    ) -> Futures | None:
        """Futures drawn from the present beliefs; None until the firm's scale is known.

        `plan` holds productions that broadcast to (count, horizon). Without one the firm follows
        its own advice. Equal generators give equal demand, whatever the plan.
        """
        if self._problem is None or self._plan is None:
            return None
        chances = self._view.chances(rng, count, horizon)
        return roll(self._problem, self._plan, chances, self._analysis_share, plan)

    def _think(self) -> None:
        """Plan the coming round. The context is read from the plan, so `observe` needs it too."""
        line = self.prices.line()
        self._problem = problem = self._view.problem(line)
        self._plan = plan = make_plan(problem, self._horizon) if problem else None
        sales, sales_interval = self._view.sales_forecast(plan) if plan else (None, None)
        reasons = Reasons(summary=_NO_ADVICE)
        if problem and plan:
            notes = self._view.assumptions(line) + ([line.note] if line and line.note else [])
            reasons = explain(problem, plan, notes, priced=line is not None)
        price = self.prices.forecast(sales)
        self._decision = Decision(
            advice=plan.best.advice if plan else Advice(production=None),
            price_forecast=price.mean if price else None,
            price_interval=price.interval if price else None,
            sales_forecast=sales,
            sales_interval=sales_interval,
            reasons=reasons,
            candidates=plan.candidates if plan else [],
        )
