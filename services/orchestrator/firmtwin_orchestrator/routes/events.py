"""A run as server-sent events."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header
from fastapi.concurrency import run_in_threadpool
from sse_starlette import EventSourceResponse, ServerSentEvent

from firmtwin.core.errors import NotFoundError
from firmtwin.core.limits import MAX_EVENT_STREAMS
from firmtwin.store.connection import StoreError
from firmtwin.store.runlog import RunLog
from firmtwin.web.access import Asker, Caller, at_most
from firmtwin.web.app import ThisRun
from firmtwin.web.schemas import Run
from firmtwin_orchestrator.routes.records import FirstRound
from firmtwin_orchestrator.routes.visibility import visible_json, visible_run
from firmtwin_orchestrator.status import describe

router = APIRouter(tags=["records"])

# Viewers look at the store in turn, so none of them holds a connection to it.
_LOOK_SECONDS = 0.2
_FIRM_ROUNDS_PER_LOOK = 2000
_RECONNECT_MILLISECONDS = 1000


@router.get(
    "/runs/{id}/events",
    response_class=EventSourceResponse,
    dependencies=at_most(MAX_EVENT_STREAMS, "event streams"),
    responses={200: {"content": {"text/event-stream": {}}}},
)
def stream_events(
    run: ThisRun,
    caller: Asker,
    start: FirstRound = 0,
    last_event_id: Annotated[str | None, Header(pattern="^[0-9]{1,7}$")] = None,
) -> EventSourceResponse:
    """`round` events carry records, with the round as their id; `status` events carry the run.

    The stream ends with `end` once the run has finished or is deleted.
    """
    first = start if last_event_id is None else int(last_event_id) + 1
    return EventSourceResponse(_events(run, caller, first))


async def _events(run: RunLog, caller: Caller, round: int) -> AsyncIterator[ServerSentEvent]:
    shown = None
    while True:
        try:
            view, records = await run_in_threadpool(_look, run, caller, round)
        except StoreError:
            await asyncio.sleep(_LOOK_SECONDS)
            continue
        except NotFoundError:
            yield ServerSentEvent('{"status": "deleted"}', event="end")
            return
        for record in records:
            yield ServerSentEvent(record, event="round", id=str(round))
            round += 1
        if records and round < view.rounds_done:
            continue
        if view != shown:
            shown = view
            yield ServerSentEvent(
                view.model_dump_json(), event="status", retry=_RECONNECT_MILLISECONDS
            )
        if view.status == "finished":
            yield ServerSentEvent('{"status": "finished"}', event="end")
            return
        await asyncio.sleep(_LOOK_SECONDS)


def _look(run: RunLog, caller: Caller, round: int) -> tuple[Run, list[str]]:
    run.forget_spec()
    view = describe(run)
    stop = min(view.rounds_done, round + _FIRM_ROUNDS_PER_LOOK // len(view.firms) + 1)
    return visible_run(view, caller), list(visible_json(run, caller, round, stop))
