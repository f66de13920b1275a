"""The account of how a table was read, for `inspect` and for the warnings."""

from firmtwin.core.wording import listed
from firmtwin.feeds.files.assembly import Assembly, FoundTable
from firmtwin.feeds.files.column_roles import HEADING, unread_numbers
from firmtwin.feeds.files.holes import coverage, hole_warnings
from firmtwin.feeds.files.names import firm_name
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.understanding import FileFeed, Understanding
from firmtwin.feeds.files.vocabulary import DRIVER
from firmtwin.feeds.periods import period_kind


def file_feed(found: FoundTable, read: Assembly, warnings: list[str]) -> FileFeed:
    """The panel with its account. `warnings` are those on the file as a whole."""
    grid, table, panel, roles = found.grid, found.table, read.panel, read.roles
    firms = coverage(panel)
    named = [column for column in read.naming.columns if column != HEADING]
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
    warnings = warnings + read.warnings
    if taken := [n.column for n in roles.names if n.column in named and not n.is_main]:
        warnings.append(
            f"the firm is named by {listed(table.headers[i] for i in named)}, as only "
            f"{listed(table.headers[i] for i in taken)} tells a period's rows apart; "
            "see --firm-column"
        )
    chosen = {one.column for one in found.roles.series}
    numbers = unread_numbers(table, roles, [index for index in unread if index not in chosen])
    if numbers and not found.options.only_firms and not roles.lines:
        ignored = table.find_all(found.options.ignore_columns, "ignore_columns")
        if numbers := [h for h in numbers if h not in {table.headers[i] for i in ignored}]:
            warnings.append(f"these columns of numbers were not read: {listed(numbers)}")
    understanding = Understanding(
        format=grid.format,
        encoding=grid.encoding,
        delimiter=grid.delimiter,
        sheet=grid.sheet,
        header_row=None if grid.keyed else found.header + 1,
        layout=found.layout,
        columns=columns,
        ignored_columns=[table.headers[i] or table.column_name(i) for i in unread],
        decimal=read.figures.decimal,
        date_order=read.dates.date_order,
        period_kind=period_kind(panel.labels[0]),
        first_period=panel.labels[0],
        last_period=panel.labels[-1],
        periods=len(panel.labels),
        rows=len(panel.firm),
        firms=firms,
        order_lines=read.lines,
        sales_are_money=read.money,
        warnings=warnings
        + hole_warnings(
            panel, "zero" if roles.lines and read.gaps == "zero" else found.options.gaps
        ),
    )
    return FileFeed(panel, understanding, read.settings, _settled(found, read))


def _settled(found: FoundTable, read: Assembly) -> ReadOptions:
    """The options that were given, and what the file proved: a short file cannot prove it again."""
    settled: dict[str, object] = {}
    if len(proven := read.figures.proven) == 1:
        settled["decimal"] = min(proven)
    if read.dates.date_order and read.dates.is_proven:
        settled["date_order"] = read.dates.date_order
    columns = read.naming.columns
    are_plain = len(columns) == 1 or any(
        n.column in columns and not n.is_main for n in read.roles.names
    )
    if are_plain and HEADING not in columns and found.layout == "long" and not read.roles.lines:
        settled["firm_column"] = ",".join(map(found.table.as_option, columns))
    if read.roles.lines:
        settled |= {"order_lines": True}
    return found.given.model_copy(update=settled | {"last_period": None})
