"""The plan for a run's coming periods: as rows, CSV, a workbook or a report."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response

from firmtwin.advice.advising import MAX_PERIODS, PlanRequest
from firmtwin.advice.production_plan import PlanRow
from firmtwin.advice.report import CONTENT_POLICY
from firmtwin.web.access import Asker, at_most
from firmtwin.web.app import ThisRun, ThisService
from firmtwin_orchestrator.routes.plan_processes import PlanProcesses
from firmtwin_orchestrator.routes.plan_worker import PlanJob

MAX_PLANS = 8
"""Asked for at once, by each token."""

router = APIRouter(tags=["plan"], dependencies=at_most(MAX_PLANS, "plans"))

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_processes = PlanProcesses()


def _job(
    run: ThisRun,
    caller: Asker,
    service: ThisService,
    periods: Annotated[int, Query(ge=1, le=MAX_PERIODS, description="How many to plan.")] = 1,
    what_if: Annotated[
        list[str] | None,
        Query(description="A change, such as `demand=-20%` or `Birch.price=1.99`; repeatable."),
    ] = None,
    instrument: Annotated[
        str | None, Query(description="For a what-if: a driver that moves the price only.")
    ] = None,
    elasticity: Annotated[
        float | None, Query(description="For a what-if: your own figure, such as -1.5.")
    ] = None,
    firm: Annotated[str | None, Query(description="Plan for this firm alone.")] = None,
) -> PlanJob:
    if firm is not None:
        caller.require_sight_of(firm)
        run.firm_index(firm)
    request = PlanRequest.of(
        periods=periods, what_if=what_if, instrument=instrument, elasticity=elasticity
    )
    return PlanJob(
        store=service.settings.redis.get_secret_value(),
        run=run.id,
        request=request,
        firm=caller.firm if firm is None else firm,
        hides_rivals=caller.firm is not None,
    )


_Job = Annotated[PlanJob, Depends(_job)]


def _file(media_type: str) -> dict[str, Any]:
    content = {media_type: {"schema": {"type": "string"}}}
    return {"response_class": Response, "responses": {200: {"content": content}}}


def _saved_as(how: str, job: PlanJob, suffix: str) -> dict[str, str]:
    return {"Content-Disposition": f'{how}; filename="{job.run}-plan.{suffix}"'}


@router.get("/runs/{id}/plan", response_model=list[PlanRow])
async def read_plan(job: _Job) -> Response:
    """The rows of `firmtwin advise`: what to make in each coming period, by period and firm."""
    return Response(await _processes.answer(job, "json"), media_type="application/json")


@router.get("/runs/{id}/plan.csv", **_file("text/csv"))
async def export_plan_csv(job: _Job) -> Response:
    """The plan as CSV. A name such as =SUM(A1) stays text."""
    headers = _saved_as("attachment", job, "csv")
    return Response(await _processes.answer(job, "csv"), media_type="text/csv", headers=headers)


@router.get("/runs/{id}/plan.xlsx", **_file(_WORKBOOK))
async def export_plan_workbook(job: _Job) -> Response:
    """The plan as a workbook, with its notes and assumptions."""
    headers = _saved_as("attachment", job, "xlsx")
    return Response(await _processes.answer(job, "xlsx"), media_type=_WORKBOOK, headers=headers)


@router.get("/runs/{id}/report.html", **_file("text/html"))
async def export_report(job: _Job) -> Response:
    """The plan as one page to print or send."""
    headers = _saved_as("inline", job, "html") | {"Content-Security-Policy": CONTENT_POLICY}
    return Response(await _processes.answer(job, "html"), media_type="text/html", headers=headers)
