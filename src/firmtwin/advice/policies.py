"""Follows the advice, the usual rules and the firm's own record through one firm's past periods."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from math import ceil, inf
from statistics import fmean, median_low
from typing import NamedTuple, Protocol

from firmtwin.advice.backtest_results import ADVICE, RECORDED, FirmBacktest, Totals
from firmtwin.advice.stock_rules import (
    MovingMean,
    NormalSafetyStock,
    PastQuantile,
    SeasonalSmoothing,
)
from firmtwin.feeds.periods import period_kind
from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.firm.adaptive.costs import HOLDING_SHARE, SERVICE_LEVEL
from firmtwin.firm.adaptive.schedule import Schedule
from firmtwin.firm.interface import KnownAhead, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.firm.registry import build_model
from firmtwin.inventory import Inventory, Step, Supply, feasible, step

LEAST_LEARNED = 4
"""Periods with sales before the first order: with fewer, no rule has an error to go by."""
_MOVING_PERIODS = 8
_KNOWN_PERIODS = 128
"""More than the longest lead time."""
_ON_COSTS = ("No unit cost", "No price")
_HOLDING_COST = (
    f"No holding cost was given: it is taken as {HOLDING_SHARE:.0%} of the unit cost a period."
)
_KEEPS_USUAL_STOCK = (
    "The rules keep the same usual stock as the advice; give --holding-cost to let both choose."
)


class _Costs(NamedTuple):
    """For one unit in one period. Without a price, a lost sale is the unit of account."""

    margin: float
    unit_cost: float
    holding: float
    service_level: float
    usual_stock: float
    is_money: bool


class _Policy(Protocol):
    def order(self, goods: Inventory, ahead: Sequence[KnownAhead], costs: _Costs) -> float: ...

    def learn(self, recorded: Outcome, begun: float, done: Step) -> None: ...


def follow_policies(
    profile: FirmProfile,
    outcomes: Sequence[Outcome],
    ahead: Sequence[KnownAhead],
    first_round: int,
) -> FirmBacktest | None:
    """Test from `first_round` on, or from when the firm has sold for long enough. None if never.

    `ahead` holds what could be known beforehand of each outcome's period and of those after.
    """
    sold = [place for place, outcome in enumerate(outcomes) if outcome.sales is not None]
    tested = [place for place in sold[LEAST_LEARNED:] if outcomes[place].round >= first_round]
    if not tested:
        return None
    past, later = list(outcomes[: tested[0]]), outcomes[tested[0] : tested[-1] + 1]
    supply, opening = Supply.of(profile), _opening_goods(profile, past)
    has_counts = any(outcome.stock_reading is not None for outcome in past)
    past[-1] = past[-1].model_copy(
        update={"stock_reading": opening.shelf[0] or past[-1].stock_reading}
        | ({"on_order": sum(opening.pipeline)} if profile.lead_time else {})
    )
    advice = _Advice(profile, past, has_counts)
    policies: dict[str, _Policy] = {ADVICE: advice, **_rules(past, supply)}
    goods = dict.fromkeys([*policies, RECORDED], opening)
    totals = dict.fromkeys(policies, Totals())
    arrivals = _recorded_arrivals(profile, outcomes, tested)
    if arrivals is not None:
        totals[RECORDED] = Totals()
        goods[RECORDED] = Inventory(shelf=opening.shelf)
    price = None
    for place, outcome in enumerate(later, start=tested[0]):
        if outcome.sales is None:
            advice.skip(outcome)
            continue
        known = ahead[place:]
        schedule = advice.plan(known)
        price = next((p for p in (outcome.own_price, price, outcome.price) if p is not None), None)
        expected = _costs(schedule, schedule.rows[0].price, None)
        charged, demand = _costs(schedule, price, outcome.unit_cost), max(outcome.sales, 0)
        for name, policy in policies.items():
            begun = policy.order(goods[name], known, expected)
            done = step(goods[name], supply, begun, demand)
            policy.learn(outcome, begun, done)
            goods[name], totals[name] = done.inventory, _add(totals[name], demand, done, charged)
        if arrivals is not None:
            done = _recorded_step(goods[RECORDED], supply, arrivals[place], outcome)
            goods[RECORDED] = done.inventory
            totals[RECORDED] = _add(totals[RECORDED], demand, done, charged)
    sold_out = sum(outcomes[place].stock_reading == 0 for place in tested)
    assumptions = [said for said in schedule.assumptions if said.startswith(_ON_COSTS)]
    assumptions += [_HOLDING_COST] * (profile.holding_cost is None and charged.is_money)
    assumptions += [_KEEPS_USUAL_STOCK] * (schedule.usual_stock > 0)
    return FirmBacktest(
        profile.name, later[0].round, later[-1].round, totals, assumptions, sold_out
    )


def _opening_goods(profile: FirmProfile, past: Sequence[Outcome]) -> Inventory:
    """The last count, carried forward by the books, and the orders that were under way."""
    stock = 0.0
    for outcome in past:
        if outcome.stock_reading is not None:
            stock = outcome.stock_reading
        elif outcome.production is not None and stock:
            stock = max(stock + outcome.production - (outcome.sales or 0), 0)
    if not (lead_time := profile.lead_time):
        return Inventory(shelf=[stock])
    begun = [outcome.production for outcome in past[-lead_time:]]
    if len(begun) == lead_time and None not in begun:
        return Inventory(shelf=[stock], pipeline=[units or 0 for units in begun])
    sales = [max(outcome.sales, 0) for outcome in past if outcome.sales is not None]
    on_order = past[-1].on_order
    each = fmean(sales[-_MOVING_PERIODS:]) if on_order is None else on_order / lead_time
    each = ceil(each) if all(units % 1 == 0 for units in sales) else each
    return Inventory(shelf=[stock], pipeline=[each] * lead_time)


def _costs(schedule: Schedule, price: float | None, unit_cost: float | None) -> _Costs:
    """The costs that the advice plans with, so that every policy is charged alike."""
    level = schedule.service_level
    unit_cost = schedule.unit_cost if unit_cost is None else unit_cost
    if price is None or unit_cost is None:
        level = level or SERVICE_LEVEL
        excess = (1 - level) / level  # The newsvendor's ratio, solved for the cost of a spare unit.
        return _Costs(1.0, excess, excess, level, schedule.usual_stock, is_money=False)
    holding = schedule.holding_cost or 0.0
    return _Costs(
        price - unit_cost, unit_cost, holding, level or 0.0, schedule.usual_stock, is_money=True
    )


def _add(totals: Totals, demand: float, done: Step, costs: _Costs) -> Totals:
    lost, wasted = demand - done.sales, done.expired + done.overflow
    keeping = costs.holding * done.stock + costs.unit_cost * wasted
    # At a loss, the best that can be done is to sell nothing, and each sale is the cost.
    missed = max(costs.margin * lost, -costs.margin * done.sales)
    profit = costs.margin * done.sales - keeping if costs.is_money else None
    return totals.plus(Totals(1, demand, lost, wasted, done.stock, missed + keeping, profit))


class _Advice:
    """The firm's model, which sees only the sales and the stock that its own orders lead to."""

    def __init__(self, profile: FirmProfile, past: Sequence[Outcome], has_counts: bool) -> None:
        is_adaptive = profile.model == "adaptive"
        # Under another model, an adaptive twin beside it says what the costs are.
        self._other = None if is_adaptive else build_model(profile)
        options = profile.options if is_adaptive else {}
        self._twin = AdaptiveFirm(profile.model_copy(update={"options": options}))
        # The counts of this test say nothing of what the firm wants.
        self._twin.beliefs.keeps_usual_stock &= has_counts
        self._has_lead_time = profile.lead_time > 0
        self._supply = Supply.of(profile)
        for outcome in past:
            self._observe(outcome)

    def plan(self, ahead: Sequence[KnownAhead]) -> Schedule:
        schedule = self._twin.schedule(ahead[:_KNOWN_PERIODS], periods=1)
        assert schedule is not None  # The firm has seen sales.
        self._production = schedule.rows[0].production
        return schedule

    def order(self, goods: Inventory, ahead: Sequence[KnownAhead], costs: _Costs) -> float:
        if self._other is None:
            return self._production
        return feasible(self._other.decide(self._round).advice.production or 0, self._supply)

    def learn(self, recorded: Outcome, begun: float, done: Step) -> None:
        on_order = sum(done.inventory.pipeline) if self._has_lead_time else None
        own = {"sales": done.sales, "production": begun, "stock_reading": done.stock}
        self._observe(recorded.model_copy(update={**own, "on_order": on_order, "analysis": True}))
        self._last = done.stock, on_order

    def skip(self, recorded: Outcome) -> None:
        """A period whose demand is unknown passes, and the goods stay as they are."""
        stock, on_order = self._last
        still = {"production": None, "stock_reading": stock, "on_order": on_order}
        self._observe(recorded.model_copy(update=still))

    def _observe(self, outcome: Outcome) -> None:
        self._round = outcome.round + 1
        self._twin.learn(outcome)
        if self._other:
            self._other.observe(outcome)


