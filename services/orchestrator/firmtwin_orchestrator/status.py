"""A run as the API shows it: how far it is, and whom it waits for."""

import asyncio
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool

from firmtwin.core.errors import UnavailableError
from firmtwin.core.wording import listed
from firmtwin.firm.registry import EXTERNAL
from firmtwin.store.directory import list_services
from firmtwin.store.intake import open_periods
from firmtwin.store.messages import MARKET, ORCHESTRATOR
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import LiveFeed, RunState
from firmtwin.web.schemas import Awaited, FeedStatus, Run, Status

_STALLED_SECONDS = 1.0
"""A round that takes longer shows as waiting, and names whom for."""
_MOST_OPEN_SHOWN = 100
CATCH_UP_SECONDS = 100
_FIRST_NAP, _LONGEST_NAP = 0.002, 0.05


class _Wait(NamedTuple):
    names: list[str]
    detail: str | None
    on: Awaited = "service"


def describe(log: RunLog, state: RunState | None = None) -> Run:
    """The run as it is now."""
    state, spec = state or log.state(), log.spec
    feed, feed_wait = _feed(log, spec.live, state) if spec.live else (None, None)
    wait = (_stall(log, state) or feed_wait) if state.is_live else None
    status: Status = "waiting" if wait else "running"
    if not state.is_live:
        status = "failed" if state.error else "finished"
    elif state.paused:
        status = "paused"
    return Run(
        id=log.id,
        name=spec.name,
        kind=spec.kind,
        status=status,
        rounds_done=state.committed,
        rounds=spec.rounds,
        revision=state.revision,
        waiting_for=wait.names if wait else [],
        waiting_on=wait.on if wait else None,
        detail=wait.detail if wait else None,
        error=state.error or None,
        firms=spec.firms,
        agents=dict(zip(spec.firms, state.hosts, strict=False)),
        seed=spec.seed,
        pace=spec.pace,
        deadline=spec.deadline,
        created=datetime.fromtimestamp(spec.created, UTC),
        parent=spec.parent,
        changes=spec.changes,
        feed=feed,
        warnings=spec.warnings,
    )


async def wait_until(log: RunLog, holds: Callable[[RunState], bool], seconds: float) -> RunState:
    """The run's state once the condition holds, the run has ended, or the time is up."""
    give_up, nap = time.monotonic() + seconds, _FIRST_NAP

    def look() -> tuple[RunState, bool]:
        state = log.state()
        return state, not state.is_live or holds(state)

    while True:
        state, is_done = await run_in_threadpool(look)
        if is_done or time.monotonic() > give_up:
            return state
        await asyncio.sleep(nap := min(1.5 * nap, _LONGEST_NAP))


async def catch_up(log: RunLog, seconds: float = CATCH_UP_SECONDS) -> RunState:
    """Wait until a feed's firms have decided on all that is settled and corrected by now.

    Periods that a pause or a slow pace holds back are not waited for.
    """
    first = await run_in_threadpool(log.state)
    spec = log.spec

    def has_caught_up(state: RunState) -> bool:
        free = max(state.allowed, state.ticked) if state.paused else first.sealed
        behind = min(free, first.sealed) - state.committed
        if behind > 0:
            return (behind - 1) * spec.pace > seconds / 2
        if spec.deadline and time.time() - state.moved_at > spec.deadline:
            return True
        decided = log.decided(state)
        late = [f for f in range(len(spec.firms)) if decided.get(f, -1) < state.committed]
        return all(profile.model == EXTERNAL for profile in log.profiles(late))

    if spec.scenario or not seconds:
        return first
    began, state = time.monotonic(), await wait_until(log, has_caught_up, seconds)
    is_late = state.is_live and time.monotonic() - began >= seconds
    if is_late and not await run_in_threadpool(has_caught_up, state):
        raise UnavailableError(
            f"the firms have not caught up within {seconds:g} s: ask again, or see what "
            f"GET /runs/{log.id} waits for"
        )
    return state


def _stall(log: RunLog, state: RunState) -> _Wait | None:
    """Whom a run waits for that has not moved for a while."""
    idle = time.time() - state.moved_at
    if idle < _STALLED_SECONDS:
        return None
    firms = log.spec.firms
    if not state.hosts:
        return _Wait(firms, "no agent service has taken the firms yet")
    if state.ticked > state.settled:
        return _Wait([MARKET], _why(log, [MARKET]))
    decided = log.decided(state)
    late = [firm for firm in range(len(firms)) if decided.get(firm, -1) < state.settled]
    is_external = [profile.model == EXTERNAL for profile in log.profiles(late)]
    if modelled := [firm for firm, outside in zip(late, is_external, strict=True) if not outside]:
        names = [firms[firm] for firm in modelled]
        why = _why(log, sorted({state.hosts[firm] for firm in modelled}))
        return _Wait(names, f"no decision from {listed(names)}: {why}")
    if late and state.settled == state.committed != log.spec.rounds:
        names, route = [firms[firm] for firm in late], f"/runs/{log.id}/firms/FIRM/decision"
        detail = f"no decision from {listed(names)}, played from outside: POST {route}"
        return _Wait(names, detail, "player")
    has_data = log.spec.scenario is not None or state.sealed > state.committed
    is_due = has_data and not state.paused and idle > log.spec.pace + _STALLED_SECONDS
    if state.settled > state.committed or is_due:
        return _Wait([ORCHESTRATOR], _why(log, [ORCHESTRATOR]))
    return None


def _why(log: RunLog, names: list[str]) -> str:
    problems = {s.name: s.problem for s in list_services(log.client) if not s.standby}
    reasons = [(name, problems.get(name, "it has not started")) for name in names[:12]]
    return "; ".join(
        f"{name} is not ready ({problem})" if problem else f"{name} is alive and still working"
        for name, problem in reasons
    )


def _feed(log: RunLog, live: LiveFeed, state: RunState) -> tuple[FeedStatus, _Wait | None]:
    periods = open_periods(log)
    quiet = time.time() - (state.fed_at or log.spec.created)
    is_silent = quiet > live.silent_after and not state.finished
    status = FeedStatus(
        **dict(live),
        state="failing" if state.feed_error else "silent" if is_silent else "ok",
        error=state.feed_error or None,
        last_row_at=datetime.fromtimestamp(state.fed_at, UTC) if state.fed_at else None,
        open_periods=list(periods)[:_MOST_OPEN_SHOWN],
        set_aside=log.count_set_aside(),
    )
    if state.sealed > state.committed:
        return status, None
    # A complete period is open only if it is dated years ahead, and nothing waits for that.
    lacking = (each for each in periods.items() if len(each[1].period.rows) < len(log.spec.firms))
    label, earliest = next(lacking, (None, None))
    reported = {row.firm for row in earliest.period.rows} if earliest else set()
    names = [firm for firm in log.spec.firms if firm not in reported]
    detail = f"no row from {listed(names)} for " + (
        f"period {label}" if label else "the next period"
    )
    if state.feed_error:
        detail += f"; the source is failing: {state.feed_error}"
    elif is_silent:
        detail += f"; the feed has been silent for over {live.silent_after:g} s"
    return status, _Wait(names, detail, "rows")
