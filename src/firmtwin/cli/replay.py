"""`firmtwin replay`: the twin on a file of real data."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from firmtwin.cli import firm_options as flags
from firmtwin.cli.advice import print_advice, print_scorecard
from firmtwin.cli.console import out, with_progress
from firmtwin.cli.file_options import FileArgument, print_warnings, with_read_options
from firmtwin.core.errors import InputError
from firmtwin.feeds.files import ReadOptions, read_file
from firmtwin.runs.csv_export import csv_header, record_lines
from firmtwin.runs.firm_settings import firm_settings
from firmtwin.runs.records import RoundRecord
from firmtwin.runs.replay import feed_twin, replay_periods
from firmtwin.runs.scorecard import score


@with_read_options
def replay(
    file: FileArgument,
    json: Annotated[bool, typer.Option("--json", help="One round record a line.")] = False,
    csv: Annotated[Path | None, typer.Option(help="Also write the rounds to this file.")] = None,
    model: Annotated[str, typer.Option(help="The model of every firm.")] = "adaptive",
    seed: Annotated[int, typer.Option(help="The same seed gives the same records.")] = 0,
    unit_cost: flags.UnitCost = None,
    capacity: flags.Capacity = None,
    max_production: flags.MaxProduction = None,
    holding_cost: flags.HoldingCost = None,
    analysis_cost: flags.AnalysisCost = None,
    firms: flags.FirmsFile = None,
    option: flags.ModelOptions = None,
    *,
    options: ReadOptions,
) -> None:
    """Learn from a file of real sales, and advise each firm on the coming period."""
    amounts = {
        "unit_cost": unit_cost,
        "capacity": capacity,
        "max_production": max_production,
        "holding_cost": holding_cost,
        "analysis_cost": analysis_cost,
    }
    warnings: list[str] = []
    given = flags.given_settings(model, option, amounts, firms, options, warnings)
    feed = read_file(file, options)
    print_warnings(warnings + feed.understanding.warnings)
    twin = feed_twin(firm_settings(feed.firms, *given), seed)
    records: Iterable[RoundRecord] = replay_periods(twin, feed.periods)
    if csv:
        if csv.exists() and any(csv.samefile(read) for read in (file, firms) if read):
            raise InputError(f"--csv: {csv} is an input, and would be overwritten")
        records = _exported(records, csv, all(map(str.isascii, feed.firms)))
    if not (json and out.is_terminal):  # There the lines themselves show the progress.
        records = with_progress(records, len(feed.periods), "Periods")
    if json:
        for record in records:
            print(record.model_dump_json())
    else:
        card = score(records)
        print_advice(twin, feed.understanding)
        print_scorecard(card)


def _exported(records: Iterable[RoundRecord], path: Path, is_ascii: bool) -> Iterator[RoundRecord]:
    """Pass the records through, writing each. Excel needs a byte-order mark to show accents."""
    try:
        with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", newline="") as file:
            file.write(csv_header())
            for record in records:
                file.writelines(record_lines(record))
                yield record
    except OSError as error:
        raise InputError(f"--csv: {path}: {error.strerror}") from None