class _Rule:
    """An order-up-to rule. It learns the whole demand, also where it sold out."""

    def __init__(
        self, rule: NormalSafetyStock | PastQuantile, past: Sequence[Outcome], supply: Supply
    ) -> None:
        self._rule, self._supply = rule, supply
        self._is_whole = all((outcome.sales or 0) % 1 == 0 for outcome in past)
        for outcome in past:
            if outcome.sales is not None:
                rule.learn(outcome.period or "0", max(outcome.sales, 0))

    def order(self, goods: Inventory, ahead: Sequence[KnownAhead], costs: _Costs) -> float:
        supply = self._supply
        if costs.margin <= 0:
            return 0
        spare = costs.unit_cost if supply.shelf_life == 1 else costs.holding
        level = costs.service_level or min(costs.margin / (costs.margin + spare), 0.999)
        periods = [known.period or "0" for known in ahead[: supply.lead_time + 1]]
        if supply.shelf_life == 1:  # Nothing that is here or on its way will last until then.
            wanted = sum(self._rule.demand(periods[-1:], level))
        else:
            forecast, safety = self._rule.demand(periods, level)
            safety = min(max(safety, costs.usual_stock or -inf), supply.capacity)
            wanted = forecast + safety - sum(goods.shelf) - sum(goods.pipeline)
        wanted = round(wanted) if self._is_whole else wanted
        if wanted <= 0:
            return 0
        wanted = max(wanted, supply.min_lot)
        if supply.lot_size:
            wanted = ceil(wanted / supply.lot_size) * supply.lot_size
        return feasible(wanted, supply)

    def learn(self, recorded: Outcome, begun: float, done: Step) -> None:
        self._rule.learn(recorded.period or "0", max(recorded.sales or 0, 0))


