"""Adds a further file to a run: new rows go in, repeats change nothing, the rest is offered."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from firmtwin.core.limits import MAX_OPEN_PERIODS, MAX_OPEN_ROWS, MAX_ROWS_PER_PUSH
from firmtwin.core.wording import listed
from firmtwin.feeds.open_periods import difference
from firmtwin.feeds.receipt import DifferingRow, Receipt
from firmtwin.feeds.rows import FeedRow, Period, PlannedRow
from firmtwin.store.corrections import replace_row
from firmtwin.store.intake import Intake, change
from firmtwin.store.runlog import RunLog

_MOST_DIFFERING = MAX_ROWS_PER_PUSH // 5  # They fit into one request to /corrections.


def add_periods(
    log: RunLog,
    periods: Iterable[Period],
    coming: Sequence[PlannedRow],
    *,
    closes: bool,
    zeros: Sequence[str] = (),
) -> Receipt:
    """With `closes`, a period does not wait for the firms that the file has no row of.

    The firms in `zeros` sold nothing in a new period in which they have no row.

    A long file is stored in several atomic steps. After a fault, sending it again completes it.
    """
    total = Receipt(accepted=0, repeated=0, settled=[], open=[])
    for batch, is_last in _batches(periods):
        receipt = change(log, partial(_add, batch, coming if is_last else (), closes, zeros))
        sums = {name: getattr(total, name) + value for name, value in receipt}
        total = Receipt(**sums | {"open": receipt.open})
    if (count := len(total.differing)) > _MOST_DIFFERING:
        del total.differing[_MOST_DIFFERING:]
        total.notes.append(f"{count:,} rows differ; apply these, and send the file again for more")
    return total


def _batches(periods: Iterable[Period]) -> Iterator[tuple[list[Period], bool]]:
    batch: list[Period] = []
    rows = 0
    for period in periods:
        if len(batch) >= MAX_OPEN_PERIODS // 2 or rows >= MAX_OPEN_ROWS // 4:
            yield batch, False
            batch, rows = [], 0
        batch.append(period)
        rows += len(period.rows)
    yield batch, True


def _add(
    periods: Sequence[Period],
    coming: Sequence[PlannedRow],
    closes: bool,
    zeros: Sequence[str],
    intake: Intake,
) -> Receipt:
    feed, differing, late, last = intake.periods, [], [], None
    for period in periods:
        is_past = feed.is_past(period.label)
        if is_past and feed.sealed_rows(period.label) is None:
            late.append(period.label)
            continue
        for row in period.rows:
            held = feed.held(row)
            if held == row or not (held or is_past):
                feed.add(row)
            elif (
                held and held.partial and is_past and (period is not periods[0] or not row.partial)
            ):
                replace_row(intake, held, row)  # The run had seen only the period's first part.
            elif not (held and row.partial and not held.partial):  # It saw less than the run has.
                differing.append(_offer(held, row))
        if period.label in feed.open and not feed.is_far_off(period.label):
            last, is_partial = period.label, any(row.partial for row in period.rows)
            for firm in sorted(set(zeros) - feed.open[last].keys()):
                feed.add(FeedRow(period=last, firm=firm, sales=0, partial=is_partial))
            feed.plan(period.ahead)
    feed.plan(coming)
    receipt = intake.commit(last if closes else None)
    receipt.differing = differing
    if late:
        receipt.notes.append(f"left out {listed(late)}: later periods have already settled")
    return receipt


def _offer(held: FeedRow | None, row: FeedRow) -> DifferingRow:
    return DifferingRow(row=row, held=held, message=f"in {row.period}, {difference(held, row)}")
