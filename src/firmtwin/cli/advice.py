"""What an analyst reads in the terminal: the plan, its grounds, and a replay's scorecard."""

from collections.abc import Sequence

from rich.table import Table

from firmtwin.advice.figures import counted, figure
from firmtwin.advice.production_plan import FirmPlan, ProductionPlan, stated_once
from firmtwin.cli.console import out
from firmtwin.cli.file_options import firm_table
from firmtwin.runs.scorecard import ForecastScore, Scorecard

MOST_FIRMS = 20
_MOST_ROWS = 60
_MOST_LINES = 12
"""Of each list. With the two limits above, a plan of any size fills about two screens."""


def print_plan(plan: ProductionPlan, rest: str) -> None:
    """The table, then the notes, reasons and assumptions. `rest` says where the others are."""
    print_lines(plan.basis(), *plan.caveats, *plan.common_notes)
    room = min(max(_MOST_ROWS // len(plan.lines), 1), MOST_FIRMS)
    # Hundreds of slow movers with a note must not crowd out the best sellers.
    noted = [firm for firm in plan.advised if plan.own_notes(firm)]
    others = plan.advised[len(noted) :]
    shown = (noted[: max(room - len(others), (room + 1) // 2)] + others)[:room]
    if shown:
        print_lines("", plan.title())
        print_table(_plan_table(plan, shown))
    if len(shown) < len(plan.advised):
        print_lines(
            f"That is {len(shown)} of {counted(len(plan.advised), 'series')}: some that "
            f"need attention, then the largest. {rest}."
        )
    attention = stated_once((firm.firm, plan.own_notes(firm)) for firm in plan.advised)
    print_list("Needs attention", attention)
    if len(plan.advised) <= _MOST_LINES:
        print_list("Why", stated_once((f.firm, [f.reason]) for f in shown if f.reason))
    unadvised = stated_once((firm.firm, firm.notes) for firm in plan.unadvised)
    print_list(f"No advice for {counted(len(plan.unadvised), 'series')}", unadvised, most=5)
    print_list("Assumptions", plan.assumptions())


def print_lines(*lines: str) -> None:
    """Left for the terminal to wrap, so that a sentence stays on one line in a file."""
    for line in lines:
        out.print(line, soft_wrap=True)


def print_list(heading: str, lines: Sequence[str], most: int = _MOST_LINES) -> None:
    """The first few lines under their heading, or nothing if there are none."""
    if lines:
        print_lines("", heading, *(f"- {line}" for line in lines[:most]))
    if more := len(lines[most:]):
        print_lines(f"- and {more:,} more")


def print_table(table: Table) -> None:
    """A figure is never broken: a terminal folds the names, and a file takes the whole width."""
    table.show_edge = False
    for column in table.columns[1:]:
        column.min_width = max((len(str(cell)) for cell in column.cells), default=0)
    natural = out.measure(table, options=out.options.update_width(1000)).maximum
    figures = natural - max(len(str(cell)) for cell in [*table.columns[0].cells, "firm"])
    table.width = min(natural, max(out.width, figures + 16)) if out.is_terminal else natural
    width, out.width = out.width, max(table.width, out.width)
    out.print(table)
    out.width = width


def _plan_table(plan: ProductionPlan, firms: Sequence[FirmPlan]) -> Table:
    headings, cells = plan.table(firms)
    # On a screen the lines stand under their firm, to fit. In a file each line is whole.
    is_nested = len(plan.lines) > 1 and out.is_terminal
    leads = [] if is_nested else plan.lines[0]
    table = firm_table(*leads, *(text.replace(" ", "\n") for text in headings))
    for firm, rows in zip(firms, cells, strict=True):
        if is_nested:
            table.add_row(firm.firm, style="bold")
        for line, row in zip(plan.lines, rows, strict=True):
            labels = [" ".join(["", *line.values()])] if is_nested else [firm.firm, *line.values()]
            table.add_row(*labels, *row)
    return table


def print_scorecard(card: Scorecard) -> None:
    """The forecasts' errors beside those of the last value."""
    print_lines(
        "",
        "Scorecard: each forecast was made one period ahead",
        "error: mean absolute error; ratio: to that of 'same as last period' (below 1 is",
        "better); held: how often the 80% interval held the outcome",
    )
    table = firm_table(
        *(f"{a}\n{b}" for a in ("price", "sales") for b in ("error", "ratio", "held"))
    )
    if len(card.firms) <= MOST_FIRMS:
        for name, scores in card.firms.items():
            table.add_row(name, *_score(scores.price), *_score(scores.sales))
    if len(card.firms) > 1:
        table.add_row("all firms", *_score(card.overall.price), *_score(card.overall.sales))
    print_table(table)


def _score(score: ForecastScore) -> tuple[str, str, str]:
    held = "-" if score.coverage is None else f"{score.coverage:.0%}"
    error = None if score.error is None else round(score.error, 12)  # Float noise is no error.
    return figure(error), figure(score.ratio, 2), held
