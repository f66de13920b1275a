"""Turns the rarer shapes into a long or a wide table: periods across, and a row per figure."""

from collections.abc import Callable, Iterable, Iterator

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.column_kinds import JOINT, NAME_KINDS, kind_of
from firmtwin.feeds.files.dates import could_be_period
from firmtwin.feeds.files.grid import Cell, cell_text, filled_down
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.table import Table, has_numbers
from firmtwin.feeds.files.vocabulary import (
    FIGURE_ROLES,
    PERIOD_ROLES,
    is_index,
    is_rare,
    is_summary,
    mentions_price,
    role_of,
    words_of,
)
from firmtwin.feeds.files.wide import as_products

_COMPARISONS = ("change", "percent", "vs", "growth")
_VALUE_HEADERS = [("value",), ("amount",), ("wert",), ("obs", "value")]


def has_periods_across(table: Table, options: ReadOptions) -> bool:
    """Whether most headers are periods. Beside a price column they are firms known by number."""
    if options.layout:
        return options.layout == "across"
    headers = [header for header in table.headers if header]
    # `--price-column 4` is a row's number, though 4 may also be one of the periods across.
    is_row = (options.price_column or "").isdecimal() and table.role(0) not in PERIOD_ROLES
    is_priced = any(
        (mentions_price(h) and not is_rare(h)) or (h == options.price_column and not is_row)
        for h in headers
    )
    if is_priced:
        return False
    kinds = "".join("p" if could_be_period(header) else "-" for header in headers)
    # The first row of a file with no header has a name between its period and its figures.
    return "pp" in kinds and 2 * kinds.count("p") >= len(kinds) - 1 and not kinds.startswith("p-")


def turned(table: Table, options: ReadOptions, warnings: list[str]) -> Table:
    """A wide table from one with a column per period and a row per firm, or per firm and figure."""
    ignored = table.find_all(options.ignore_columns, "ignore_columns")
    columns = [i for i in range(len(table.headers)) if i not in ignored]
    periods = [i for i in columns if _holds_a_period(table, i)]
    others = [i for i in sorted(set(columns).difference(periods)) if table.sample(i)]
    if not periods or not others:
        lacking = "no column names the firms" if periods else "no header is a period"
        raise InputError(f"{lacking}; the headers are {listed(table.headers)}")
    firm, figure = _label_columns(table, options, others)
    if unread := [table.headers[i] for i in others if i != firm and table.is_numeric(i)]:
        warnings.append(f"these columns of numbers are not periods: {listed(unread)}")
    header = [table.headers[i] for i in periods]
    names = _names(table, options, firm, [] if figure is not None else others)
    rows = list(_series_rows(table, periods, names, firm, figure))
    if not rows:
        raise InputError("there are no rows of numbers below the periods")
    corner, headers = table.headers[firm], [header for _, header, _ in rows]
    if figure is None and kind_of(corner) in ("product", "code", "description"):
        labels = [cell_text(names[index]) for index, *_ in rows]
        if labels == headers:  # No headings such as "Stock" part the rows.
            headers = as_products(labels, [v for v in vars(options).values() if isinstance(v, str)])
    return Table(
        headers=[corner if role_of(corner) in PERIOD_ROLES else "period", *headers],
        rows=list(zip(header, *(cells for *_, cells in rows), strict=True)),
        numbers=periods,
        name_of=table.column_name,
        column_names=["in the header", *(table.row_name(index) for index, *_ in rows)],
    )


def _names(table: Table, options: ReadOptions, firm: int, others: list[int]) -> list[Cell]:
    """Each row's firm. A product that has a row for each store is named with its store."""
    columns = table.find_all([options.firm_column or ""], "firm_column") or [firm]

    def joined(columns: list[int]) -> list[Cell]:
        return [
            JOINT.join(filter(None, row)) for row in zip(*map(table.texts, columns), strict=True)
        ]

    if not options.firm_column and len(set(names := joined(columns))) < len(names):
        for other in (i for i in others if i != firm and table.kind(i) in NAME_KINDS):
            if len(set(longer := joined([firm, other]))) == len(names):
                return longer
    return joined(columns)


