"""The account of how a table was read, for `inspect` and for the warnings."""

from firmtwin.core.wording import listed
from firmtwin.feeds.files.arithmetic import value_of
from firmtwin.feeds.files.assembly import Assembly
from firmtwin.feeds.files.column_kinds import NAME_KINDS, is_code, kind_of
from firmtwin.feeds.files.contents import Contents, FoundTable
from firmtwin.feeds.files.holes import coverage, hole_warnings
from firmtwin.feeds.files.name_columns import HEADING
from firmtwin.feeds.files.names import firm_name
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.understanding import FileFeed, Understanding
from firmtwin.feeds.files.vocabulary import DRIVER, PERIOD_ROLES, is_index, role_of
from firmtwin.feeds.periods import period_kind


def file_feed(found: FoundTable, contents: Contents, max_firms: int) -> FileFeed:
    """The panel of a table's contents, with its account."""
    assembly = Assembly(found, contents, max_firms)
    grid, table, panel, roles = found.grid, found.table, assembly.panel, contents.roles
    firms = coverage(panel)
    named = [column for column in contents.naming.columns if column != HEADING]
    used = [("period", part.column) for part in roles.period] + [("firm", i) for i in named]
    used += [
        ("drivers" if one.figure.startswith(DRIVER) else one.figure, one.column)
        for one in roles.series
        if not one.firm or firm_name(one.firm) in firms
    ]
    columns: dict[str, list[str]] = {}
    for field, index in used:
        columns.setdefault(field, []).append(table.headers[index] or table.column_name(index))
    unread = sorted(set(range(len(table.headers))).difference(index for _, index in used))
    unread = [index for index in unread if table.sample(index)]
    warnings = list(contents.warnings)
    if _needed_more_names(contents):
        warnings.append(
            f"the firm is named by {listed(columns['firm'])}, so that it has one row in a period; "
            "see --firm-column"
        )
    is_priced = "price" in panel.figures or contents.money
    numbers = _unread_numbers(found, unread, roles.lines)
    way = "" if is_priced else "; for a price, give --price-column or --revenue-column"
    counts = [h for h in numbers if contents.money and _may_count_units(found, h)]
    if roles.lines and is_priced:  # Taxes, discounts and the like are not missed, but a stock is.
        held = [h for h in numbers if role_of(h) == "stock" or kind_of(h) == "on_order"]
        numbers = held + counts
    if counts:
        way = "; if one counts the units sold, name it with --sales-column"
    if numbers:
        warnings.append(f"these columns of numbers were not read: {listed(numbers)}{way}")
    understanding = Understanding(
        format=grid.format,
        encoding=grid.encoding,
        delimiter=grid.delimiter,
        sheet=grid.sheet,
        header_row=None if grid.keyed else found.header + 1,
        layout=found.layout,
        columns=columns,
        ignored_columns=[table.headers[i] or table.column_name(i) for i in unread],
        decimal=contents.figures.decimal,
        date_order=contents.dates.date_order,
        period_kind=period_kind(panel.labels[0]),
        first_period=panel.labels[0],
        last_period=panel.labels[-1],
        periods=len(panel.labels),
        rows=len(panel.firm),
        firms=firms,
        order_lines=contents.lines,
        sales_are_money=contents.money,
        warnings=warnings + hole_warnings(panel, assembly.gaps),
    )
    return FileFeed(panel, understanding, assembly.settings, settled_options(found, contents))


def settled_options(found: FoundTable, contents: Contents) -> ReadOptions:
    """The options that were given, and what the file proved: a short file cannot prove it again."""
    settled: dict[str, object] = {"last_period": None}
    if len(proven := contents.figures.proven) == 1:
        settled["decimal"] = min(proven)
    if contents.dates.date_order and contents.dates.is_proven:
        settled["date_order"] = contents.dates.date_order
    columns = contents.naming.columns
    if contents.roles.lines:
        settled["order_lines"] = True
    # A product that is named now by its name and now by its code has no one column.
    is_plain = _needed_more_names(contents) or (
        len(columns) == 1 < len(contents.roles.names) and all(found.table.texts(columns[0]))
    )
    if is_plain and HEADING not in columns and found.layout == "long":
        settled["firm_column"] = ",".join(map(found.table.as_option, columns))
    return found.given.model_copy(update=settled)


def _needed_more_names(contents: Contents) -> bool:
    return any(n.column in contents.naming.columns and not n.is_main for n in contents.roles.names)


def _may_count_units(found: FoundTable, header: str) -> bool:
    cells = found.table.sample(found.table.headers.index(header))
    is_whole = not any(value_of(cell) % 1 for cell in cells) and any(map(value_of, cells))
    return is_whole and not (role_of(header) or kind_of(header))


def _unread_numbers(found: FoundTable, unread: list[int], are_lines: bool) -> list[str]:
    """The headers of the columns left out that a user may have meant to be read."""
    table, options = found.table, found.options
    chosen = {one.column for one in found.roles.series}
    chosen.update(table.find_all(options.ignore_columns, "ignore_columns"))
    headers = [table.headers[i] for i in unread if i not in chosen and table.is_numeric(i)]
    if found.roles.layout == "long":  # In a wide table a firm may be called Day.
        headers = [h for h in headers if kind_of(h) not in NAME_KINDS]
        headers = [h for h in headers if role_of(h) not in PERIOD_ROLES]
        headers = [h for h in headers if not (are_lines and (is_code(h) or kind_of(h) == "order"))]
    return [] if options.only_firms else [header for header in headers if not is_index(header)]
