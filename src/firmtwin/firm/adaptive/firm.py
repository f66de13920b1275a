"""The adaptive firm: infer, plan, explain."""

from collections.abc import Sequence

from firmtwin.firm.adaptive import records
from firmtwin.firm.adaptive.advising import Advised, advise_now
from firmtwin.firm.adaptive.beliefs import Beliefs
from firmtwin.firm.adaptive.options import AdaptiveOptions
from firmtwin.firm.adaptive.prospects import NO_EFFECT, Prospects, prospects
from firmtwin.firm.adaptive.schedule import Schedule, make_schedule
from firmtwin.firm.effect import Effect
from firmtwin.firm.interface import Belief, BeliefSummary, Decision, Event, KnownAhead, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.forecast.demand import DemandForecast


class AdaptiveFirm:
    """Learns its demand, stock and price, and acts to minimise expected free energy.

        G(action) = -(expected profit over the horizon + the worth of what the action reveals)

    Demand is censored by sell-outs, and the stock is seen only in part. So an action can be worth
    more than it earns: see Friston and others (2015), "Active inference and epistemic value", and
    Lariviere and Porteus (1999), "Stalking information".

    >>> firm = AdaptiveFirm(FirmProfile(name="Jam", model="adaptive", seed=0, lot_size=25))
    >>> for round, sold in enumerate([88, 93, 90, 86, 91, 92]):
    ...     row = Outcome(round=round, price=4, sales=sold, rivals_sales=None, production=None)
    ...     events = firm.learn(row)
    >>> firm.decide(6).advice.production
    100
    """

    Options = AdaptiveOptions

    def __init__(self, profile: FirmProfile) -> None:
        self.beliefs = Beliefs(profile, AdaptiveOptions.model_validate(profile.options))
        self._decision: Decision | None = None
        self._forecast: DemandForecast | None = None

    def learn(self, outcome: Outcome) -> list[Event]:
        """As `observe`, but it does not plan the next round: the fast way through a history."""
        expected = forecast = None
        if self.beliefs.stock.exact:
            # A simulated price depends on the firm's own plan, so it is judged at that plan.
            expected, forecast = self.decide(outcome.round).sales_forecast, self._forecast
        self._decision = self._forecast = None
        return self.beliefs.learn(outcome, expected, forecast)

    def observe(self, outcome: Outcome) -> Belief:
        events = self.learn(outcome)
        # The context is read from the plan, so the belief needs it too.
        belief = records.belief(self.beliefs, *self._plan(), events)
        if not outcome.ahead:
            return belief
        # The next period's plan may come before or after this round is recorded, so the part of
        # the belief that goes into the record is read without it.
        seen = prospects(self.beliefs, [])
        unplanned = records.belief(self.beliefs, seen, seen and advise_now(self.beliefs, seen), [])
        kept = ("context", *BeliefSummary.model_fields)
        return belief.model_copy(update={name: getattr(unplanned, name) for name in kept})

    def decide(self, round: int) -> Decision:
        if self._decision is None:
            self._plan()
        assert self._decision is not None
        return self._decision

    def schedule(
        self, ahead: Sequence[KnownAhead], effect: Effect | None = None, periods: int | None = None
    ) -> Schedule | None:
        """The plan for so many periods, by default those of `ahead`. None before any sales."""
        return make_schedule(self.beliefs, ahead, effect or NO_EFFECT, periods or len(ahead) or 1)

    def _plan(self) -> tuple[Prospects | None, Advised | None]:
        beliefs = self.beliefs
        seen = prospects(beliefs, beliefs.ahead)
        if seen is None:
            self._decision = records.waiting(beliefs)
            return None, None
        advised, self._forecast = advise_now(beliefs, seen), seen.forecast
        self._decision = records.decision(beliefs, seen, advised)
        return seen, advised
