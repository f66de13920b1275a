"""`firmtwin advise`: the plan for the coming periods."""

import sys
from functools import partial
from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from firmtwin.advice.advising import PlanRequest, plan_loaded
from firmtwin.advice.exports import check_target, format_of, save
from firmtwin.cli.advice import print_plan
from firmtwin.cli.console import err, with_progress
from firmtwin.cli.file_options import FileArgument
from firmtwin.cli.firm_options import FeedArguments, with_feed_options
from firmtwin.market.fitted.assumptions import drivers_with


@with_feed_options
def advise(
    file: FileArgument,
    periods: Annotated[int, typer.Option(help="How many coming periods to plan.")] = 1,
    what_if: Annotated[
        list[str] | None,
        typer.Option(metavar="CHANGE", help="Such as demand=-20% or Birch.price=1.99; repeatable."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="A row a line, by period and firm.")] = False,
    out: Annotated[Path | None, typer.Option(help="Save it as .xlsx, .csv or .html.")] = None,
    instrument: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="For a what-if: moves the price, but not demand."),
    ] = None,
    elasticity: Annotated[
        float | None, typer.Option(help="For a what-if: your own figure, such as -1.5.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same plan.")] = 0,
    *,
    given: FeedArguments,
) -> None:
    """Learn from a file of real sales, and plan what to make in the coming periods."""
    request = PlanRequest.of(
        periods=periods, what_if=what_if, instrument=instrument, elasticity=elasticity, seed=seed
    )
    if out:
        format_of(check_target(out, [file, given.firms_file]))
    if instrument:
        drivers = drivers_with(given.options.drivers, instrument)
        given = given._replace(options=given.options.model_copy(update={"drivers": drivers}))
    plan = plan_loaded(file, given.load(file), request, partial(with_progress, label="Series"))
    if out:
        save(plan, out)
    if json:
        sys.stdout.writelines(f"{dumps(row, ensure_ascii=False)}\n" for row in plan.rows())
    else:
        print_plan(plan, f"{out} has all" if out else "--out plan.xlsx or --json gives all")
    if out:
        err.print(f"Saved {out}", soft_wrap=True)
