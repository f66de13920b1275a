"""From a firm and a request to bands."""

from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.firm.driver import Firm
from firmtwin.firm.interface import Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.lookahead.bands import difference, projection
from firmtwin.lookahead.note import write_note
from firmtwin.lookahead.own_advice import affordable_futures, play_own_advice
from firmtwin.lookahead.reply import Lookahead
from firmtwin.lookahead.request import LookaheadRequest
from firmtwin.lookahead.world import Paths, World

_STUDIED_ROUNDS = 200
"""How far back a stand-in reads. Older rounds would cost time and teach little."""


def roll_out(
    firm: Firm, history: Callable[[], Iterable[Outcome]], request: LookaheadRequest
) -> Lookahead:
    """See `look_ahead`."""
    profile, plans = firm.profile, request.plans()
    for name, plan in plans.items():
        _check_plan(name, plan or [], profile)
    learner = firm if isinstance(firm.model, AdaptiveFirm) else _stand_in(profile, history())
    twin = learner.model
    assert isinstance(twin, AdaptiveFirm)
    steps_copies = learner is not firm and "advice" in plans
    count = affordable_futures(firm, request) if steps_copies else request.futures
    world = World(twin, profile, request.seed, (count, request.horizon))

    def play(plan: list[float] | None) -> Paths:
        if plan is not None:
            return world.play(np.pad(plan, (0, request.horizon - len(plan)), mode="edge"))
        if steps_copies:
            return play_own_advice(firm, world, learner.belief.learned.get("signal_accuracy"))
        return world.play(None)

    played = {name: play(plan) for name, plan in plans.items()}
    profits = {name: world.profit(paths) for name, paths in played.items()}
    return Lookahead(
        firm=profile.name,
        basis="simulation" if profile.market else "real data",
        note=write_note(firm, twin, request, count),
        futures=count,
        plans=[projection(name, firm.round, played[name], profits[name]) for name in plans],
        difference=difference(*profits.values()) if len(plans) == 2 else None,
    )


def _check_plan(name: str, plan: list[float], profile: FirmProfile) -> None:
    limit = profile.max_production
    for place, amount in enumerate(plan):
        if limit is not None and amount > limit:
            raise InputError(f"{name}[{place}]: {amount:.15g} is over max_production, {limit}")
        if profile.market and amount % 1:
            raise InputError(f"{name}[{place}]: a simulated firm makes whole units, got {amount}")


def _stand_in(profile: FirmProfile, outcomes: Iterable[Outcome]) -> Firm:
    """An adaptive firm that has lived through the firm's latest rounds."""
    recent: deque[Outcome] = deque(maxlen=_STUDIED_ROUNDS)
    unit_cost = profile.unit_cost
    for outcome in outcomes:
        recent.append(outcome)
        if outcome.unit_cost is not None:
            unit_cost = outcome.unit_cost
    changes: dict[str, object] = {"model": "adaptive", "options": {}, "unit_cost": unit_cost}
    stand_in = Firm(profile.model_copy(update=changes))
    for outcome in recent:
        stand_in.advance(outcome)
    return stand_in
