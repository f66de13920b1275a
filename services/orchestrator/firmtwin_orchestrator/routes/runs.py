"""Starting, listing, steering and forking runs."""

import contextlib
from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool

from firmtwin.core.errors import InputError, NotFoundError
from firmtwin.firm.registry import model_names
from firmtwin.market.scenarios import shipped_names, shipped_scenario
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.runs.firm_settings import firm_settings, parse_settings
from firmtwin.runs.profiles import FirmSettings
from firmtwin.store import control
from firmtwin.store.runlog import RunLog, all_runs
from firmtwin.store.spec import LiveFeed, RunState
from firmtwin.web.access import NOT_FOR_A_FIRM, OPERATOR_ONLY, Asker
from firmtwin.web.app import ThisRun, ThisService
from firmtwin.web.problems import CONCISE
from firmtwin.web.schemas import Run
from firmtwin_orchestrator.forking import start_fork
from firmtwin_orchestrator.requests import (
    FeedRequest,
    ForkRequest,
    Renaming,
    RunRequest,
    ScenarioText,
)
from firmtwin_orchestrator.routes.visibility import visible_run
from firmtwin_orchestrator.starting import new_simulation, start_feed
from firmtwin_orchestrator.status import catch_up, describe, wait_until

router = APIRouter(tags=["runs"])

_STEP_SECONDS = 4.0
_PAUSE_SECONDS = 2.0


@router.post("/runs", status_code=201, dependencies=OPERATOR_ONLY)
def start_run(request: Annotated[RunRequest, CONCISE], service: ThisService) -> Run:
    """Start a simulation, or a run that waits for rows."""
    if request.feed:
        return describe(_start_live(request, request.feed, service))
    given = request.scenario
    scenario = given if isinstance(given, Scenario) else shipped_scenario(given or "")
    scenario = scenario.overridden(rounds=request.rounds, model=request.model)
    name = given if isinstance(given, str) else "scenario"
    run = new_simulation(service.client, scenario, request.seed, request, name)
    return describe(run.publish(paused=request.paused))


def _start_live(request: RunRequest, feed: FeedRequest, service: ThisService) -> RunLog:
    defaults = parse_settings(feed.part(FirmSettings) | {"model": request.model or feed.model})
    own = {firm.name: firm.model_extra or {} for firm in feed.firms}
    return start_feed(
        service.client,
        firm_settings(own, defaults, own),
        request,
        seed=request.seed,
        live=LiveFeed(**feed.part(LiveFeed)),
        rounds=request.rounds,
    )


@router.get("/runs")
def list_runs(service: ThisService, caller: Asker) -> list[Run]:
    """Every run, oldest first."""
    runs = []
    for log, state in all_runs(service.client):
        with contextlib.suppress(NotFoundError):
            if caller.firm is None or caller.firm in log.spec.firms:
                runs.append(visible_run(describe(log, state), caller))
    return runs


@router.get("/runs/{id}")
def read_run(run: ThisRun, caller: Asker) -> Run:
    """How far a run is, and whom it waits for."""
    return visible_run(describe(run), caller)


@router.patch("/runs/{id}", dependencies=OPERATOR_ONLY)
def rename_run(run: ThisRun, request: Annotated[Renaming, CONCISE]) -> Run:
    """Give a run another name. Its id stays."""
    control.rename(run, request.name)
    return describe(run)


@router.delete("/runs/{id}", status_code=204, dependencies=OPERATOR_ONLY)
def delete_run(run: ThisRun) -> None:
    """Remove a run for good. Its forks stay whole."""
    control.delete(run)


@router.post("/runs/{id}/step", dependencies=OPERATOR_ONLY)
async def step_run(run: ThisRun, request: Request) -> Run:
    """Play one round and pause. The answer waits a few seconds for the round's record."""
    if await request.body() and await request.json() not in (None, {}):
        raise InputError(
            "a step takes no body. To decide for a firm, give it the model `external` and use "
            f"POST /runs/{run.id}/firms/FIRM/decision, or force its production with a fork's plan"
        )
    target = await run_in_threadpool(control.step, run)
    is_last = run.spec.rounds is not None and target >= run.spec.rounds
    return await _once(run, lambda state: not is_last and state.committed >= target, _STEP_SECONDS)


@router.post("/runs/{id}/pause", dependencies=OPERATOR_ONLY)
async def pause_run(run: ThisRun) -> Run:
    """Start no more rounds. The answer waits briefly for the one under way."""
    await run_in_threadpool(control.pause, run)
    return await _once(run, lambda state: state.committed == state.ticked, _PAUSE_SECONDS)


@router.post("/runs/{id}/resume", dependencies=OPERATOR_ONLY)
def resume_run(run: ThisRun) -> Run:
    """Go on after a pause, or try a failed run again."""
    control.resume(run)
    return describe(run)


@router.post("/runs/{id}/forks", status_code=201, dependencies=OPERATOR_ONLY)
async def fork_run(run: ThisRun, request: Annotated[ForkRequest, CONCISE]) -> Run:
    """Branch a run. The parent is untouched, and a fork with no change equals it."""
    if request.round is None:
        await catch_up(run)
    return await run_in_threadpool(lambda: describe(start_fork(run, request)))


@router.get("/runs/{id}/scenario", dependencies=NOT_FOR_A_FIRM)
def read_scenario(run: ThisRun) -> Scenario:
    """A simulation's scenario, with a fork's changes."""
    if run.spec.scenario is None:
        raise NotFoundError(f"run {run.id} is on real data, and has no scenario")
    return run.spec.scenario


@router.get("/scenarios", dependencies=NOT_FOR_A_FIRM)
def list_scenarios() -> dict[str, Scenario]:
    """The shipped scenarios by name."""
    return {name: shipped_scenario(name) for name in shipped_names()}


@router.post("/scenarios/parse", dependencies=OPERATOR_ONLY)
def parse_scenario_text(request: Annotated[ScenarioText, CONCISE]) -> Scenario:
    """A scenario's TOML as the JSON that starts a run. Nothing is stored."""
    return request.scenario()


@router.get("/models")
def list_models() -> list[str]:
    """The firm models that are installed."""
    return model_names()


async def _once(run: RunLog, is_reached: Callable[[RunState], bool], seconds: float) -> Run:
    return await run_in_threadpool(describe, run, await wait_until(run, is_reached, seconds))
