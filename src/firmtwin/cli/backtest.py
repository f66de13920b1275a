"""`firmtwin backtest`: what following the advice would have cost."""

from collections.abc import Mapping
from functools import partial
from json import dumps
from textwrap import fill
from typing import Annotated, Any

import typer

from firmtwin.advice.backtest_results import ADVICE, RECORDED
from firmtwin.advice.backtesting import backtest_loaded, check_request
from firmtwin.advice.figures import figure
from firmtwin.advice.production_plan import extent_of
from firmtwin.cli.advice import MOST_FIRMS, print_lines, print_list, print_table
from firmtwin.cli.console import with_progress
from firmtwin.cli.file_options import FileArgument, firm_table
from firmtwin.cli.firm_options import FeedArguments, with_feed_options

_Policies = Mapping[str, Mapping[str, Any]]


@with_feed_options
def backtest(
    file: FileArgument,
    periods: Annotated[
        int | None,
        typer.Option(help="How many last periods to test: by default three quarters, up to 104."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="The result as one JSON object.")] = False,
    seed: Annotated[int, typer.Option(help="The same seed gives the same result.")] = 0,
    *,
    given: FeedArguments,
) -> None:
    """Follow the advice against the recorded demand, beside the usual rules."""
    check_request(periods, seed)
    result = backtest_loaded(
        given.load(file), periods, seed, partial(with_progress, label="Series")
    )
    if json:
        print(dumps(result, ensure_ascii=False))
        return
    firms, policies = result["firms"], result["policies"]
    extent = extent_of(len(firms), result["periods"], result["first_period"], result["last_period"])
    print_lines(f"Back-test of {extent}.", *_verdicts(policies), "")
    _print_policies(policies)
    if len(firms) > 1:
        _print_firms(firms)
    print_list("Assumptions", result["assumptions"], most=24)


def _verdicts(policies: _Policies) -> list[str]:
    costs = {name: own["cost"] for name, own in policies.items()}
    best = min((name for name in costs if name not in (ADVICE, RECORDED)), key=costs.__getitem__)
    others = {
        f"the best rule ({best})": costs[best],
        f"{RECORDED}, whose lost sales the file cannot show": costs.get(RECORDED),
    }
    return [
        f"The advice would have cost {_compared(costs[ADVICE], cost)} {name}."
        for name, cost in others.items()
        if cost is not None
    ]


def _compared(own: float, other: float) -> str:
    if abs(own - other) <= 0.005 * other:
        return "the same as"
    share = f" ({abs(own / other - 1):,.0%})" if other else ""
    return f"{figure(abs(own - other))}{share} {'less' if own < other else 'more'} than"


def _print_policies(policies: _Policies) -> None:
    columns = {
        "cost": ("cost", figure),
        "profit": ("profit", figure),
        "fill_rate": ("demand\nmet", "{:.1%}".format),
        "lost_sales": ("lost\nsales", figure),
        "mean_stock": ("mean\nstock", figure),
        "wasted": ("wasted", figure),
    }
    for key in ("profit", "fill_rate", "wasted"):
        if not any(own[key] for own in policies.values()):
            del columns[key]
    table = firm_table(*(heading for heading, _ in columns.values()))
    table.columns[0].header = "policy"
    for name, own in policies.items():
        table.add_row(name, *(shown(own[key]) for key, (_, shown) in columns.items()))
    print_table(table)


def _print_firms(firms: Mapping[str, _Policies]) -> None:
    shown = sorted(firms, key=lambda name: -firms[name][ADVICE]["cost"])[:MOST_FIRMS]
    names = list(dict.fromkeys(policy for name in shown for policy in firms[name]))
    print_lines("", "Cost by series" + (f", the {len(shown)} highest" * (len(shown) < len(firms))))
    table = firm_table(*(fill(name, 9) for name in names))
    for name in shown:
        table.add_row(name, *(figure(firms[name].get(policy, {}).get("cost")) for policy in names))
    print_table(table)
