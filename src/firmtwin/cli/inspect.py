"""`firmtwin inspect`: how a file is understood."""

from itertools import islice
from math import isnan
from typing import Annotated

import typer
from rich.table import Table

from firmtwin.cli.console import out
from firmtwin.cli.file_options import FileArgument, firm_table, with_read_options
from firmtwin.core.wording import listed
from firmtwin.feeds.files import FileFeed, ReadOptions, Understanding, read_feed
from firmtwin.feeds.rows import FIGURES

_ROWS_SHOWN = 5
_FIRMS_SHOWN = 40
_LAYOUTS = {
    "long": "long: a row per period and firm",
    "wide": "wide: a column per firm",
    "across": "across: a column per period",
    "stacked": "stacked: a row per period, firm and figure",
}


@with_read_options
def inspect(
    file: FileArgument,
    json: Annotated[bool, typer.Option("--json", help="As one JSON object.")] = False,
    *,
    options: ReadOptions,
) -> None:
    """Show how a file is understood, without running the twin."""
    feed = read_feed(file, options)
    read = feed.understanding
    if json:
        print(read.model_dump_json())
        return
    out.print(_facts(feed))
    out.print(_firms(read))
    out.print("The first rows, as read")
    out.print(_first_rows(feed))
    for warning in read.warnings:
        out.print(f"warning: {warning}", soft_wrap=True)


def _given(read: Understanding) -> list[str]:
    return [f for f in FIGURES if any(firm.observed[f] for firm in read.firms.values())]


def _facts(feed: FileFeed) -> Table:
    read, coming = feed.understanding, list(dict.fromkeys(row.period for row in feed.coming))
    facts = {
        "format": read.format,
        "encoding": read.encoding,
        "delimiter": read.delimiter and repr(read.delimiter),
        "sheet": read.sheet,
        "header": read.header_row and f"row {read.header_row}",
        "layout": _LAYOUTS[read.layout],
        "order lines": read.order_lines and f"{read.order_lines:,}, added up",
        "sales are": read.sales_are_money and "money",
        **{f"{field} from": listed(headers) for field, headers in read.columns.items()},
        "unobserved": ", ".join(
            figure for figure in FIGURES if figure not in {*_given(read), "revenue"}
        ),
        "not read": listed(read.ignored_columns),
        "decimal mark": read.decimal and repr(read.decimal),
        "date order": read.date_order,
        "coming": coming and f"{len(coming):,}, from {coming[0]}",
        "periods": f"{read.periods:,}, from {read.first_period} to {read.last_period}",
        "rows": f"{read.rows:,}",
    }
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for name, fact in facts.items():
        if fact:
            table.add_row(name, str(fact))
    return table


def _firms(read: Understanding) -> Table:
    figures = _given(read)
    table = firm_table("from", "to", "rows", *(f"with\n{figure}" for figure in figures))
    for name, firm in islice(read.firms.items(), _FIRMS_SHOWN):
        counts = (firm.periods, *(firm.observed[figure] for figure in figures))
        table.add_row(name, firm.first_period, firm.last_period, *(f"{n:,}" for n in counts))
    if more := max(0, len(read.firms) - _FIRMS_SHOWN):
        table.add_row(f"and {more:,} more")
    return table


def _first_rows(feed: FileFeed) -> Table:
    figures, panel = _given(feed.understanding), feed.panel
    table = firm_table("period", *figures)
    for row in panel.period.argsort(kind="stable")[:_ROWS_SHOWN]:
        # Every digit and no grouping: this is where a wrong decimal mark shows.
        values = (panel.column(figure)[row] for figure in figures)
        firm, label = panel.firms[panel.firm[row]], panel.labels[panel.period[row]]
        table.add_row(firm, label, *("-" if isnan(v) else f"{v:.15g}" for v in values))
    return table
