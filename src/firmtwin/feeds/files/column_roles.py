"""Which column holds what."""

from dataclasses import dataclass, field, replace

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_NAME_LENGTH
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.arithmetic import units_and_price
from firmtwin.feeds.files.column_kinds import NAME_KINDS, is_code, kind_of
from firmtwin.feeds.files.column_settings import SETTINGS
from firmtwin.feeds.files.figure_columns import figure_columns, is_line_total, unit_prices
from firmtwin.feeds.files.name_columns import (
    HEADING,
    NameColumn,
    line_names,
    period_names,
    plain_name,
    tells_rows_apart,
    unknown_product,
)
from firmtwin.feeds.files.options import OptionsNeededError, ReadOptions
from firmtwin.feeds.files.order_lines import (
    counts_down,
    has_order_lines,
    has_scattered_times,
    is_status,
    order_column,
    repeats_within_a_day,
)
from firmtwin.feeds.files.period_columns import PeriodColumn, choose_period
from firmtwin.feeds.files.row_arrays import LEVELS
from firmtwin.feeds.files.table import Table, split_names
from firmtwin.feeds.files.vocabulary import (
    DRIVER,
    could_name_a_firm,
    is_rare,
    is_summary,
    may_be_total,
    mentions_price,
    role_of,
)
from firmtwin.feeds.files.wide import Series, names_a_firm, wide_series
from firmtwin.feeds.rows import FIGURES, MAX_DRIVERS


@dataclass(frozen=True)
class ColumnRoles:
    """The columns to read. In a wide table, each series names its own firm."""

    layout: str
    period: list[PeriodColumn]
    names: list[NameColumn]
    series: list[Series]
    lines: bool = False
    """Whether the rows are order lines, to be added up."""
    order: int | None = None
    statuses: list[int] = field(default_factory=list)
    counts_down: bool = False
    """Whether a sale is written below zero, and a return above."""
    cost_is_total: bool = False
    """Whether the column of costs is for all of a row's units, and not for one."""

    @property
    def firm(self) -> int | None:
        """The first of the columns that name the firm."""
        return next((n.column for n in self.names if n.is_main and n.column != HEADING), None)

    @property
    def firms(self) -> list[str]:
        """The firms of a wide table."""
        return list(dict.fromkeys(one.firm for one in self.series if one.firm))

    @property
    def columns(self) -> set[int]:
        """Every column that is read."""
        named = {name.column for name in self.names}
        return named | {part.column for part in self.period} | {s.column for s in self.series}

    @property
    def figures(self) -> dict[str, int]:
        """A column of each figure."""
        return {one.figure: one.column for one in self.series}


def column_roles(
    table: Table, options: ReadOptions, warnings: list[str], *, lines: bool = False
) -> ColumnRoles:
    """Match the headers to fields, or say what is missing or unclear.

    `lines` says that the rows have turned out to be order lines, though no header showed it.
    """
    given = {
        figure: table.find(name, f"{figure}_column")
        for figure in FIGURES
        if (name := getattr(options, f"{figure}_column"))
    }
    named = table.find_all([options.firm_column or ""], "firm_column")
    if len({*given.values(), *named}) < len(given) + len(named):
        raise InputError("the options give one column for two fields")
    if options.price and "price" in given:
        raise InputError("price: give it or --price-column, not both")
    drivers = _drivers(table, options, given)
    ignored = table.find_all(options.ignore_columns, "ignore_columns")
    aside = {*given.values(), *named, *ignored, *(one.column for one in drivers)}
    free = [i for i in range(len(table.headers)) if i not in aside]
    period, timed = choose_period(table, free, options, warnings)
    free = [i for i in free if i not in timed and not _numbers_rows(table, i, options)]
    if options.order_lines or _is_long(table, free, given, named, period, options.layout):
        roles = _long_roles(table, free, given, named, period, options, warnings, lines)
    else:
        roles = ColumnRoles("wide", period, [], wide_series(table, free, given, options, warnings))
    if options.firm_name and (roles.layout == "wide" or roles.firm is not None):
        raise InputError("firm_name: the file names its firms itself")
    _check_complete(table, roles, free)
    return replace(roles, series=roles.series + drivers)


def _numbers_rows(table: Table, column: int, options: ReadOptions) -> bool:
    """A count of the rows under an unknown header must not pass for a firm's sales."""
    header = table.headers[column]
    is_known = table.role(column) or table.kind(column) or names_a_firm(header)
    is_asked = header in split_names(options.only_firms, table.headers)
    if column or is_known or is_asked or order_column(table, [column]) is not None:
        return False
    return table.starts_with_row_numbers and not table.column_names


