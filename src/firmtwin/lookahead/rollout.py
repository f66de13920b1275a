"""From a firm and a request to bands."""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import dropwhile

import numpy as np

from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.firm.driver import Firm
from firmtwin.firm.effect import Effect
from firmtwin.firm.interface import Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.firm.registry import EXTERNAL
from firmtwin.inventory import feasible
from firmtwin.lookahead.bands import difference, projection
from firmtwin.lookahead.futures import SampledFutures
from firmtwin.lookahead.note import write_note
from firmtwin.lookahead.own_advice import affordable_futures, play_own_advice
from firmtwin.lookahead.reply import Lookahead
from firmtwin.lookahead.request import LookaheadRequest
from firmtwin.market.what_if import own_effect
from firmtwin.runs.profiles import check_production

_STUDIED_ROUNDS = 200
"""How far back a stand-in reads. Older rounds would cost time and teach little."""


def roll_out(
    firm: Firm,
    history: Callable[[], Iterable[Outcome]],
    request: LookaheadRequest,
    effect: Effect | None,
) -> Lookahead:
    """See `look_ahead`."""
    profile, plans = firm.profile, request.plans()
    for name, plan in plans.items():
        for place, amount in enumerate(plan or []):
            check_production(f"{name}[{place}]", amount, profile, is_whole=bool(profile.market))
    if effect is None:
        effect = own_effect(request.what_if, profile.name) if request.what_if else Effect()
    twin = firm.model if isinstance(firm.model, AdaptiveFirm) else _stand_in(profile, history())
    stands_in = twin is not firm.model
    # A firm that is played from outside gives no advice, so the stand-in's is shown.
    steps_copies = stands_in and "advice" in plans and profile.model != EXTERNAL
    count = affordable_futures(firm, request) if steps_copies else request.futures
    futures = SampledFutures(twin, request.seed, (count, request.horizon), effect)
    cases = {name: (futures, plan) for name, plan in plans.items()}
    if len(plans) == 1 and (request.what_if or effect != Effect()):
        base = SampledFutures(twin, request.seed, futures.shape)
        cases = {"what_if": (futures, _other_sales(base, effect)), "advice": (base, None)}

    projections, profits = [], []
    for name, (sample, plan) in cases.items():
        if plan is not None:
            paths = sample.play(np.pad(plan, (0, request.horizon - len(plan)), mode="edge"))
        else:
            paths = play_own_advice(firm, sample) if steps_copies else sample.play(None)
        profits.append(sample.profits(paths))
        projections.append(projection(name, firm.round, paths, profits[-1]))
    return Lookahead(
        firm=profile.name,
        basis="simulation" if profile.market else "real data",
        note=write_note(firm, futures, effect, stands_in=stands_in, steps_copies=steps_copies),
        futures=count,
        plans=projections,
        difference=difference(*profits) if len(profits) == 2 else None,
    )


def _other_sales(base: SampledFutures, effect: Effect) -> list[float] | None:
    """A simulated firm that sells all that it offers changes its sales by making more or less."""
    if not (base.beliefs.stock.exact and base.prospects.unlimited) or effect.demand == 1:
        return None
    if effect.slope is not None:
        return None
    advised = base.play(None).production.mean(axis=0)
    return [feasible(round(effect.demand * made), base.beliefs.stock.supply) for made in advised]


def _stand_in(profile: FirmProfile, outcomes: Iterable[Outcome]) -> AdaptiveFirm:
    """An adaptive firm that has lived through the firm's latest rounds."""
    recent: deque[Outcome] = deque(maxlen=_STUDIED_ROUNDS)
    unit_cost = profile.unit_cost
    for outcome in outcomes:
        recent.append(outcome)
        if outcome.unit_cost is not None:
            unit_cost = outcome.unit_cost
    changes: dict[str, object] = {"model": "adaptive", "options": {}, "unit_cost": unit_cost}
    stand_in = AdaptiveFirm(profile.model_copy(update=changes))
    for outcome in dropwhile(lambda outcome: not outcome.present, recent):
        stand_in.learn(outcome)
    return stand_in
