"""What thinning would lose: each firm's sums and detected changes, over every round."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field
from pydantic_core import from_json

from firmtwin.firm.interface import Event
from firmtwin.web.access import Asker
from firmtwin.web.app import ThisRun
from firmtwin_orchestrator.routes.records import FirstRound
from firmtwin_orchestrator.routes.series import FIRM_ROUNDS_PER_REPLY, StopRound

router = APIRouter(tags=["dashboard"])

_MOST_CHANGES = 100


class DetectedChange(Event):
    """An event, and when it was detected."""

    round: int
    period: str | None


class Sum(BaseModel):
    """The sum of a figure over the rounds in which it is known."""

    total: float | None = None
    rounds: int = 0

    def add(self, value: float | None) -> None:
        """An unknown value is left out, and is no zero."""
        if value is not None:
            self.total, self.rounds = (self.total or 0) + value, self.rounds + 1


class FirmTotals(BaseModel):
    """One firm over a range of rounds."""

    production: Sum = Sum()
    sales: Sum = Sum()
    profit: Sum = Sum()
    analyses: int = 0
    missed: int = Field(0, description="Rounds whose deadline the firm missed.")
    changes: int = 0
    latest_changes: list[DetectedChange] = Field([], description=f"At most {_MOST_CHANGES}.")


class Totals(BaseModel):
    """The rounds from `start` up to `stop`."""

    start: int
    stop: int = Field(description="Where this reply stopped. Ask again from here for the rest.")
    firms: dict[str, FirmTotals]


@router.get("/runs/{id}/totals")
def read_totals(
    run: ThisRun, caller: Asker, start: FirstRound = 0, stop: StopRound = None
) -> Totals:
    """Sums and detected changes. A long range comes in several replies, which add up."""
    done, page = run.state().committed, max(FIRM_ROUNDS_PER_REPLY // len(run.spec.firms), 1)
    stop = max(start, min(done if stop is None else stop, done, start + page))
    firms = {name: FirmTotals() for name in run.spec.firms if caller.sees(name)}
    for _, body in run.entries("records", start=start, stop=stop):
        record = from_json(body)
        for name in firms.keys() & record["firms"].keys():
            _add(firms[name], record["firms"][name], record)
    return Totals(start=start, stop=stop, firms=firms)


def _add(totals: FirmTotals, own: dict[str, Any], record: dict[str, Any]) -> None:
    totals.production.add(own["production"])
    totals.sales.add(own["sales"])
    totals.profit.add(own["profit"])
    if own["analysis"]:
        totals.analyses += 1
    if own["missed"]:
        totals.missed += 1
    for event in own["events"]:
        totals.changes += 1
        change = DetectedChange(**event, round=record["round"], period=record["period"])
        totals.latest_changes = [*totals.latest_changes, change][-_MOST_CHANGES:]
