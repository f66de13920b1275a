"""Which column holds what."""

from collections.abc import Collection
from dataclasses import dataclass

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.period_columns import PeriodColumn, choose_period, label_sets
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import (
    FIGURE_ROLES,
    is_index,
    is_summary,
    mentions_price,
    mentions_total,
    role_of,
    words_of,
)
from firmtwin.feeds.files.wide import Series, ambiguous, wide_series

LONE_FIRM = "firm"


@dataclass(frozen=True)
class ColumnRoles:
    """The columns to read. Without a column of firms, each series names its own."""

    layout: str
    period: list[PeriodColumn]
    firm: int | None
    series: list[Series]
    ignored: list[int]


def make_plan(table: Table, options: ReadOptions, warnings: list[str]) -> ColumnRoles:
    """Match the headers to fields, or say what is missing or unclear."""
    given = {
        field: table.find(name, f"{field}_column")
        for field in ("firm", *FIGURE_ROLES)
        if (name := getattr(options, f"{field}_column"))
    }
    if len(set(given.values())) < len(given):
        raise InputError("the options give one column for two fields")
    aside = {*given.values(), *table.find_all(options.ignore_columns, "ignore_columns")}
    free = [i for i in range(len(table.headers)) if i not in aside]
    period, taken = choose_period(table, free, options, warnings)
    free = [i for i in free if i not in taken]
    firm = None
    if options.layout in (None, "long"):
        firm = given["firm"] if "firm" in given else _firm_column(table, free, period, warnings)
    if firm is None and options.layout != "long" and not _is_one_firm(table, free, given, options):
        layout, series = "wide", wide_series(table, free, given, options, warnings)
    else:
        name = (options.firm_name or LONE_FIRM) if firm is None else None
        layout, series = "long", _long_series(table, [i for i in free if i != firm], given, name)
    if options.firm_name and (layout == "wide" or firm is not None):
        raise InputError("firm_name: the file names its firms itself")
    _check_complete(table, period, series)
    used = {firm, *(part.column for part in period), *(one.column for one in series)}
    ignored = [i for i in range(len(table.headers)) if i not in used and table.sample(i)]
    if not options.only_firms:
        suspect = {*free, *(taken if layout == "wide" else ())}  # A firm may be called Day.
        _warn_of_unread(table, sorted(suspect.intersection(ignored)), warnings)
    return ColumnRoles(layout, period, firm, series, ignored)


def _firm_column(
    table: Table, free: list[int], period: list[PeriodColumn], warnings: list[str]
) -> int | None:
    found = [i for i in free if words_of(table.headers[i]) == ("firm",)]
    for role in ("firm", "entity"):
        found = found or [i for i in free if role_of(table.headers[i]) == role and table.sample(i)]
    if len(found) > 1:
        return _one_firm_column(table, found)
    if found or not period or not any(role_of(header) == "sales" for header in table.headers):
        return found[0] if found else None
    # Under an unknown header, the one column of text that tells a period's rows apart.
    texts = [i for i in free if table.sample(i) and not table.is_numeric(i)]
    periods = set(zip(*(table.column(part.column) for part in period), strict=True))
    if len(texts) != 1 or 4 * len(periods) > 3 * len(table.rows):
        return None
    warnings.append(f"{table.column_name(texts[0])} was taken for the firm; see --firm-column")
    return texts[0]


def _one_firm_column(table: Table, found: list[int]) -> int:
    """A constant column says nothing, and a code beside a name says the same."""
    rows = label_sets(table, found)
    counts = {column: len({row[k] for row in rows}) for k, column in enumerate(found)}
    varied = [column for column in found if counts[column] > 1] or found
    if any(counts[column] < len(rows) for column in varied):
        raise ambiguous(table, "firm", varied)
    codes = {"id", "code", "no", "nr", "number"}
    return min(varied, key=lambda i: not codes.isdisjoint(words_of(table.headers[i])))


def _is_one_firm(
    table: Table, free: list[int], given: Collection[str], options: ReadOptions
) -> bool:
    """With no column of firms, a plain sales column means one firm."""
    if options.layout == "wide":
        return False
    if "sales" in given:
        return True
    sales = [table.headers[i] for i in free if role_of(table.headers[i]) == "sales"]
    if len(sales) != 1 or mentions_total(sales[0]) or is_summary(sales[0]):
        return False
    return all(table.headers[i] or not table.is_numeric(i) for i in free if i) or not table.levels


def _long_series(
    table: Table, free: list[int], given: dict[str, int], firm: str | None
) -> list[Series]:
    series = []
    for figure in FIGURE_ROLES:
        found = [i for i in free if role_of(table.headers[i]) == figure]
        if figure == "price":
            loose = (i for i in free if i not in found and mentions_price(table.headers[i]))
            found = sorted([*found, *filter(table.is_numeric, loose)])
        found = [given[figure]] if figure in given else found
        if len(found) > 1:
            found = list(filter(table.sample, found)) or found[:1]
        if len(found) > 1:
            raise ambiguous(table, figure, found)
        series += [Series(figure, firm, column) for column in found]
    return series


def _check_complete(table: Table, period: list[PeriodColumn], series: list[Series]) -> None:
    figures = {one.figure for one in series}
    lacking = [name for name in ("sales",) if name not in figures]
    lacking += [] if period else ["period"]
    if not lacking:
        return
    headers = [header for header in table.headers if header]
    message = " and ".join(f"no {name} column" for name in lacking)
    message = f"{message} among {listed(headers)}; "
    money = [header for header in headers if role_of(header) == "revenue"]
    if "sales" in lacking and money:
        message += f"{quoted(money[0])} is money, and sales are units sold; "
    flags = " and ".join(f"--{name}-column" for name in lacking)
    hint = "" if figures else ", or the row of headers with --header-row"
    if lacking == ["sales"]:
        hint = "; if each firm has a column, give --layout wide"
    raise InputError(f"{message}add what is missing, or name it with {flags}{hint}")


def _warn_of_unread(table: Table, columns: list[int], warnings: list[str]) -> None:
    headers = [table.headers[i] for i in columns if table.is_numeric(i)]
    if unread := [header for header in headers if not is_index(header)]:
        warnings.append(f"these columns of numbers were not read: {listed(unread)}")