def _rules(past: Sequence[Outcome], supply: Supply) -> dict[str, _Rule]:
    labels = [outcome.period or "0" for outcome in past]
    by_weekday = period_kind(labels[0]) == "date" and median_low(
        later - earlier for earlier, later in pairwise(map(datetime.fromisoformat, labels))
    ) < timedelta(days=6)
    rules: dict[str, NormalSafetyStock | PastQuantile] = {
        "seasonal smoothing": NormalSafetyStock(SeasonalSmoothing(by_weekday=by_weekday)),
        "moving average": NormalSafetyStock(MovingMean(_MOVING_PERIODS)),
        "last period": NormalSafetyStock(MovingMean(1)),
        "past quantile": PastQuantile(),
    }
    return {name: _Rule(rule, past, supply) for name, rule in rules.items()}


def _recorded_arrivals(
    profile: FirmProfile, outcomes: Sequence[Outcome], tested: Sequence[int]
) -> dict[int, float | None] | None:
    """The production that arrived in each period. None if the file does not say what was done."""
    begun = [None] * profile.lead_time + [outcome.production for outcome in outcomes]
    arrivals = {place: begun[place] for place in tested}
    told = sum(arrivals[p] is not None or outcomes[p].stock_reading is not None for p in tested)
    return arrivals if told >= 0.9 * len(tested) else None


def _recorded_step(goods: Inventory, supply: Supply, made: float | None, outcome: Outcome) -> Step:
    """Real books seldom balance, so a count decides what arrived, except where goods expire."""
    demand, stock = max(outcome.sales or 0, 0), sum(goods.shelf)
    if outcome.stock_reading is not None and (made is None or not supply.shelf_life):
        made = demand + outcome.stock_reading - stock
    arrived = max(made or 0, demand - stock, 0)
    count = inf if outcome.stock_reading is None else outcome.stock_reading
    free = Supply(shelf_life=supply.shelf_life)
    return step(goods, free, arrived, demand, lambda stored: max(stored - count, 0))