def _drivers(table: Table, options: ReadOptions, given: dict[str, int]) -> list[Series]:
    """The price is always known to move demand, so naming it only says that it is known ahead."""
    names = [n for n in split_names(options.drivers, table.headers) if n.lower() != "price"]
    columns = [i for i, header in enumerate(table.headers) if header.startswith(DRIVER)]
    for name in names:
        if DRIVER + name not in table.headers:
            columns.append(table.find(name, "drivers"))
    columns = [i for i in dict.fromkeys(columns) if i != given.get("price")]
    columns = [i for i in columns if table.role(i) != "price" or "price" in given]
    if len(columns) > MAX_DRIVERS:
        raise InputError(f"drivers: at most {MAX_DRIVERS}, and the file has {len(columns):,}")
    for column in columns:
        if column in given.values() or table.role(column) == "sales":
            raise InputError(
                f"drivers: {table.column_name(column)} is not known ahead of the sales"
            )
    headers = ("".join(filter(str.isprintable, table.headers[i])) for i in columns)
    names = [header.removeprefix(DRIVER)[:MAX_NAME_LENGTH].strip() for header in headers]
    if not all(names) or len(set(names)) < len(names):
        raise InputError("drivers: each column needs a header of its own")
    return [Series(DRIVER + name, None, i) for name, i in zip(names, columns, strict=True)]


def _is_long(
    table: Table,
    free: list[int],
    given: dict[str, int],
    named: list[int],
    period: list[PeriodColumn],
    layout: str | None,
) -> bool:
    """A wide table has a row a period, no column of firms and no plain one of sales."""
    if layout in ("long", "wide"):
        return layout == "long"
    if named or given.keys() & {"sales", "revenue"} or {"ds", "y"} <= set(table.headers):
        return True
    if not layout and (table.plain_headers != table.headers or _lists_products(table, free)):
        return True
    if not layout and any(table.role(i) in ("firm", "entity") and _is_used(table, i) for i in free):
        return True
    headers = [table.headers[i] for i in free]
    numeric = [table.headers[i] for i in free if table.is_numeric(i)]
    sales = [table.headers[i] for i in free if table.role(i) == "sales"]
    if all(map(is_rare, sales)) and sum(map(names_a_firm, headers)) > (not sales):
        sales = []
    elif not sales:
        counts = [table.headers[i] for i in free if table.kind(i) == "quantity"]
        sales = [h for h in counts if h in numeric and not names_a_firm(h)]
    own = [h for h in sales if not may_be_total(h)]
    # "Units" and "Net sales" are two measures of one business, and "Sales (Acme)" is one firm's.
    are_measures = len(set(sales)) == len(sales) and not any(map(names_a_firm, sales))
    if own and (len(sales) == 1 or (are_measures and not table.levels)):
        return (
            all(table.headers[i] or not table.is_numeric(i) for i in free if i) or not table.levels
        )
    if layout or (table.levels and len(set(sales)) < len(sales)):
        return False
    if not _may_name_firms(numeric, "price" in given):
        has_figure = any(kind_of(h) in ("value", "revenue", "quantity") for h in numeric)
        return bool(sales) or len(numeric) < 2 or has_figure
    periods = set(zip(*(table.column(part.column) for part in period), strict=True))
    texts = [i for i in free if table.sample(i) and not table.is_numeric(i)]
    is_labelled = bool(texts) or any(
        kind_of(h) in (*NAME_KINDS, "order") or is_code(h) for h in numeric
    )
    is_labelled = is_labelled or any(tells_rows_apart(table, i, period) for i in free)
    if not (is_labelled and period):
        return False
    if 4 * len(periods) <= 3 * len(table.rows):
        return True
    # A till gives each row a moment of its own, whatever tongue its headers are in.
    prices = [table.column(i) for i in free if mentions_price(table.headers[i])]
    may_be_till = not prices or bool(unknown_product(table, texts, prices[0]))
    return may_be_till and has_scattered_times(table, period, None)


def _lists_products(table: Table, free: list[int]) -> bool:
    """Whether a column of text has several products. Numbers may be a firm's, called "Product"."""
    products = (i for i in free if table.kind(i) in ("product", "code") and not table.is_numeric(i))
    return any(len(set(table.sample(i))) > 1 for i in products)


def _may_name_firms(headers: list[str], is_priced: bool) -> bool:
    """Whether any of these columns of numbers could be the sales of a firm that it names."""
    # Beside a price, a "Total" is one of units. With no takings, "visitors" are what is counted.
    is_priced = is_priced or any(map(mentions_price, headers))
    unknown = (None,) if "revenue" in map(kind_of, headers) else (None, "traffic")
    plain = [h for h in headers if kind_of(h) in unknown or (is_priced and is_summary(h))]
    plain = [h for h in plain if not role_of(h)]
    return any(map(names_a_firm, headers)) or any(map(could_name_a_firm, plain))


def _is_used(table: Table, column: int) -> bool:
    """A firm may be called NA, which elsewhere means an empty cell."""
    return bool(table.sample(column)) or table.kind(column) == "firm"


