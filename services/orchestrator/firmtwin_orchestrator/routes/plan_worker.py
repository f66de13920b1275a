"""A child process of the orchestrator: reads a run from the store, and works out its plan."""

import json
import os
import pickle
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from firmtwin.advice.advising import PlanRequest, check_size, plan_feed
from firmtwin.advice.exports import exported
from firmtwin.advice.production_plan import ProductionPlan
from firmtwin.core.errors import ConflictError, FirmtwinError, InputError, UnavailableError
from firmtwin.core.processes import serve_parent
from firmtwin.feeds.panel import Panel
from firmtwin.feeds.rows import Period
from firmtwin.firm.effect import Effect
from firmtwin.firm.interface import KnownAhead, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.what_if import simulated_effects
from firmtwin.runs.records import RoundRecord
from firmtwin.store.connection import StoreError, connect, explain
from firmtwin.store.intake import coming_rows
from firmtwin.store.runlog import RunLog

LENGTH_BYTES = 8


class PlanJob(NamedTuple):
    """Which plan is wanted."""

    store: str
    """The store's URL. It may hold a password, and so goes through the pipe."""
    run: str
    request: PlanRequest
    firm: str | None
    hides_rivals: bool


def framed(message: object) -> bytes:
    """A message for the pipe between the service and its own child: its length, then itself."""
    body = pickle.dumps(message)
    return len(body).to_bytes(LENGTH_BYTES) + body


def plan_run(run: RunLog, job: PlanJob) -> ProductionPlan:
    """The plan after every period that a feed has sealed, or every round of a simulation."""
    profiles = run.profiles(None if job.firm is None else [run.firm_index(job.firm)])
    check_size(len(profiles), job.request.periods)
    if run.spec.scenario:
        return _plan_simulation(run, profiles, job.request)
    periods = run.read(Period, "periods", stop=run.state().sealed)
    return plan_feed(
        _name(run),
        Panel.of(periods, coming_rows(run)),
        profiles,
        job.request,
        is_money=bool(run.spec.file and run.spec.file.sales_are_money),
        warnings=[] if job.hides_rivals else run.spec.warnings,
        on_all_cores=False,
    )


def _plan_simulation(
    run: RunLog, profiles: list[FirmProfile], request: PlanRequest
) -> ProductionPlan:
    from firmtwin.advice.firm_plans import plan_firm  # The service itself loads no model.

    assert run.spec.scenario
    rounds = run.state().committed
    effects: Mapping[str, Effect] = {}
    if request.what_if:
        last = run.read_one(RoundRecord, "records", round=rounds - 1) if rounds else None
        effects = simulated_effects(request.what_if, run.spec.scenario, last)
    firms = [
        plan_firm(
            profile,
            list(run.read(Outcome, "outcomes", run.firm_index(profile.name), stop=rounds)),
            [KnownAhead()] * request.periods,
            request.periods,
            effects.get(profile.name),
        )
        for profile in sorted(profiles, key=lambda profile: profile.name)
    ]
    return ProductionPlan(
        source=_name(run),
        learned=list(map(str, range(rounds))),
        periods=list(map(str, range(rounds, rounds + request.periods))),
        firms=firms,
        what_if=request.what_if,
    )


def _name(run: RunLog) -> str:
    return run.spec.name or run.id


@contextmanager
def _no_rival_named(run: RunLog, job: PlanJob) -> Iterator[None]:
    """An error may list the run's firms, which a firm's token must not learn."""
    try:
        yield
    except InputError as error:
        named = {job.firm, *(change.rpartition(".")[0] for change in job.request.what_if)}
        rivals = [name for name in run.spec.firms if job.hides_rivals and name not in named]
        if any(repr(name)[:40] in str(error) for name in rivals):
            raise InputError("what_if: it names no firm of this run, or cannot be done") from None
        raise


def _answer(job: PlanJob, format: str) -> bytes | FirmtwinError:
    try:
        client = connect(job.store)
        try:
            run = RunLog(client, job.run)
            with _no_rival_named(run, job):
                plan = plan_run(run, job)
        finally:
            client.connection_pool.disconnect()
        if format == "json":
            return json.dumps(list(plan.rows()), allow_nan=False).encode()
        return exported(plan, format)
    except FirmtwinError as error:
        return error
    except StoreError as error:
        return UnavailableError(explain(error))
    except Exception as error:  # A firm's model can be anybody's code.
        traceback.print_exc()
        cause = "" if job.hides_rivals else f": {type(error).__name__}: {error}"
        return ConflictError(f"the plan failed{cause}")


def main() -> None:
    """Answer jobs until the input closes."""
    serve_parent(os.getppid())
    os.nice(5)  # Rounds come first.
    jobs, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a model prints must not get into a reply.
    while length := int.from_bytes(jobs.read(LENGTH_BYTES)):
        replies.write(framed(_answer(*pickle.loads(jobs.read(length)))))
        replies.flush()


if __name__ == "__main__":
    main()
