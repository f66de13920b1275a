"""`firmtwin replay`: the twin on a file of real data, period by period."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from firmtwin.advice.advising import PlanRequest, plan_loaded
from firmtwin.cli import console
from firmtwin.cli.advice import print_plan, print_scorecard
from firmtwin.cli.file_options import FileArgument
from firmtwin.cli.firm_options import FeedArguments, with_feed_options
from firmtwin.cli.rounds_file import written
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.runs.records import RoundRecord
from firmtwin.runs.replay import feed_twin, replay_periods
from firmtwin.runs.scorecard import score


@with_feed_options
def replay(
    file: FileArgument,
    json: Annotated[bool, typer.Option("--json", help="One round record a line.")] = False,
    out: Annotated[
        Path | None, typer.Option(help="Also write the rounds as .csv or .jsonl.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(hidden=True, help="CSV under any name.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same records.")] = 0,
    *,
    given: FeedArguments,
) -> None:
    """Follow a file of real sales period by period, score the forecasts, and advise."""
    loaded = given.load(file, MAX_FIRMS)
    feed = loaded.feed
    records: Iterable[RoundRecord] = replay_periods(feed_twin(loaded.settings, seed), feed.periods)
    if out:
        records = written(records, out, feed.firms, [file, given.firms_file])
    if csv:
        records = written(records, csv, feed.firms, [file, given.firms_file, out], as_csv=True)
    if not (json and console.out.is_terminal):  # There the lines themselves show the progress.
        records = console.with_progress(records, len(feed.periods), "Periods")
    if json:
        for record in records:
            print(record.model_dump_json())
    else:
        card = score(records)
        plan = plan_loaded(file, loaded, PlanRequest(seed=seed))
        print_plan(plan, "`firmtwin advise --out plan.xlsx` gives all")
        print_scorecard(card)
