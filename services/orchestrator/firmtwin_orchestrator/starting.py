"""Starting runs: simulations and feeds."""

import contextlib
import re
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from firmtwin.core.errors import ConflictError, InputError
from firmtwin.core.limits import MAX_FIRM_ROUNDS
from firmtwin.core.wording import listed
from firmtwin.market.scenarios import load_scenario
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.runs.profiles import FirmSettings, feed_profile, scenario_profiles
from firmtwin.service.settings import Settings
from firmtwin.store.connection import Client
from firmtwin.store.directory import list_services
from firmtwin.store.new_run import FeedExtras, LogEntry, NewRun, is_unused
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RUN_ID, LiveFeed, RunSpec
from firmtwin.web.uploads import Contents
from firmtwin_orchestrator.requests import RunOptions


def check_length(firms: int, rounds: int) -> None:
    """Refuse a run that would be too large for the store."""
    if firms * rounds > MAX_FIRM_ROUNDS:
        raise InputError(
            f"rounds: {firms:,} firms x {rounds:,} rounds is over the limit of {MAX_FIRM_ROUNDS:,}"
        )


def new_spec(options: RunOptions, usual_name: str, **fields: Any) -> RunSpec:
    """The spec of a run that starts now."""
    return RunSpec(
        name=options.name or usual_name,
        created=time.time(),
        pace=options.pace,
        deadline=options.deadline,
        **fields,
    )


def new_simulation(
    client: Client, scenario: Scenario, seed: int, options: RunOptions, name: str
) -> NewRun:
    """A simulated run, ready to publish."""
    firms = [firm.name for firm in scenario.firms]
    check_length(len(firms), scenario.rounds)
    spec = new_spec(
        options, name, seed=seed, firms=firms, rounds=scenario.rounds, scenario=scenario
    )
    return NewRun(client, spec, scenario_profiles(scenario, seed), id=options.id)


def start_first_run(client: Client, settings: Settings) -> None:
    """Start the operator's scenario on an empty store, once, with its name as the run's id."""
    if not settings.start or not is_unused(client):
        return
    name = Path(settings.start).stem
    id = name if re.fullmatch(RUN_ID, name) else None
    with contextlib.suppress(ConflictError):  # Another orchestrator was quicker.
        scenario = load_scenario(settings.start)
        new_simulation(client, scenario, 0, RunOptions(id=id), name).publish_as_first()


def start_feed(
    client: Client,
    firms: Mapping[str, FirmSettings],
    options: RunOptions,
    *,
    seed: int,
    live: LiveFeed | None,
    rounds: int | None,
    periods: Iterable[str] = (),
    file: Contents | None = None,
) -> RunLog:
    """A run on real data: the given periods as JSON, and then live rows if it takes them."""
    if live and live.source:
        _check_source(client, live.source)
    names = sorted(firms)
    check_length(len(names), rounds or (file.periods if file else 0))
    spec = new_spec(
        options,
        (live.source or "live feed") if live else "replay",
        seed=seed,
        firms=names,
        rounds=rounds,
        live=live,
        file=file.origin if file else None,
        warnings=file.warnings if file else [],
    )
    profiles = [feed_profile(name, firms[name], seed) for name in names]
    with NewRun(client, spec, profiles, id=options.id) as run:
        run.add(LogEntry("periods", None, n, body) for n, body in enumerate(periods))
        return run.publish(
            paused=options.paused, feed=FeedExtras(coming=file.coming if file else [])
        )


def _check_source(client: Client, source: str) -> None:
    known = sorted({name for service in list_services(client) for name in service.sources})
    if source not in known:
        raise InputError(
            f"source: the market service has no source {source!r}; it has "
            f"{listed(known) or 'none'}. The operator names sources in the file of --feeds"
        )
