"""Turns the rarer shapes into a long or a wide table: periods across, and a row per figure."""

from collections.abc import Iterable

from firmtwin.errors import InputError
from firmtwin.feeds.files.dates import could_be_period
from firmtwin.feeds.files.grid import Cell, cell_text, filled_down
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.table import Table, has_numbers
from firmtwin.feeds.files.vocabulary import (
    PERIOD_ROLES,
    is_summary,
    mentions_price,
    role_of,
    words_of,
)
from firmtwin.feeds.rows import FIGURES
from firmtwin.feeds.wording import listed, quoted

_VALUE_HEADERS = [("value",), ("amount",), ("wert",), ("obs", "value")]


def has_periods_across(table: Table, options: ReadOptions) -> bool:
    """Whether most headers are periods. Beside a price column they are firms known by number."""
    if options.layout:
        return options.layout == "across"
    headers = [header for header in table.headers[1:] if header]
    if any(mentions_price(header) or header == options.price_column for header in headers):
        return False
    periods = sum(map(could_be_period, headers))
    return periods > 1 and 2 * periods >= len(headers)


def turned(table: Table, options: ReadOptions) -> Table:
    """A wide table from one with a column per period and a row per firm, or per firm and figure."""
    start = next((i for i, h in enumerate(table.headers) if i and could_be_period(h)), None)
    if start is None:
        raise InputError(f"no header is a period; found {listed(table.headers)}")
    firm, figure = _label_columns(table, options, start)
    periods = [i for i in range(start, len(table.headers)) if _holds_a_period(table, i)]
    header = [table.headers[i] for i in periods]
    names = table.column(firm)
    labels = table.column(figure) if figure is not None else []
    if figure is not None:
        names, labels = (
            (filled_down(names), labels) if firm < figure else (names, filled_down(labels))
        )
    kept, firms, figures, heading = [], [], [], ""
    for index, row in enumerate(table.rows):
        cells = [row[i] if i < len(row) else "" for i in periods]
        if not has_numbers(cells) or list(map(cell_text, cells)) == header:
            title = next(filter(None, map(cell_text, row)))
            heading = title if role_of(title) in (*FIGURES, "revenue") else heading
            continue
        kept.append((table.row_name(index), cells))
        firms.append(cell_text(names[index]))
        figures.append(cell_text(labels[index]) if labels else heading)
    if not kept:
        raise InputError("there are no rows of numbers below the periods")
    corner = table.headers[0]
    if any(figures) and not labels and role_of(corner) in FIGURES:
        figures = [text or corner for text in figures]
    return Table(
        headers=[
            corner if role_of(corner) in PERIOD_ROLES else "period",
            *map(_head, firms, figures),
        ],
        rows=list(zip(header, *(cells for _, cells in kept), strict=True)),
        row_name=lambda i: table.column_name(periods[i]),
        column_names=["in the header", *(name for name, _ in kept)],
    )


def _holds_a_period(table: Table, index: int) -> bool:
    """A header with a digit counts even if unreadable, so that it is reported and not dropped."""
    header = table.headers[index]
    if not header and table.is_numeric(index):
        raise InputError(f"{table.column_name(index)} has numbers, but no period above them")
    if any(is_summary(word) or word in ("change", "percent", "vs") for word in words_of(header)):
        return False
    return could_be_period(header) or any(map(str.isdigit, header))


def _label_columns(table: Table, options: ReadOptions, start: int) -> tuple[int, int | None]:
    """The columns that name the firm and the figure."""
    figure = next((i for i in range(start) if _figures_in(table.column(i))), None)
    others = [i for i in range(start) if i != figure and table.sample(i)]
    if options.firm_column:
        firm = table.find(options.firm_column, "firm_column")
        return firm, None if figure == firm else figure
    if figure is not None and not _all_figures(table.sample(figure)):
        return figure, None  # The firms' own column, with a row for the price.
    for roles in (("firm",), ("entity",)):
        if named := [i for i in others if role_of(table.headers[i]) in roles]:
            return named[0], figure
    texts = [i for i in others if not table.is_numeric(i)] or others
    return (texts[0], figure) if texts else (figure or 0, None)


def _figures_in(cells: Iterable[Cell]) -> set[str | None]:
    return {role_of(cell_text(cell)) for cell in set(cells)} & set(FIGURES)


def _all_figures(cells: list[Cell]) -> bool:
    """Whether a column names figures, and not firms with the price among them."""
    return 2 * sum(role_of(cell_text(cell)) in FIGURES for cell in cells) > len(cells)


def _head(firm: str, figure: str) -> str:
    """One header for a firm's figure, in a form that a wide table may have too."""
    if not figure or not firm or role_of(firm) in FIGURES:
        return firm or figure
    role = role_of(figure)
    return f"{role} of '{firm}'" if role in FIGURES else f"{firm} {figure} value"


def unstacked(table: Table) -> Table | None:
    """A long table from one with a row per figure: period, firm, measure, value."""
    values = [i for i, header in enumerate(table.headers) if words_of(header) in _VALUE_HEADERS]
    if len(values) != 1 or any(role_of(header) == "sales" for header in table.headers):
        return None
    columns = range(len(table.headers))
    measure = next((i for i in columns if len(_figures_in(table.sample(i))) > 1), None)
    if measure is None:
        return None
    roles = (*PERIOD_ROLES, "firm", "entity")
    keys = [i for i in columns if i != measure and role_of(table.headers[i]) in roles]
    if not keys:
        return None
    names = list(dict.fromkeys(map(cell_text, table.column(measure))))
    names = [name for name in names if role_of(name) in FIGURES or mentions_price(name)]
    found: dict[tuple[Cell, ...], tuple[int, dict[str, Cell]]] = {}
    cells = zip(
        table.column(measure), table.column(values[0]), *map(table.column, keys), strict=True
    )
    for index, (name, value, *key) in enumerate(cells):
        if (name := cell_text(name)) in names:
            own = found.setdefault(tuple(key), (index, {}))[1]
            if own.setdefault(name, value) != value:
                raise InputError(f"{table.row_name(index)}: a second value for {quoted(name)}")
    firsts = [first for first, _ in found.values()]
    return Table(
        headers=[*(table.headers[i] for i in keys), *names],
        rows=[(*key, *(own.get(name, "") for name in names)) for key, (_, own) in found.items()],
        row_name=lambda i: f"the figures that start at {table.row_name(firsts[i])}",
    )
