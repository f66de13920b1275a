"""What a run has recorded: its rounds, as JSON or CSV, and its scorecard."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from firmtwin.core.limits import MAX_RECORDS_PER_PAGE, MAX_ROUNDS
from firmtwin.runs.csv_export import records_csv
from firmtwin.runs.records import RoundRecord
from firmtwin.runs.scorecard import Scorecard, score
from firmtwin.store import set_aside
from firmtwin.store.set_aside import SetAside
from firmtwin.web.access import NOT_FOR_A_FIRM, OPERATOR_ONLY, Asker
from firmtwin.web.app import ThisRun
from firmtwin_orchestrator.routes.visibility import visible_json, visible_records

router = APIRouter(tags=["records"])

FirstRound = Annotated[int, Query(ge=0, le=MAX_ROUNDS)]
_CHUNK_CHARACTERS = 2**18


def _streamed(pieces: Iterable[str], media_type: str, **headers: str) -> StreamingResponse:
    def chunks() -> Iterator[str]:
        chunk = ""
        for piece in pieces:
            if len(chunk := chunk + piece) > _CHUNK_CHARACTERS:
                yield chunk
                chunk = ""
        yield chunk

    rest = chunks()
    # The first chunk is read now, while a fault of the store can still become a status.
    return StreamingResponse(chain([next(rest)], rest), media_type=media_type, headers=headers)


@router.get("/runs/{id}/rounds", response_model=list[RoundRecord])
def read_rounds(
    run: ThisRun,
    caller: Asker,
    start: FirstRound = 0,
    limit: Annotated[int, Query(ge=0, le=MAX_RECORDS_PER_PAGE)] = 1000,
) -> StreamingResponse:
    """Round records, in order."""
    bodies = visible_json(run, caller, start, start + limit)
    items = (f",{body}" if position else body for position, body in enumerate(bodies))
    return _streamed(chain("[", items, "]"), "application/json")


@router.get(
    "/runs/{id}/rounds.csv",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def export_rounds(run: ThisRun, caller: Asker) -> StreamingResponse:
    """Every round as CSV, a row per round and firm. A name such as =SUM(A1) stays text."""
    lines = records_csv(visible_records(run, caller, 0, run.state().committed))
    disposition = {"Content-Disposition": f'attachment; filename="{run.id}.csv"'}
    # The byte-order mark tells Excel that the file is UTF-8.
    return _streamed(chain("\ufeff", lines), "text/csv", **disposition)


@router.get("/runs/{id}/scorecard")
def read_scorecard(run: ThisRun, caller: Asker) -> Scorecard:
    """Forecast errors beside those of the last value, and how often the intervals held."""
    scenario = run.spec.scenario if caller.firm is None else None  # It holds the rivals' costs.
    return score(visible_records(run, caller, 0, run.state().committed), scenario)


@router.get("/runs/{id}/set-aside", tags=["feeds"], dependencies=NOT_FOR_A_FIRM)
def read_set_aside(run: ThisRun) -> list[SetAside]:
    """The entries of the run's source that were not taken, each with the reason."""
    return set_aside.read(run)


@router.delete("/runs/{id}/set-aside", status_code=204, tags=["feeds"], dependencies=OPERATOR_ONLY)
def clear_set_aside(run: ThisRun) -> None:
    """Forget the entries that were set aside."""
    run.clear_set_aside()
