"""What the HTTP API answers with, shared by the services and the client."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from firmtwin.feeds.receipt import Receipt as Receipt
from firmtwin.firm.interface import Advice, Belief, Candidate, Decision, Forecasts, Reasons
from firmtwin.store.corrections import Correction as Correction
from firmtwin.store.spec import LiveFeed, Parent

Status = Literal["running", "paused", "waiting", "finished", "failed"]
Awaited = Literal["rows", "player", "service"]


class FeedStatus(LiveFeed):
    """How a live feed is doing."""

    state: Literal["ok", "silent", "failing"]
    error: str | None
    last_row_at: datetime | None
    open_periods: list[str] = Field(description="The earliest periods that lack some firm's row.")
    set_aside: int = Field(description="Entries of the source that were no valid rows.")


class Run(BaseModel):
    """A run."""

    id: str
    name: str
    kind: Literal["simulation", "replay", "live"]
    status: Status
    rounds_done: int
    rounds: int | None = Field(description="Null for a live feed with no end.")
    revision: int = Field(0, description="Rises with each correction.")
    waiting_for: list[str] = Field(description="Firms by name, or `market` or `orchestrator`.")
    waiting_on: Awaited | None = Field(None, description="What kind of thing it waits for.")
    detail: str | None = Field(description="Why it waits, in words.")
    error: str | None = Field(description="Why it failed.")
    firms: list[str]
    agents: dict[str, str] = Field(description="The agent service of each firm.")
    seed: int | None = Field(description="Hidden from a firm's token: it gives away the demand.")
    pace: float
    deadline: float | None
    created: datetime
    parent: Parent | None
    changes: list[str] = Field([], description="What a fork changed, in words.")
    feed: FeedStatus | None
    warnings: list[str] = Field(description="What to know about the file, or a fitted market.")


class FirmBeliefs(Belief, Forecasts):
    """The advice that a firm gave for a round and why, and what it believed after the round."""

    run: str
    firm: str
    round: int | None = Field(description="Null until the first round is recorded.")
    period: str | None = None
    advice: Advice | None = None
    reasons: Reasons | None = None
    candidates: list[Candidate] = []
    next: Decision | None = Field(description="The advice for the following round.")


class ComingAdvice(BaseModel):
    """The advice for the round whose data are still to come."""

    round: int
    period: str | None = Field(None, description="The period that it is for, if that can be told.")
    pending: int = Field(
        0, description="Settled periods that it does not reflect yet, as when the run is paused."
    )
    firms: dict[str, Decision | None] = Field(description="Null while a firm is still deciding.")