def _long_roles(
    table: Table,
    free: list[int],
    given: dict[str, int],
    named: list[int],
    period: list[PeriodColumn],
    options: ReadOptions,
    warnings: list[str],
    lines: bool,
) -> ColumnRoles:
    figures = figure_columns(table, free, given, options.price is not None, warnings)
    free = [i for i in free if i not in figures.values()]
    settings = {k: i for i in free if (k := table.kind(i)) in SETTINGS and table.sample(i)}
    order = order_column(table, free)
    candidates = [i for i in free if i != order and _is_used(table, i)]

    names = [NameColumn(column, "given", True) for column in named]
    roles = ColumnRoles(
        "long", period, names or period_names(table, candidates, period, options), [], order=order
    )
    is_plain = not (lines or options.order_lines or named[1:]) and all(
        figure in given or (figure in figures and _is_usual(table.plain_headers[figures[figure]]))
        for figure in ("sales", "price")
    )
    # Counts of stock cannot be added up, and an option on repeats may rule it out.
    may_be_lines = "stock" not in figures and options.repeats in (None, "sum")
    if period and "stock" in figures and order is not None and not options.repeats:
        # A report may show the product's stock beside each of its lines.
        named_by = [name.column for name in roles.names if name.kind != "text"]
        may_be_lines = repeats_within_a_day(table, period, named_by)
    if options.order_lines is not None:
        lines = options.order_lines
    elif period and may_be_lines and not lines:
        lines = has_order_lines(table, free, period, roles.firm)
    statuses = [i for i in free if is_status(table, i)] if lines else []
    main = (
        plain_name(table, named or candidates, period, options, bool(named), lines)
        if is_plain
        else None
    )
    chosen = [NameColumn(column, "given", True) for column in main or ()]
    if main is not None and not (lines and (statuses or options.repeats)):
        others = [name._replace(is_main=False) for name in roles.names if name.column not in main]
        roles, lines = replace(roles, names=chosen + others * (not options.repeats)), False
    elif options.repeats and main and table.kind(main[0]) in ("product", "code"):
        names = chosen
    if lines:
        names = names or line_names(table, candidates, unit_prices(table, figures), options)
        statuses = [i for i in statuses if all(name.column != i for name in names)]
        roles = replace(roles, names=names, lines=True, statuses=statuses)
        figures = _without_levels(table, figures, given)
    if lines and (sales := figures.get("sales")) is not None:
        doubtful = {"price", "unit_cost"} & (figures.keys() - given.keys())
        totals = {f for f in doubtful if is_line_total(table, roles.firm, sales, figures[f])}
        if "price" in totals:
            figures["revenue"] = figures.pop("price")
        is_negative = counts_down(table, sales, roles.statuses)
        roles = replace(roles, counts_down=is_negative, cost_is_total="unit_cost" in totals)
    series = [Series(figure, None, column) for figure, column in (figures | settings).items()]
    return replace(roles, series=series)


def _without_levels(table: Table, figures: dict[str, int], given: dict[str, int]) -> dict[str, int]:
    """A stock beside an order line is no part of a total, and is often that of the export's day."""
    if level := next((level for level in LEVELS if level in given), None):
        raise InputError(
            f"{level}_column: the rows are order lines, and {table.column_name(given[level])} "
            "cannot be added up over them; leave the option out, or give a row for each period"
        )
    return {figure: column for figure, column in figures.items() if figure not in LEVELS}


def _is_usual(header: str) -> bool:
    return not is_rare(header) and (role_of(header) == "sales" or mentions_price(header))


def _check_complete(table: Table, roles: ColumnRoles, free: list[int]) -> None:
    headers = [header for header in table.headers if header]
    used = {*roles.figures.values(), *(name.column for name in roles.names), roles.order}
    spare = [i for i in free if i not in used and table.is_numeric(i)]
    kinds = {i: table.kind(i) for i in spare}
    spare = [
        i
        for i in spare
        if kinds[i] in ("value", "quantity", "traffic")
        or (
            not kinds[i]
            and could_name_a_firm(table.plain_headers[i])
            and not is_code(table.plain_headers[i])
        )
    ]
    counts_lines = roles.lines and roles.firm is not None and not spare
    lacking = [] if roles.figures.keys() & {"sales", "revenue"} or counts_lines else ["sales"]
    lacking += [] if roles.period else ["period"]
    if not lacking:
        return
    message = " and ".join(f"no {name} column" for name in lacking) + f" among {listed(headers)}"
    if lacking == ["sales"]:
        prices = [roles.figures[f] for f in ("price",) if f in roles.figures]
        for count, price in units_and_price(table, spare, prices + spare)[:1]:
            raise OptionsNeededError(
                f"{message}; {quoted(table.headers[count])} times {quoted(table.headers[price])} "
                "gives another column, as units and their price would",
                sales_column=table.as_option(count),
                price_column=table.as_option(price),
            )
    offered = [i for i in spare if names_a_firm(table.plain_headers[i])][:1] or spare
    offered = offered or [roles.figures[f] for f in ("production",) if f in roles.figures]
    if lacking == ["sales"] and len(offered) == 1:
        raise OptionsNeededError(
            f"{message}; {quoted(table.headers[offered[0]])} may hold the units sold",
            sales_column=table.as_option(offered[0]),
        )
    flags = " and ".join(f"--{name}-column" for name in lacking)
    hint = "" if roles.series else ", or the row of headers with --header-row"
    if lacking == ["sales"]:
        hint = "; if each firm has a column, give --layout wide"
    raise InputError(f"{message}; add what is missing, or name it with {flags}{hint}")
