"""`firmtwin fit`: the market behind a file."""

from pathlib import Path
from typing import Annotated

import typer

from firmtwin.cli import console
from firmtwin.cli.file_options import FileArgument, firm_table
from firmtwin.cli.firm_options import FeedArguments, with_feed_options
from firmtwin.core.wording import amount
from firmtwin.market.fitted.assumptions import Assumptions, drivers_with
from firmtwin.market.fitted.market_fit import FirmFit, MarketFit
from firmtwin.market.fitted.regression import Estimate
from firmtwin.market.scenarios.schema import Varying
from firmtwin.runs.fitting import check_out, fit_feed

_MOST_ROWS = 40
"""A screenful. `--json` has every firm."""


@with_feed_options
def fit(
    file: FileArgument,
    instrument: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="A column that moves the price but not the demand."),
    ] = None,
    elasticity: Annotated[
        float | None, typer.Option(metavar="E", help="Your own figure instead, such as -1.5.")
    ] = None,
    calendar: Annotated[
        bool | None,
        typer.Option(
            help="Allow for the trend and the season. On, unless you name an instrument.",
            show_default=False,
        ),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="The fit as one JSON object.")] = False,
    out: Annotated[
        Path | None, typer.Option(help="Write a scenario for `run` and `sweep`: .toml or .json.")
    ] = None,
    *,
    given: FeedArguments,
) -> None:
    """Learn the market behind a file: how sales answer prices, its seasons, and its rivals."""
    assumptions = Assumptions.of(instrument, elasticity, calendar)
    check_out(out, file, given.firms_file)
    drivers = drivers_with(given.options.drivers, instrument)
    given = given._replace(options=given.options.model_copy(update={"drivers": drivers}))
    found = fit_feed(given.load(file), assumptions, out)
    if json:
        print(found.model_dump_json())
        return
    _print_market(found)
    _print_firms(found)
    for note in found.notes:
        console.out.print(note)
    if out:
        console.out.print(f"Wrote the scenario to {out}. Play it with: firmtwin run {out}")


def _print_market(found: MarketFit) -> None:
    lines = [f"Elasticity of total sales to the price: {_interval(found.elasticity)}."]
    if found.elasticity and found.periods:
        strength = f" (first-stage F = {amount(f)})" if (f := found.first_stage_f) else ""
        lines += [
            f"Method: {found.method}{strength}, on {found.periods:,} periods in logs.",
            f"Controls: {', '.join(found.controls) or 'none'}. Intervals hold 95%.",
        ]
    elif found.elasticity:
        lines.append(f"Method: {found.method}.")
    today = f"Today's level: sales of {amount(found.sales)}"
    lines.append(f"{today} at a price of {amount(found.price)}." if found.price else f"{today}.")
    if found.max_price:
        slope = amount(found.curve_slope())
        lines.append(
            f"Demand line there: price = {amount(found.max_price)} - {slope} x total sales."
        )
    if found.prices == "one":
        lines.append(
            f"The price's season: {_season(found)}. Its noise: {found.noise:.0%} a period."
        )
    for line in lines:
        console.out.print(line, soft_wrap=True)


def _print_firms(found: MarketFit) -> None:
    priced = ["price", "own\nelasticity", "cross\nelasticity"] if found.prices == "own" else []
    rivals = ["answers\nrivals"] * (len(found.firms) > 1)
    table = firm_table("sales", *priced, "season", "noise", *rivals)
    largest = sorted(found.firms, key=lambda name: -found.firms[name].sales)[:_MOST_ROWS]
    for name in sorted(largest):
        firm = found.firms[name]
        cells = [_with_margin(e) for e in (firm.own_elasticity, firm.cross_elasticity)]
        cells = [console.number(firm.price, 2), *cells] if priced else []
        cells += [_season(firm), f"{firm.noise:.0%}"] + [_behaviour(firm)] * len(rivals)
        table.add_row(name, console.number(firm.sales), *cells)
    console.out.print(table)
    if len(largest) < len(found.firms):
        console.out.print(f"These are the {_MOST_ROWS} best sellers; --json has them all.")
    methods = [firm.method for firm in found.firms.values() if firm.own_elasticity]
    for method in dict.fromkeys(methods):
        console.out.print(f"Own elasticities ({methods.count(method)}): {method}.")
    if any(firm.behaviour.reaction for firm in found.firms.values()) and priced:
        console.out.print("A firm that answers its rivals follows that share of their price moves.")


def _with_margin(estimate: Estimate | None) -> str:
    if estimate is None:
        return "unknown"
    margin = estimate.value - (estimate.low or 0)
    return f"{estimate.value:.2f}" + f" ±{margin:.2f}" * (margin > 0)


def _interval(estimate: Estimate | None) -> str:
    if estimate is None:
        return "unknown"
    ends = f" ({estimate.low:.2f} to {estimate.high:.2f})" if estimate.low != estimate.high else ""
    return f"{estimate.value:.2f}{ends}"


def _season(varying: Varying) -> str:
    if not varying.season:
        return "none"
    low, high = min(varying.season) - 1, max(varying.season) - 1
    return f"{low:+.0%} to {high:+.0%} over {len(varying.season)}"


def _behaviour(firm: FirmFit) -> str:
    behaviour = firm.behaviour
    follows = f"{behaviour.reaction:+.0%}" if behaviour.reaction else "not seen"
    return behaviour.model or follows
