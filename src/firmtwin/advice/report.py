"""The plan as one HTML file to print or send. It has no script and loads nothing."""

from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files

from firmtwin.advice.chart import sales_chart
from firmtwin.advice.figures import figure
from firmtwin.advice.production_plan import FirmPlan, ProductionPlan, stated_once

CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_MOST_ROWS = 5_000
"""About 150 printed pages. The workbook holds a longer plan."""
_MOST_LINES = 50
_LARGE_CHARTS = 8
"""Two across, these fill a page. With more firms, each gets a small chart in the table."""


def report(plan: ProductionPlan) -> str:
    """The page. Whatever came from the user's file is escaped."""
    style = files(__package__).joinpath("report.css").read_text("utf-8")
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_POLICY}">',
            _tag("title", f"{plan.title()}: {plan.source}"),
            f"<style>\n{style}</style>\n<body>",
            *_body(plan),
            "</body>\n</html>\n",
        ]
    )


def _body(plan: ProductionPlan) -> Iterator[str]:
    yield _tag("h1", plan.title())
    yield _tag("p", plan.basis(), "muted")
    yield from (_tag("p", note, "caveat") for note in [*plan.caveats, *plan.common_notes])
    yield _totals(plan)
    shown = plan.advised[: max(_MOST_ROWS // len(plan.lines), 1)]
    has_large_charts = len(shown) <= _LARGE_CHARTS
    grounds = _section("Assumptions", plan.assumptions())
    grounds += _section("How the data were read", plan.warnings)
    attention = stated_once((firm.firm, plan.own_notes(firm)) for firm in shown)
    # A long table holds the notes itself, and would bury whatever came after it.
    yield _section("Needs attention", attention) if has_large_charts else grounds
    if shown:
        yield _tag("h2", "What to make")
        yield from _table(plan, shown, has_charts=not has_large_charts)
        if left_out := len(plan.advised) - len(shown):
            yield _tag("p", f"The workbook and the CSV have {left_out:,} more series.")
        yield _tag("p", plan.LEGEND, "muted")
    if shown and has_large_charts:
        yield _tag("h2", "Sales and forecast") + _KEY + '<div class="charts">'
        for firm in shown:
            caption = _tag("b", firm.firm) + _tag("p", firm.reason or "", "muted")
            chart = sales_chart(plan, firm, is_large=True)
            yield f"<figure><figcaption>{caption}</figcaption>{chart}</figure>"
        yield "</div>"
    yield _section("No advice", stated_once((firm.firm, firm.notes) for firm in plan.unadvised))
    yield grounds * has_large_charts
    yield _tag("footer", "Made with firmtwin.", "muted")


_KEY = (
    '<p class="key"><i class="sales"></i>sales <i class="demand"></i>forecast demand '
    '<i class="band"></i>80% range <i class="make"></i>make</p>'
)


def _totals(plan: ProductionPlan) -> str:
    """Money only: the units of different products do not add up."""
    periods = [each for firm in plan.advised for each in firm.periods]
    tiles = {
        "series advised": f"{len(plan.advised):,}",
        "need attention": f"{sum(bool(plan.own_notes(firm)) for firm in plan.advised):,}",
    }
    if plan.unadvised:
        tiles["without advice"] = f"{len(plan.unadvised):,}"
    if periods and all(each.profit is not None for each in periods):
        tiles["expected profit"] = figure(sum(each.profit or 0 for each in periods))
        if plan.what_if:
            base = (each for firm in plan.advised for each in firm.base or firm.periods)
            tiles["in the base case"] = figure(sum(each.profit or 0 for each in base))
    cells = (f"<div>{_tag('b', value)}{label}</div>" for label, value in tiles.items())
    return f'<div class="totals">{"".join(cells)}</div>'


def _table(plan: ProductionPlan, firms: Sequence[FirmPlan], *, has_charts: bool) -> Iterator[str]:
    headings, cells = plan.table(firms)
    leads = ["series", *["sales and forecast"] * has_charts, *plan.lines[0]]
    head = [_tag("th", text, "text") for text in leads] + [_tag("th", text) for text in headings]
    yield f'<div class="wide"><table><thead><tr>{"".join(head)}</tr></thead>'
    spans = f'rowspan="{len(plan.lines)}"'
    for firm, rows in zip(firms, cells, strict=True):
        notes = plan.own_notes(firm)
        yield '<tbody class="attention">' if notes else "<tbody>"
        lead = f'<th scope="rowgroup" class="text" {spans}>{escape(firm.firm)}</th>'
        if has_charts:
            lead += f'<td class="text" {spans}>{sales_chart(plan, firm, is_large=False)}</td>'
        for line, row in zip(plan.lines, rows, strict=True):
            labels = [_tag("td", label, "text") for label in line.values()]
            figures = [_tag("td", text, "" if at else "made") for at, text in enumerate(row)]
            yield f"<tr>{lead}{''.join(labels + figures)}</tr>"
            lead = ""
        if notes and has_charts:
            yield f'<tr><td class="note" colspan="{len(head)}">{escape(" ".join(notes))}</td></tr>'
        yield "</tbody>"
    yield "</table></div>"


def _section(heading: str, lines: Sequence[str]) -> str:
    items = [_tag("li", line) for line in lines[:_MOST_LINES]]
    if more := len(lines[_MOST_LINES:]):
        items.append(_tag("li", f"The workbook has {more:,} more."))
    return f"{_tag('h2', heading)}<ul>{''.join(items)}</ul>" if items else ""


def _tag(name: str, text: str, kind: str = "") -> str:
    opening = f'{name} class="{kind}"' if kind else name
    return f"<{opening}>{escape(text)}</{name}>"
