"""Corrections: rows that replace those of settled periods. The replaced rows are kept."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial

from pydantic import BaseModel, Field

from firmtwin.core.errors import ConflictError, InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.receipt import Receipt
from firmtwin.feeds.rows import FeedRow, Period, PlannedRow
from firmtwin.store.intake import Intake, about_row, change
from firmtwin.store.runlog import RunLog


class Correction(BaseModel):
    """One row that was replaced."""

    period: str
    round: int
    firm: str
    old: FeedRow | None = Field(description="Null if the period had settled without the firm.")
    new: FeedRow
    at: datetime
    rounds_done: int = Field(description="The advice of the rounds before this one came earlier.")


def corrections_of(log: RunLog) -> list[Correction]:
    """A run's corrections, oldest first."""
    stored = log.client.lrange(log.keys.corrections, 0, -1)
    return [Correction.model_validate_json(each) for each in stored]


def correct(log: RunLog, rows: Sequence[FeedRow | PlannedRow]) -> Receipt:
    """Replace rows, all or none. The row of a period that is still open is simply replaced."""
    return change(log, partial(_correct, rows))


def _correct(rows: Sequence[FeedRow | PlannedRow], intake: Intake) -> Receipt:
    seen: dict[tuple[str, str], FeedRow] = {}
    for number, row in enumerate(rows, start=1):
        with about_row(number):
            if isinstance(row, PlannedRow):
                raise InputError("sales: a correction is the whole row, so it needs its sales")
            if seen.setdefault((row.period, row.firm), row) != row:
                raise InputError(f"{quoted(row.firm)} has two rows for period {row.period}")
            if row is not seen[row.period, row.firm] or (held := intake.periods.held(row)) == row:
                intake.periods.repeated += 1
            elif row.period in intake.periods.open:
                intake.periods.add(row, replace=True)
            else:
                replace_row(intake, held, row)
    return intake.commit()


def replace_row(intake: Intake, old: FeedRow | None, new: FeedRow) -> None:
    """Put the row into its sealed period, and keep the one that it replaces."""
    if (round := intake.round_of(new.period)) is None:
        raise ConflictError(
            f"the run has no period {new.period} to correct, and cannot gain one among its past"
            if intake.periods.is_past(new.period)
            else f"period {new.period} has no rows yet: POST new rows to /observations"
        )
    period = _period(intake, round)
    rows = sorted([*(r for r in period.rows if r.firm != new.firm), new], key=lambda r: r.firm)
    intake.revised[round] = period.model_copy(update={"rows": rows})
    if old and round:
        _correct_foresight(intake, round - 1, old, new)
    correction = Correction(
        period=new.period,
        round=round,
        firm=new.firm,
        old=old,
        new=new,
        at=datetime.fromtimestamp(int(time.time()), UTC),
        rounds_done=intake.state.committed,
    )
    intake.transaction.do("RPUSH", intake.log.keys.corrections, correction.model_dump_json())
    intake.corrected += 1


def _correct_foresight(intake: Intake, round: int, old: FeedRow, new: FeedRow) -> None:
    """The period before may have known the wrong figure ahead, as a file's periods do."""
    wrong = [f for f in ("price", "unit_cost", "drivers") if getattr(old, f) != getattr(new, f)]
    if not wrong:
        return
    period = _period(intake, round)
    ahead = [
        row.model_copy(
            update={f: getattr(new, f) for f in wrong if getattr(row, f) == getattr(old, f)}
        )
        if (row.period, row.firm) == (new.period, new.firm)
        else row
        for row in period.ahead
    ]
    if ahead != period.ahead:
        intake.revised[round] = period.model_copy(update={"ahead": ahead})


def _period(intake: Intake, round: int) -> Period:
    period = intake.revised.get(round) or intake.log.read_one(Period, "periods", round=round)
    if period is None:
        raise intake.log.lost(f"the period of round {round}")
    return period
