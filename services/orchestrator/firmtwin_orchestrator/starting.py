"""Starting runs: simulations, feeds and forks."""

import contextlib
import re
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import redis

from firmtwin.core.errors import ConflictError, InputError, TooManyRunsError
from firmtwin.core.limits import MAX_FIRM_ROUNDS, MAX_LIVE_FIRMS, MAX_LIVE_SCENARIO_BYTES
from firmtwin.core.wording import listed
from firmtwin.firm.interface import Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.scenarios import load_scenario
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.runs.forks import change_feed, change_simulation
from firmtwin.runs.profiles import FirmSettings, feed_profile, scenario_profiles
from firmtwin.service.settings import Settings
from firmtwin.store import keys
from firmtwin.store.directory import list_services
from firmtwin.store.new_run import LogEntry, NewRun, check_room_for_a_run, feed_of, history
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RUN_ID, LiveFeed, Parent, RunSpec
from firmtwin_orchestrator.requests import ForkRequest, Manner

_PUBLISHING = threading.Lock()


def check_room_for(client: Any, spec: RunSpec) -> None:
    """Refuse a run that would take the live runs, together, past what the services can hold."""
    with client.pipeline(transaction=False) as pipeline:
        for run in map(keys.RunKeys, client.smembers(keys.LIVE_RUNS)):
            pipeline.hlen(run.profiles).strlen(run.spec)
        sizes = pipeline.execute()
    remedy = "delete a run, or let one finish"
    if (firms := sum(sizes[::2]) + len(spec.firms)) > MAX_LIVE_FIRMS:
        raise TooManyRunsError(
            f"the live runs would have {firms:,} firms, over the limit of {MAX_LIVE_FIRMS:,}: "
            f"{remedy}"
        )
    if sum(sizes[1::2]) + len(spec.model_dump_json()) > MAX_LIVE_SCENARIO_BYTES:
        raise TooManyRunsError(
            "the live runs' scenarios would pass the limit of "
            f"{MAX_LIVE_SCENARIO_BYTES // 2**20} MB: {remedy}"
        )


def _check_length(firms: int, rounds: int) -> None:
    if firms * rounds > MAX_FIRM_ROUNDS:
        raise InputError(
            f"rounds: {firms:,} firms x {rounds:,} rounds is over the limit of {MAX_FIRM_ROUNDS:,}"
        )


def _draft(
    client: redis.Redis, spec: RunSpec, profiles: Sequence[FirmProfile], id: str | None
) -> NewRun:
    """Publishing checks all this again; here it saves the copying."""
    if id and client.exists(keys.RunKeys(id).state):
        raise ConflictError(f"the store already has a run {id}")
    check_room_for(client, spec)
    return NewRun(client, spec, profiles, id=id)


def publish(draft: NewRun, **options: Any) -> RunLog:
    """One at a time, or requests that come together would each take the last place."""
    with _PUBLISHING:
        check_room_for_a_run(draft.log)
        check_room_for(draft.log.client, draft.spec)
        return draft.publish(**options)


def _spec(manner: Manner, usual_name: str, **fields: Any) -> RunSpec:
    return RunSpec(
        name=manner.name or usual_name,
        created=time.time(),
        pace=manner.pace,
        deadline=manner.deadline,
        **fields,
    )


def draft_simulation(
    client: redis.Redis, scenario: Scenario, seed: int, manner: Manner, name: str
) -> NewRun:
    """A simulated run, ready to publish."""
    firms = [firm.name for firm in scenario.firms]
    _check_length(len(firms), scenario.rounds)
    spec = _spec(manner, name, seed=seed, firms=firms, rounds=scenario.rounds, scenario=scenario)
    return _draft(client, spec, scenario_profiles(scenario, seed), manner.id)


