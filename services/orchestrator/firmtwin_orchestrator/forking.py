"""Forks: a copy of a run's first rounds, which then goes its own way."""

import json
from collections.abc import Iterator
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.firm.interface import Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.runs.forks import change_feed, change_simulation, simulate_feed
from firmtwin.store.new_run import FeedExtras, LogEntry, NewRun, feed_of, history
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import Parent
from firmtwin_orchestrator.requests import ForkRequest
from firmtwin_orchestrator.starting import check_length, new_spec
from firmtwin_orchestrator.what_if import panel_of

_MOST_CHANGES_TOLD, _LONGEST_VALUE_TOLD = 50, 200


def start_fork(parent: RunLog, request: ForkRequest) -> RunLog:
    """The parent stays as it is."""
    (state, feed), old = feed_of(parent), parent.spec
    round = state.committed if request.round is None else request.round
    if round > state.committed:
        raise InputError(f"round: {round} is past the {state.committed} rounds that the run has")
    if round < old.settings_since:
        raise InputError(
            f"round: this run's settings hold only from round {old.settings_since} on; "
            "to branch before that, fork the run that it came from"
        )
    scenario, profiles, notes = _changed(parent, request, round)
    rounds, periods = scenario.rounds if scenario else old.rounds, state.sealed
    if scenario and scenario.rounds < round:
        raise InputError(f"changes.rounds: {rounds} is fewer than the {round} that are shared")
    if request.simulate:  # The fitted market takes the place of every later period.
        periods = round
        feed = FeedExtras(corrections=[each for each in feed.corrections if each.round < round])
    check_length(len(profiles), rounds or periods)
    keeps_settings = request.changes.is_all_scheduled() and not request.simulate
    spec = new_spec(
        request,
        f"{old.name[:150]}, fork at {round}",
        seed=old.seed,
        firms=[profile.name for profile in profiles],
        rounds=rounds,
        scenario=scenario,
        live=None if scenario else old.live,
        file=old.file,
        parent=Parent(id=parent.id, round=round),
        changes=list(_in_words(request))[:_MOST_CHANGES_TOLD],
        settings_since=old.settings_since if keeps_settings else round,
        warnings=[*old.warnings, *notes],
    )
    with NewRun(parent.client, spec, profiles, id=request.id) as run:
        run.add(history(parent, state, rounds=round, periods=periods))
        run.add(_absences(range(len(old.firms), len(profiles)), round))
        return run.publish(paused=request.paused, feed=feed)


def _changed(
    parent: RunLog, request: ForkRequest, round: int
) -> tuple[Scenario | None, list[FirmProfile], list[str]]:
    """The fork's scenario if it is simulated, its firms, and what to know of a fitted market."""
    old, profiles, changes = parent.spec, parent.profiles(), request.changes
    if old.scenario and request.simulate:
        raise InputError("simulate: this run is a simulation already; changes.rounds lengthens it")
    if old.scenario:
        return *change_simulation(old.scenario, profiles, old.seed, round, changes), []
    if not request.simulate:
        return None, change_feed(profiles, old.seed, changes), []
    with panel_of(parent, round) as panel:
        return simulate_feed(
            panel,
            profiles,
            old.seed,
            request.simulate,
            changes,
            instrument=request.instrument,
            elasticity=request.elasticity,
        )


def _in_words(request: ForkRequest) -> Iterator[str]:
    changes = request.changes
    if request.simulate:
        yield f"{request.simulate:,} rounds are simulated on a market fitted to the data"
    yield from (f"what if {name} {_told(value)}" for name, value in changes.what_if.items())
    yield from (f"the market's {name} is {_told(value)}" for name, value in changes.market.items())
    for firm, own in changes.firms.items():
        yield from (f"{firm}'s {name} is {_told(value)}" for name, value in own.items())
    if changes.rounds:
        yield f"the run has {changes.rounds:,} rounds"
    yield from (f"{firm} joins" for firm in changes.new_firms)


def _told(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE_TOLD else f"{text[:_LONGEST_VALUE_TOLD]}…"


def _absences(new_firms: range, rounds: int) -> Iterator[LogEntry]:
    """A firm that joins was absent from the shared rounds."""
    unobserved = dict.fromkeys(("price", "sales", "rivals_sales", "production"))
    for firm in new_firms:
        for round in range(rounds):
            outcome = Outcome.model_validate({"round": round, "present": False, **unobserved})
            yield LogEntry("outcomes", firm, round, outcome.model_dump_json())
