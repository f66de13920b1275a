"""The routes that take live rows, which the orchestrator and the market both answer."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Query
from pydantic import Field, WithJsonSchema

from firmtwin.core.errors import ForbiddenError, InputError
from firmtwin.core.fields import Frozen
from firmtwin.core.limits import MAX_ROWS_PER_PUSH
from firmtwin.feeds.periods import period_label
from firmtwin.feeds.rows import FIGURES, FeedRow, parse_rows
from firmtwin.store import intake
from firmtwin.web.access import OPERATOR_ONLY, Asker
from firmtwin.web.app import ThisRun
from firmtwin.web.problems import CONCISE
from firmtwin.web.schemas import Receipt

router = APIRouter(tags=["feeds"])

# The rows are checked by the one validation that all sources share, not by FastAPI.
_ROW = FeedRow.model_json_schema()
_ROW["properties"]["firm"] = {"anyOf": [_ROW["properties"]["firm"], {"type": "integer"}]}
for _figure in FIGURES:
    _ROW["properties"][_figure]["anyOf"].insert(1, {"type": "string", "description": "As text."})
_EXAMPLE = [{"period": "2024-01-05", "firm": "a", "sales": 120, "price": 9.5}]
_MOST_KEYS = 100
_RowOrBatch = Annotated[
    Any,
    WithJsonSchema(
        {"anyOf": [{"type": "array", "items": _ROW, "maxItems": MAX_ROWS_PER_PUSH}, _ROW]}
    ),
    Body(examples=[_EXAMPLE]),
]


class Closing(Frozen, strict=True):
    """Which periods to close."""

    period: str | float | None = Field(
        None, description="Close this period and all before it. By default the earliest open one."
    )


@router.post("/runs/{id}/observations", status_code=202)
def push_observations(
    run: ThisRun,
    caller: Asker,
    body: _RowOrBatch,
    replace: Annotated[bool, Query(description="Correct rows of periods still open.")] = False,
) -> Receipt:
    """Store a row or a batch for good, whole or not at all. An exact repeat changes nothing."""
    if not (caller.is_operator or caller.firm):
        raise ForbiddenError("this token is read-only")
    batch = body if isinstance(body, list) else [body]
    if len(batch) > MAX_ROWS_PER_PUSH:
        raise InputError(f"a push takes at most {MAX_ROWS_PER_PUSH:,} rows, got {len(batch):,}")
    if any(isinstance(row, dict) and len(row) > _MOST_KEYS for row in batch):
        raise InputError(
            f"a row has over {_MOST_KEYS} keys; it takes {', '.join(_ROW['properties'])}"
        )
    rows = parse_rows(batch)
    if not all(caller.sees(row.firm) for row in rows):
        raise ForbiddenError("this token may push only its own firm's rows")
    return intake.push(run, rows, replace=replace)


@router.post("/runs/{id}/close", status_code=202, dependencies=OPERATOR_ONLY)
def close_period(run: ThisRun, closing: Annotated[Closing | None, CONCISE] = None) -> Receipt:
    """Settle an open period without the firms that have not reported."""
    period = closing.period if closing else None
    return intake.close(run, None if period is None else period_label(period))