def start_first_run(client: Any, settings: Settings) -> None:
    """Start the operator's scenario on an empty store, once, with its name as the run's id."""
    if not settings.start or client.hget(keys.STORE, keys.HAS_OPENED) or client.zcard(keys.RUNS):
        return
    name = Path(settings.start).stem
    id = name if re.fullmatch(RUN_ID, name) else None
    with contextlib.suppress(ConflictError):  # Another orchestrator was quicker.
        draft = draft_simulation(client, load_scenario(settings.start), 0, Manner(id=id), name)
        draft.closing.expect(keys.STORE, keys.HAS_OPENED, None)
        draft.closing.do("HSET", keys.STORE, keys.HAS_OPENED, 1)
        draft.publish()


def start_feed(
    client: redis.Redis,
    firms: Mapping[str, FirmSettings],
    manner: Manner,
    *,
    seed: int,
    live: LiveFeed | None,
    rounds: int | None,
    periods: Iterable[str] = (),
    period_count: int = 0,
    warnings: Sequence[str] = (),
) -> RunLog:
    """A run on real data: the given periods as JSON, and then live rows if it takes them."""
    if live and live.source:
        _check_source(client, live.source)
    names = sorted(firms)
    _check_length(len(names), rounds or period_count)
    spec = _spec(
        manner,
        (live.source or "live feed") if live else "replay",
        seed=seed,
        firms=names,
        rounds=rounds,
        live=live,
        warnings=warnings,
    )
    profiles = [feed_profile(name, firms[name], seed) for name in names]
    with _draft(client, spec, profiles, manner.id) as draft:
        draft.add(LogEntry("periods", None, n, body) for n, body in enumerate(periods))
        return publish(draft, paused=manner.paused)


def _check_source(client: redis.Redis, source: str) -> None:
    known = sorted({name for service in list_services(client) for name in service.sources})
    if source not in known:
        raise InputError(
            f"source: the market service has no source {source!r}; it has "
            f"{listed(known) or 'none'}. The operator names sources in the file of --feeds"
        )


def start_fork(parent: RunLog, request: ForkRequest) -> RunLog:
    """A copy of the parent's first rounds, which then goes its own way."""
    (state, still_open), old = feed_of(parent), parent.spec
    round, changes = request.round, request.changes
    if round > state.committed:
        raise InputError(f"round: {round} is past the {state.committed} rounds that the run has")
    if round < old.settings_since:
        raise InputError(
            f"round: this run's settings hold only from round {old.settings_since} on; "
            "to branch before that, fork the run that it came from"
        )
    scenario, rounds = None, old.rounds
    if old.scenario:
        scenario, profiles = change_simulation(
            old.scenario, parent.profiles(), old.seed, round, changes
        )
        if (rounds := scenario.rounds) < round:
            raise InputError(f"changes.rounds: {rounds} is fewer than the {round} that are shared")
    else:
        profiles = change_feed(parent.profiles(), old.seed, changes)
    _check_length(len(profiles), rounds or state.sealed)
    spec = _spec(
        request,
        f"{old.name[:150]}, fork at {round}",
        seed=old.seed,
        firms=[profile.name for profile in profiles],
        rounds=rounds,
        scenario=scenario,
        live=old.live,
        parent=Parent(id=parent.id, round=round),
        settings_since=old.settings_since if changes.is_all_scheduled() else round,
        warnings=old.warnings,
    )
    with _draft(parent.client, spec, profiles, request.id) as draft:
        draft.add(history(parent, rounds=round, decisions=round, periods=state.sealed))
        draft.add(_absences(range(len(old.firms), len(profiles)), round))
        return publish(draft, paused=request.paused, still_open=still_open, cursor=state.cursor)


def _absences(new_firms: range, rounds: int) -> Iterator[LogEntry]:
    """A firm that joins was absent from the shared rounds."""
    unobserved = dict.fromkeys(("price", "sales", "rivals_sales", "production"))
    for firm in new_firms:
        for round in range(rounds):
            outcome = Outcome.model_validate({"round": round, "present": False, **unobserved})
            yield LogEntry("outcomes", firm, round, outcome.model_dump_json())
