"""The routes that change a feed, which the orchestrator and the market both answer."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Annotated, Any

from fastapi import APIRouter, Body, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field, WithJsonSchema

from firmtwin.core.errors import ForbiddenError, InputError, TooLargeError
from firmtwin.core.fields import Frozen
from firmtwin.core.limits import MAX_ROWS_PER_PUSH
from firmtwin.core.wording import listed
from firmtwin.feeds.files import ReadOptions, parse_options
from firmtwin.feeds.periods import period_label
from firmtwin.feeds.rows import FIGURES, LONE_FIRM, FeedRow, Period, PlannedRow, parse_rows
from firmtwin.store import intake
from firmtwin.store.corrections import Correction, correct, corrections_of
from firmtwin.store.further_file import add_periods
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import FileOrigin
from firmtwin.web.access import OPERATOR_ONLY, Asker, Caller
from firmtwin.web.app import ThisRun
from firmtwin.web.problems import CONCISE
from firmtwin.web.schemas import Receipt
from firmtwin.web.uploads import FILE_BODY, Contents, read_upload, received_file

router = APIRouter(tags=["feeds"])

# The rows are checked by the one validation that all sources share, not by FastAPI.
_ROW = FeedRow.model_json_schema()
_ROW["properties"]["firm"] = {"anyOf": [_ROW["properties"]["firm"], {"type": "integer"}]}
_ROW["required"].remove("sales")  # A row with none is for a coming period.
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


class FurtherFile(ReadOptions):
    """How to read the file. What is not given is as it was for the run's first file."""

    close: bool | None = Field(
        None,
        description="Settle the file's periods even if they lack some firm. "
        "By default it does so on a run that began with a file.",
    )


@router.post("/runs/{id}/observations", status_code=202)
def push_observations(
    run: ThisRun,
    caller: Asker,
    body: _RowOrBatch,
    replace: Annotated[bool, Query(description="Correct rows of periods still open.")] = False,
) -> Receipt:
    """Store a row or a batch for good, whole or not at all. An exact repeat changes nothing.

    A row with no `sales` is for a coming period. A body that is a file goes on to `/files`.
    """
    return intake.push(run, _rows(run, caller, body), replace=replace)


@router.post("/runs/{id}/files", status_code=202, openapi_extra=FILE_BODY)
async def add_file(
    run: ThisRun, caller: Asker, request: Request, query: Annotated[FurtherFile, Query()]
) -> Receipt:
    """Add a further file. Rows that differ from the run's are listed, and are not applied."""
    _require_writing(caller)
    if query.close and not caller.is_operator:
        raise ForbiddenError("only the operator's token may close a period")
    given = {name: getattr(query, name) for name in request.query_params if name != "close"}
    began_with_a_file = bool(run.spec.file) or run.spec.kind == "replay"
    closes = caller.is_operator and (began_with_a_file if query.close is None else query.close)
    async with received_file(request) as file:
        return await run_in_threadpool(_add_file, run, caller, file, given, closes)


@router.delete("/runs/{id}/observations")
def withdraw_observations(
    run: ThisRun,
    caller: Asker,
    period: Annotated[str, Query(max_length=100, examples=["2042-01-05"])],
    firm: Annotated[str | None, Query(description="By default every firm's rows.")] = None,
) -> Receipt:
    """Take back the rows of a period that is still open, or still to come."""
    _require_writing(caller)
    if firm is not None:
        caller.require_sight_of(firm)
        run.firm_index(firm)
    firms = [name for name in run.spec.firms if caller.sees(name) and firm in (None, name)]
    return intake.withdraw(run, period_label(period), firms)


@router.post("/runs/{id}/corrections", status_code=202)
def correct_rows(run: ThisRun, caller: Asker, body: _RowOrBatch) -> Receipt:
    """Replace whole rows of settled periods. The firms learn again; advice once given stays."""
    return correct(run, _rows(run, caller, body))


@router.get("/runs/{id}/corrections")
def read_corrections(run: ThisRun, caller: Asker) -> list[Correction]:
    """Every corrected row with what it replaced, oldest first."""
    return [each for each in corrections_of(run) if caller.sees(each.firm)]


@router.post("/runs/{id}/close", status_code=202, dependencies=OPERATOR_ONLY)
def close_period(run: ThisRun, closing: Annotated[Closing | None, CONCISE] = None) -> Receipt:
    """Settle an open period without the firms that have not reported."""
    period = closing.period if closing else None
    return intake.close(run, None if period is None else period_label(period))


def _require_writing(caller: Caller) -> None:
    if not (caller.is_operator or caller.firm):
        raise ForbiddenError("this token is read-only")


def _require_own(caller: Caller, firms: Iterable[str]) -> None:
    if not all(map(caller.sees, firms)):
        raise ForbiddenError("this token may push only its own firm's rows")


def _rows(run: RunLog, caller: Caller, body: Any) -> list[FeedRow | PlannedRow]:
    _require_writing(caller)
    batch = body if isinstance(body, list) else [body]
    if len(batch) > MAX_ROWS_PER_PUSH:
        raise InputError(f"a push takes at most {MAX_ROWS_PER_PUSH:,} rows, got {len(batch):,}")
    if any(isinstance(row, dict) and len(row) > _MOST_KEYS for row in batch):
        raise InputError(
            f"a row has over {_MOST_KEYS} keys; it takes {', '.join(_ROW['properties'])}"
        )
    rows = parse_rows(batch, caller.firm or intake.lone_firm(run))
    _require_own(caller, (row.firm for row in rows))
    return rows


def _add_file(
    run: RunLog, caller: Caller, file: IO[bytes], given: dict[str, Any], closes: bool
) -> Receipt:
    origin, own = run.spec.file or FileOrigin(), caller.firm or intake.lone_firm(run)
    with ExitStack() as stack:

        def read(options: dict[str, Any]) -> tuple[Contents, Iterator[str]]:
            return stack.enter_context(read_upload(file, parse_options(options)))

        try:
            contents, periods = read(options := origin.detected | origin.options | given)
        except TooLargeError:
            raise
        except InputError:  # It may have been saved with other dates or another decimal mark.
            contents, periods = read(options := origin.options | given)
        if contents.firms == [LONE_FIRM] != [own] and LONE_FIRM not in run.spec.firms:
            contents, periods = read(options | {"firm_name": own})
        _require_own(caller, contents.firms)
        if unknown := sorted(set(contents.firms) - set(run.spec.firms)):
            raise InputError(
                f"the run has no firm {listed(unknown)}: leave it out with ignore_firms, or fork "
                "the run with new_firms and add the file to the fork"
            )
        receipt = add_periods(
            run,
            map(Period.model_validate_json, periods),
            contents.coming,
            closes=closes,
            zeros=run.spec.firms if closes and contents.gaps_are_zero else (),
        )
    receipt.notes += contents.warnings
    return receipt
