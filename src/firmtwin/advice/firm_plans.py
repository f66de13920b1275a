"""From one firm's history to its plan. Past periods are learned from, and never planned for."""

from collections.abc import Iterable, Sequence
from math import nan

from firmtwin.advice.figures import decimals_for, rounded, rounded_off_ties
from firmtwin.advice.production_plan import FirmPlan, PeriodFigures
from firmtwin.core.errors import InputError
from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.firm.adaptive.schedule import Schedule
from firmtwin.firm.driver import Firm
from firmtwin.firm.effect import Effect
from firmtwin.firm.interface import Event, KnownAhead, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.firm.registry import EXTERNAL, model_class
from firmtwin.lookahead import LookaheadRequest, look_ahead
from firmtwin.lookahead.request import MAX_HORIZON

_CHARTED_PERIODS = 52
_RECENT_PERIODS = 3
"""A change that was detected in so many last periods is still news."""
_NO_SALES = "No advice until the data have shown its sales."
_COUNT_STOCK = "Count the stock: knowing it is worth the cost."


def plan_firm(
    profile: FirmProfile,
    outcomes: Sequence[Outcome],
    ahead: Sequence[KnownAhead],
    periods: int,
    effect: Effect | None = None,
) -> FirmPlan:
    """The plan for `periods` coming periods. `ahead` covers at least those."""
    if profile.model == EXTERNAL:
        return FirmPlan(profile.name, notes=["It is played from outside, so it gets no advice."])
    by_model = _scheduled if model_class(profile.model) is AdaptiveFirm else _looked_ahead
    plan = by_model(profile, outcomes, ahead, periods, effect)
    recent = [nan if past.sales is None else past.sales for past in outcomes[-_CHARTED_PERIODS:]]
    return plan._replace(recent_sales=recent, caveats=effect.notes if effect else ())


def _scheduled(
    profile: FirmProfile,
    outcomes: Sequence[Outcome],
    ahead: Sequence[KnownAhead],
    periods: int,
    effect: Effect | None,
) -> FirmPlan:
    firm = AdaptiveFirm(profile)
    events = [firm.learn(outcome) for outcome in outcomes]
    if (schedule := firm.schedule(ahead, effect, periods=periods)) is None:
        return FirmPlan(profile.name, notes=[_NO_SALES])
    base = firm.schedule(ahead, periods=periods) if effect else None
    notes = [*schedule.notes, *_news(events), *[_COUNT_STOCK] * schedule.rows[0].analysis]
    return FirmPlan(
        profile.name,
        _figures(schedule, profile),
        schedule.summary,
        list(dict.fromkeys(notes)),
        [said for said in schedule.assumptions if not (effect and said in effect.notes)],
        base=_figures(base, profile) if base else (),
    )


def _figures(schedule: Schedule, profile: FirmProfile) -> list[PeriodFigures]:
    figures = [
        PeriodFigures(*(getattr(row, name) for name in PeriodFigures._fields))
        for row in schedule.rows
    ]
    return _rounded(figures, profile, is_whole=schedule.whole)


def _looked_ahead(
    profile: FirmProfile,
    outcomes: Sequence[Outcome],
    ahead: Sequence[KnownAhead],
    periods: int,
    effect: Effect | None,
) -> FirmPlan:
    """Any other model advises on one period. For later ones it is played in imagined futures."""
    if periods > MAX_HORIZON:
        raise InputError(f"periods: the model {profile.model!r} plans at most {MAX_HORIZON}")
    firm, events = Firm(profile), []
    for outcome in outcomes:
        firm.belief, firm.round = firm.model.observe(outcome), outcome.round + 1
        events.append(firm.belief.events)
    firm.decision = firm.model.decide(firm.round)
    decision, reasons = firm.decision, firm.decision.reasons
    if decision.advice.production is None:
        return FirmPlan(profile.name, notes=[reasons.summary if reasons else _NO_SALES])
    interval = decision.sales_interval
    figures = [
        PeriodFigures(
            decision.advice.production,
            decision.sales_forecast,
            interval.low if interval else None,
            interval.high if interval else None,
            decision.price_forecast,
            profit=reasons.expected_profit if reasons else None,
            sellout_risk=reasons.sellout_risk if reasons else None,
        )
    ]
    assumptions = list(reasons.assumptions if reasons else [])
    assumptions.append(f"The model `{profile.model}` forecasts sales: they stand for demand.")
    if periods > 1 or effect:
        imagined = _imagined(firm, outcomes, periods, effect)
        figures = imagined if effect else figures + imagined[1:]
        assumptions.append(
            f"`{profile.model}` looks at no planned price or what-if: "
            "the figures come from playing it in the futures of an adaptive twin."
        )
    is_whole = all((outcome.sales or 0) % 1 == 0 for outcome in outcomes)
    # The base case is imagined too, so that the two differ by the change alone.
    base = _imagined(firm, outcomes, periods, None) if effect else None
    return FirmPlan(
        profile.name,
        _rounded(figures, profile, is_whole=is_whole),
        reasons.summary if reasons else None,
        [*_news(events), *[_COUNT_STOCK] * decision.advice.analysis],
        assumptions,
        base=_rounded(base, profile, is_whole=is_whole) if base else (),
    )


def _imagined(
    firm: Firm, outcomes: Sequence[Outcome], periods: int, effect: Effect | None
) -> list[PeriodFigures]:
    request = LookaheadRequest(horizon=periods)
    projection = look_ahead(firm, lambda: outcomes, request, effect).plans[0]
    return [
        PeriodFigures(
            bands.production.median if bands.production else None,
            *((sold.mean, sold.low, sold.high) if (sold := bands.sales) else [None] * 3),
            *(band.mean if band else None for band in (bands.price, bands.stock, bands.profit)),
        )
        for bands in projection.rounds
    ]


def _news(events: Sequence[Iterable[Event]]) -> list[str]:
    return [event.message for found in events[-_RECENT_PERIODS:] for event in found]


def _rounded(
    periods: Sequence[PeriodFigures], profile: FirmProfile, *, is_whole: bool
) -> list[PeriodFigures]:
    """Six digits at the firm's own scale, so that what is next to nothing becomes 0."""
    scale = max(max(each.demand or 0, each.demand_high or 0) for each in periods)
    fine = decimals_for(max(scale, 1) if is_whole else scale or 1, 6)
    units = 0 if is_whole else fine
    price = max(abs(each.price or 0) for each in periods)
    places = PeriodFigures(
        production=units,
        demand=fine,
        demand_low=units,
        demand_high=units,
        price=max(decimals_for(price, 4), 2),
        stock=units,
        profit=max(decimals_for(price * scale, 5), 2),
        sellout_risk=2,
    )

    def production(made: float | None) -> float | None:
        """A lot or a limit is kept to the digit."""
        if made and (profile.lot_size or made in (profile.min_lot, profile.max_production)):
            return round(made) if made % 1 == 0 else float(f"{made:.12g}")
        return None if made is None else rounded(made, max(units - 2, 0))

    return [
        PeriodFigures(
            *(
                None if value is None else rounded(value, int(decimals or 0))
                for value, decimals in zip(each, places, strict=True)
            )
        )._replace(
            production=production(each.production),
            # The reason quotes these two from their full values.
            demand=each.demand and rounded_off_ties(each.demand, fine),
            profit=each.profit and rounded_off_ties(each.profit, int(places.profit or 0)),
        )
        for each in periods
    ]
