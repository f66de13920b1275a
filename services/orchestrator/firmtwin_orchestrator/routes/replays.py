"""Runs on an uploaded file."""

from typing import IO, Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field
from pydantic_core import from_json

from firmtwin.core.errors import InputError
from firmtwin.core.fields import Name
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.feeds.files import ReadOptions
from firmtwin.market.scenarios.schema import ModelName
from firmtwin.runs.firm_settings import firm_settings, parse_settings
from firmtwin.runs.profiles import FirmSettings
from firmtwin.service.process import Service
from firmtwin.store.spec import SOURCE_NAME, LiveFeed, Seconds
from firmtwin.web.access import OPERATOR_ONLY
from firmtwin.web.app import ThisService
from firmtwin.web.schemas import Run
from firmtwin.web.uploads import FILE_BODY, read_upload, received_file
from firmtwin_orchestrator.requests import RunOptions, Seed
from firmtwin_orchestrator.starting import start_feed
from firmtwin_orchestrator.status import describe

router = APIRouter(tags=["feeds"])


class ReplayQuery(ReadOptions, RunOptions):
    """How to read the file, what is known of the firms, and whether rows will follow."""

    seed: Seed = 0
    model: ModelName | None = Field(None, description="By default adaptive.")
    unit_cost: float | None = None
    capacity: float | None = None
    max_production: float | None = None
    holding_cost: float | None = None
    analysis_cost: float | None = None
    lead_time: int | None = None
    min_lot: float | None = None
    lot_size: float | None = None
    shelf_life: int | None = None
    service_level: float | None = None
    firms: str | None = Field(None, description='Per firm, as JSON: {"a": {"unit_cost": 4}}.')

    live: bool = Field(False, description="After the file, wait for more rows.")
    source: Annotated[str, Field(pattern=SOURCE_NAME)] | None = Field(
        None, description="After the file, read this source of the operator's."
    )
    new_firms: list[Name] = Field([], description="Firms that the live rows will add.")
    period_deadline: Seconds | None = Field(
        None, description="A live period closes this many seconds after its first row."
    )
    silent_after: Seconds | None = Field(
        None, description="Seconds until the feed shows as silent."
    )

    def live_feed(self) -> LiveFeed | None:
        """How the run takes the rows after the file, if it does."""
        given = {
            "source": self.source,
            "deadline": self.period_deadline,
            "silent_after": self.silent_after,
        }
        given = {name: value for name, value in given.items() if value is not None}
        if self.live or self.source:
            return LiveFeed.model_validate(given)
        if given or self.new_firms:
            raise InputError("new_firms, period_deadline and silent_after need live=true")
        return None

    def per_firm(self) -> dict[str, Any]:
        """The settings of single firms."""
        try:
            settings = from_json(self.firms or "{}")
        except ValueError as error:
            raise InputError(f"firms: not valid JSON: {error}") from None
        if not isinstance(settings, dict):
            raise InputError('firms: give an object such as {"a": {"unit_cost": 4}}')
        return settings


@router.post("/replays", status_code=201, dependencies=OPERATOR_ONLY, openapi_extra=FILE_BODY)
async def start_replay(
    request: Request, query: Annotated[ReplayQuery, Query()], service: ThisService
) -> Run:
    """Start a run on the file in the body: CSV, TSV, xlsx, JSON or JSON Lines."""
    async with received_file(request) as file:
        return await run_in_threadpool(_start, file, query, service)


def _start(file: IO[bytes], query: ReplayQuery, service: Service) -> Run:
    given = {name: getattr(query, name, None) for name in FirmSettings.model_fields}
    defaults = parse_settings({name: value for name, value in given.items() if value is not None})
    live, per_firm = query.live_feed(), query.per_firm()
    with read_upload(file, ReadOptions(**query.part(ReadOptions))) as (contents, periods):
        if len(firms := {*contents.firms, *query.new_firms}) > MAX_FIRMS:
            raise InputError(f"new_firms: a run has at most {MAX_FIRMS:,} firms")
        log = start_feed(
            service.client,
            firm_settings(sorted(firms), defaults, per_firm, contents.settings),
            query,
            seed=query.seed,
            live=live,
            rounds=None if live else contents.periods,
            periods=periods,
            file=contents,
        )
    return describe(log)
