"""`firmtwin sweep`: a scenario over a grid of settings and many seeds."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.table import Table

from firmtwin.cli import console
from firmtwin.cli.console import err, number, with_progress
from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_SEED
from firmtwin.market.scenarios import load_scenario
from firmtwin.sweep import build_grid, run_sweep, summarise
from firmtwin.sweep.files import check_destination, journal_path, write_rows
from firmtwin.sweep.journal import Journal
from firmtwin.sweep.results import Estimate, Summary, run_rows, summary_rows
from firmtwin.sweep.runner import MAX_ROWS
from firmtwin.sweep.task import Finished

_SHOWN = {"profit": 1, "production": 1, "stock_error": 2}
"""The measures of the printed summary, with their decimals."""
_MOST_FIRMS_SHOWN = 4
_MOST_ROWS_SHOWN = 200


def sweep(
    scenario: Annotated[str, typer.Argument(help="A shipped name, such as duopoly, or a file.")],
    out: Annotated[Path, typer.Option(help="A row per run and firm: .csv, .json or .jsonl.")],
    seeds: Annotated[int, typer.Option(min=1, max=MAX_ROWS, help="Runs at each point.")] = 10,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=V1,V2",
            help="Values to try; repeat it for a grid. Keys: rounds, market.max_price, unit_cost "
            "(every firm), firms.firm-1.model, options.horizon, firms (how many), and so on.",
        ),
    ] = None,
    first_seed: Annotated[int, typer.Option(min=0, max=MAX_SEED)] = 0,
    rounds: Annotated[int | None, typer.Option(help="In place of the scenario's.")] = None,
    model: Annotated[str | None, typer.Option(help="One model for every firm.")] = None,
    scale_market: Annotated[
        bool, typer.Option("--scale-market", help="Grow the market with --set firms=...")
    ] = False,
    summary: Annotated[Path | None, typer.Option(help="Every mean, with its interval.")] = None,
    workers: Annotated[
        int | None, typer.Option("--workers", "--jobs", "-j", help="One per core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Run a scenario over a grid of settings and seeds. The same command resumes a sweep."""
    base = load_scenario(scenario).overridden(rounds=rounds, model=model)
    points = build_grid(base, settings or [], scale_market=scale_market)
    rows_file = check_destination(out)
    summary_file = check_destination(summary) if summary else None
    files = [Path(os.path.realpath(scenario)), rows_file, journal_path(rows_file), summary_file]
    if len(set(files)) < len(files):
        raise InputError("the scenario, --out and --summary must be different files")
    # joblib warns of the runs that an interruption cancels, which is no news to the user.
    warnings.filterwarnings("ignore", module="joblib")

    with Journal(journal_path(rows_file)) as journal:
        try:
            runs = run_sweep(
                points,
                range(first_seed, first_seed + seeds),
                workers=workers,
                scheduler=scheduler,
                journal=journal,
                watcher=_show_progress,
            )
        except BaseException:
            if journal.finished:
                err.print(f"{len(journal.finished):,} runs are kept; the same command resumes.")
            raise
        summaries = list(summarise(runs))
        write_rows(rows_file, run_rows(runs))
        if summary_file:
            write_rows(summary_file, summary_rows(summaries))
        journal.discard()
    _report(summaries, seeds)
    err.print(f"Wrote {sum(len(run.firms) for run in runs):,} rows to {out}", soft_wrap=True)


def _show_progress(results: Iterable[Finished], to_do: int, reused: int) -> Iterable[Finished]:
    if reused:
        err.print(f"Resuming: {reused:,} runs are done, {to_do:,} to go.")
    return with_progress(results, to_do, "Runs")


def _report(summaries: list[Summary], seeds: int) -> None:
    shown = [
        summary
        for summary in summaries
        if (summary.firm is None) == (len(summary.point.scenario.firms) > _MOST_FIRMS_SHOWN)
    ]
    if len(shown) > _MOST_ROWS_SHOWN:
        err.print(f"The first {_MOST_ROWS_SHOWN} of {len(shown):,} lines; --summary has them all.")
    title = f"Means over {seeds:,} seeds, with 95% intervals" if seeds > 1 else "One seed"
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in (*shown[0].point.settings, "firm"):
        table.add_column(heading, overflow="fold")
    for measure in _SHOWN:
        table.add_column(measure.replace("_", " "), justify="right", no_wrap=True)
    for summary in shown[:_MOST_ROWS_SHOWN]:
        firm = summary.firm or f"mean of {len(summary.point.scenario.firms)}"
        figures = (_figure(summary.estimates[m], decimals) for m, decimals in _SHOWN.items())
        table.add_row(*summary.point.settings.values(), firm, *figures)
    if not console.out.is_terminal:
        console.out.width = 1000  # In a file or a pipe, each result stays on one line.
    console.out.print(table)


def _figure(estimate: Estimate, decimals: int) -> str:
    if estimate.mean is None or estimate.high is None:
        return number(estimate.mean, decimals)
    mean, margin = estimate.mean, estimate.high - estimate.mean
    if 0 < abs(mean) < 0.1:
        return f"{mean:.2g} +/- {margin:.2g}"
    return f"{mean:,.{decimals}f} +/- {margin:,.{decimals}f}"