def _series_rows(
    table: Table, periods: list[int], names: list[Cell], firm: int, figure: int | None
) -> Iterator[tuple[int, str, list[Cell]]]:
    """Each row of numbers: its index, the header that it would have as a column, and its cells."""
    labels = [] if figure is None else table.column(figure)
    if figure is not None and firm < figure:
        names = filled_down(names)
    elif figure is not None:
        labels = filled_down(labels)
    header = [table.headers[i] for i in periods]
    heading = ""  # A row that says only "Stock" holds for the rows below it.
    for index, row in enumerate(table.rows):
        cells = [row[i] if i < len(row) else "" for i in periods]
        if has_numbers(cells) and list(map(cell_text, cells)) != header:
            label = cell_text(labels[index]) if labels else heading
            yield index, _head(cell_text(names[index]), label), cells
        elif role_of(title := next(filter(None, map(cell_text, row)))) in (
            *FIGURE_ROLES,
            "revenue",
        ):
            heading = title


def _holds_a_period(table: Table, index: int) -> bool:
    """A header with a digit counts even if unreadable, so that it is reported and not dropped."""
    header, numeric = table.headers[index], table.is_numeric(index)
    if not header and numeric and index:
        raise InputError(f"{table.column_name(index)} has numbers, but no period above them")
    if is_index(header) or any(is_summary(w) or w in _COMPARISONS for w in words_of(header)):
        return False
    if could_be_period(header):
        return numeric or index > 0
    return numeric and any(map(str.isdigit, header))


def _label_columns(table: Table, options: ReadOptions, others: list[int]) -> tuple[int, int | None]:
    """The columns that name the firm and the figure."""
    figure = next((i for i in others if _figures_in(table.column(i))), None)
    if options.firm_column:
        firm = table.find_all([options.firm_column], "firm_column")[0]
        return firm, None if figure == firm else figure
    texts = [i for i in others if i != figure and not table.is_numeric(i)]
    named = [i for role in ("firm", "entity") for i in others if table.role(i) == role]
    if figure is not None and (
        figure in named or not (named or texts) or not _names_figures(table, figure)
    ):
        return figure, None  # The firms' own column, with a row for the price.
    products = [i for i in others if table.kind(i) in ("product", "code")]
    priced = [i for i in texts if any(map(mentions_price, set(table.texts(i))))]
    return (named or priced or products or texts or others)[0], figure


def _names_figures(table: Table, column: int) -> bool:
    """Whether a column names figures, and not firms with the price among them."""
    roles = [role_of(cell_text(cell)) for cell in table.sample(column)]
    return "sales" in roles


def _figures_in(cells: Iterable[Cell]) -> set[str | None]:
    return {role_of(cell_text(cell)) for cell in set(cells)} & set(FIGURE_ROLES)


def _head(firm: str, figure: str) -> str:
    """One header for a firm's figure, in a form that a wide table may have too."""
    if not figure or not firm or role_of(firm) in FIGURE_ROLES:
        return firm or figure
    role = role_of(figure) or kind_of(figure)
    is_read = role_of(figure) in FIGURE_ROLES or role == "revenue"
    return f"{role} of '{firm}'" if is_read else f"{firm} {figure} value"


def unstacked(table: Table, whole: Callable[[], Table]) -> Table | None:
    """A long table from one with a row per figure: period, firm, measure, value."""
    values = [i for i, header in enumerate(table.headers) if words_of(header) in _VALUE_HEADERS]
    if len(values) != 1 or any(role_of(h) == "sales" and not is_rare(h) for h in table.headers):
        return None
    columns = range(len(table.headers))
    measure = next((i for i in columns if len(_figures_in(table.sample(i))) > 1), None)
    if measure is None:
        return None
    roles = (*PERIOD_ROLES, "firm", "entity")
    keys = [i for i in columns if i != measure and table.role(i) in roles]
    usual = [i for i in keys if not is_rare(table.headers[i])]
    keys = usual if any(table.role(i) in ("period", "date", "week") for i in usual) else keys
    if not keys:
        return None
    table = whole()
    names = list(dict.fromkeys(map(cell_text, table.column(measure))))
    names = [name for name in names if role_of(name) in FIGURE_ROLES or mentions_price(name)]
    found: dict[tuple[Cell, ...], tuple[int, dict[str, Cell]]] = {}
    cells = zip(
        table.column(measure), table.column(values[0]), *map(table.column, keys), strict=True
    )
    for index, (name, value, *key) in enumerate(cells):
        if (name := cell_text(name)) in names:
            own = found.setdefault(tuple(key), (index, {}))[1]
            if own.setdefault(name, value) != value:
                raise InputError(f"{table.row_name(index)}: a second value for {quoted(name)}")
    return Table(
        headers=[*(table.headers[i] for i in keys), *names],
        rows=[(*key, *(own.get(name, "") for name in names)) for key, (_, own) in found.items()],
        numbers=[first for first, _ in found.values()],
        name_of=lambda first: f"the figures that start at {table.row_name(first)}",
    )
