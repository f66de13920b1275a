"""`firmtwin inspect`: how a file is understood."""

from typing import Annotated

import typer
from rich.table import Table

from firmtwin.cli.console import out
from firmtwin.cli.file_options import FileArgument, firm_table, with_read_options
from firmtwin.core.wording import listed
from firmtwin.feeds.files import FileFeed, ReadOptions, Understanding, read_file
from firmtwin.feeds.rows import FIGURES

_ROWS_SHOWN = 5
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
    feed = read_file(file, options)
    read = feed.understanding
    if json:
        print(read.model_dump_json())
        return
    out.print(_facts(read))
    out.print(_firms(read))
    out.print("The first rows, as read")
    out.print(_first_rows(feed))
    for warning in read.warnings:
        out.print(f"warning: {warning}", soft_wrap=True)


def _facts(read: Understanding) -> Table:
    facts = {
        "format": read.format,
        "encoding": read.encoding,
        "delimiter": read.delimiter and repr(read.delimiter),
        "sheet": read.sheet,
        "header": read.header_row and f"row {read.header_row}",
        "layout": _LAYOUTS[read.layout],
        **{f"{field} from": listed(headers) for field, headers in read.columns.items()},
        "unobserved": ", ".join(figure for figure in FIGURES if figure not in read.columns),
        "not read": listed(read.ignored_columns),
        "decimal mark": read.decimal and repr(read.decimal),
        "date order": read.date_order,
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
    figures = [figure for figure in FIGURES if figure in read.columns]
    table = firm_table("from", "to", "rows", *(f"with\n{figure}" for figure in figures))
    for name, firm in read.firms.items():
        counts = (firm.periods, *(firm.observed[figure] for figure in figures))
        table.add_row(name, firm.first_period, firm.last_period, *(f"{n:,}" for n in counts))
    return table


def _first_rows(feed: FileFeed) -> Table:
    figures = [figure for figure in FIGURES if figure in feed.understanding.columns]
    table = firm_table("period", *figures)
    for row in [row for period in feed.periods[:_ROWS_SHOWN] for row in period.rows][:_ROWS_SHOWN]:
        # Every digit and no grouping: this is where a wrong decimal mark shows.
        values = (getattr(row, figure) for figure in figures)
        table.add_row(row.firm, row.period, *("-" if v is None else f"{v:.15g}" for v in values))
    return table
