"""Which columns of a long table may name the firm: the product or the company, never a customer."""

from itertools import islice
from typing import NamedTuple

from firmtwin.feeds.files.column_kinds import NAME_KINDS, is_code, kind_of
from firmtwin.feeds.files.grid import Cell, cell_text
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.order_lines import has_headings
from firmtwin.feeds.files.period_columns import PeriodColumn
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import could_name_a_firm, words_of

HEADING = -1
"""Stands for a column, where the name is the heading above a group of rows."""
_PRODUCTS = ("product", "code", "heading")
_IN_ORDER_LINES = ("firm", *_PRODUCTS, "description", "company", "group", "place")
"""There a vendor supplies the shop, and a company is more often the customer's."""
_READ_TOGETHER = {"product": "code", "code": "description", "heading": "description"}
_NUMBERED = ("id", "model", "part", "style")
_MOST_TEXT_COLUMNS = 3
_MOST_CATEGORIES = 50
_MOST_SIZES = 5
_FULL = 0.75
"""A table of periods has a row for at least this share of its firms x periods."""
_CODE_WORDS = {"id", "code", "no", "nr", "number"}
_PEOPLE = {"first", "last", "full", "user", "staff", "employee", "device", "billing", "shipping"}


class NameColumn(NamedTuple):
    """A column that names the firm, or that may be needed to tell its rows apart."""

    column: int
    kind: str
    is_main: bool


def period_names(
    table: Table, columns: list[int], period: list[PeriodColumn], options: ReadOptions
) -> list[NameColumn]:
    """For a table of periods: the columns of the most trusted kind, then those that may join."""
    kinds = _kinds(table, columns)
    if not {*kinds.values()} & {"firm", "company", *_PRODUCTS} and has_headings(table):
        kinds[HEADING] = "heading"
    # A category or a description names a firm only where it is needed to tell rows apart.
    products = () if options.firm_name else (*_PRODUCTS, "description")
    trusted = {i: k for i, k in kinds.items() if k in products or (i != HEADING and table.role(i))}
    main = _main(trusted, [kind for kind in NAME_KINDS if kind != "description"])
    unsure = [i for i in columns if i in kinds or not table.is_numeric(i)]
    # With `--repeats sum`, several such columns are what the user wants added up.
    if options.firm_name or (options.repeats == "sum" and (main or len(unsure) > 1)):
        return main
    texts = [i for i in columns if _is_text(table, i) and (not kinds or _is_category(table, i))]
    if not options.repeats:
        texts += [i for i in columns if i not in kinds and _is_numbered(table, i)]
    codes = (i for i in columns if tells_rows_apart(table, i, period))
    texts = texts[:_MOST_TEXT_COLUMNS] + list(islice(codes, not (kinds or options.repeats)))
    kinds |= dict.fromkeys(texts, "text")
    taken = {name.column for name in main}
    others = [NameColumn(i, kind, False) for i, kind in kinds.items() if i not in taken]
    return main + sorted(others, key=lambda name: NAME_KINDS.index(name.kind))


def plain_name(
    table: Table,
    columns: list[int],
    period: list[PeriodColumn],
    options: ReadOptions,
    is_given: bool,
    may_be_lines: bool,
) -> list[int] | None:
    """The column, or none, by which a table has one row for nearly every firm and period.

    Such a table needs no further column, so none may rename its firms or make order lines of it.
    None if it is no such table.
    """
    if options.firm_name or not period:
        return None
    found = columns if is_given else [i for i in columns if table.kind(i) == "firm"]
    for role in ("firm", "entity"):
        found = found or [i for i in columns if table.role(i) == role]
    texts = [i for i in columns if not table.is_numeric(i)]
    periods = list(zip(*(table.column(part.column) for part in period), strict=True))
    if not found and len(texts) == 1 and len(set(periods)) <= _FULL * len(periods):
        found = [i for i in texts if table.kind(i) not in ("customer", "status")]
    telling = [i for i in columns if _is_filled(table, i) and _distinct(table, i) > 1]
    products = [i for i in telling if table.kind(i) in _PRODUCTS]
    varied = [i for i in found or products if i in telling]
    if varied and len({*zip(*map(table.column, varied), strict=True)}) > min(
        _distinct(table, i) * bool(found) for i in varied
    ):
        return None  # They do not all say the same.
    main = sorted(
        varied or found, key=lambda i: bool(_CODE_WORDS & {*words_of(table.plain_headers[i])})
    )[:1]
    kind = table.kind(main[0]) if main and products and not is_given else None
    if kind == "vendor" or options.repeats == "sum":
        return None if kind in ("vendor", "entity") else main
    if may_be_lines and kind in ("entity", "place"):
        pairs = set(zip(*map(table.column, [*main, *products]), strict=True))
        if len(pairs) > _distinct(table, main[0]):
            return None  # It stands beside several products, as a customer does.
    cells = len(set(zip(periods, *map(table.column, main), strict=True)))
    firms = _distinct(table, main[0]) if main else 1
    is_unique = cells == len(set(map(tuple, table.rows))) and len(table.rows) <= 1.5 * cells
    is_full = len(set(periods)) > 2 and cells >= _FULL * firms * len(set(periods))
    return main if is_unique and is_full and (firms > 1 or not may_be_lines) else None


def line_names(
    table: Table, columns: list[int], prices: list[Cell], options: ReadOptions
) -> list[NameColumn]:
    """For order lines: the columns of the product. The lines are added up over all the others."""
    if options.firm_name:
        return []
    kinds = _kinds(table, columns)
    products = [i for i, kind in kinds.items() if kind in _PRODUCTS and _is_filled(table, i)]
    if len(products) > 1:
        # Beside a material, the "item" 10, 20 or 30 is the line's place in its order.
        items = [i for i in products if words_of(table.plain_headers[i]) == ("item",)]
        kinds = {i: k for i, k in kinds.items() if i not in items or not table.is_numeric(i)}
    present = set(kinds.values())
    if not present & {"firm", *_PRODUCTS}:
        # Under the headings of customers, each line names its item and not its customer.
        has_customer = any(table.kind(i) in ("customer", "entity") for i in columns)
        if (has_customer or "description" not in present) and has_headings(table):
            kinds[HEADING] = "heading"
        else:
            kinds = {i: k for i, k in kinds.items() if k != "description" or _describes(table, i)}
            if "description" not in kinds.values():
                kinds |= dict.fromkeys(unknown_product(table, columns, prices), "product")
    summed = ["firm", "company", *_IN_ORDER_LINES, "vendor", "entity"]
    return _main(kinds, summed if options.repeats else _IN_ORDER_LINES)


def _kinds(table: Table, columns: list[int]) -> dict[int, str]:
    return {i: kind for i in columns if (kind := table.kind(i) or "") in NAME_KINDS}


def _main(kinds: dict[int, str], order: list[str] | tuple[str, ...]) -> list[NameColumn]:
    top = next((kind for kind in order if kind in kinds.values()), "")
    return [
        NameColumn(column, kind, True)
        for wanted in (top, _READ_TOGETHER.get(top))
        for column, kind in kinds.items()
        if kind == wanted
    ]


def unknown_product(table: Table, columns: list[int], prices: list[Cell]) -> list[int]:
    """A product under a header such as "Name" or "flavour" shows in that it has its own price."""
    texts = [i for i in columns if _is_text(table, i) or table.kind(i) == "entity"]
    texts = [i for i in texts if _recurs(table, i) and _is_filled(table, i)]
    if len(set(prices)) > 1:
        pairs = {i: len(set(zip(table.column(i), prices, strict=True))) for i in texts}
        if fixing := [i for i in texts if pairs[i] <= 1.5 * _distinct(table, i)]:
            return [max(fixing, key=lambda i: (_is_called_name(table, i), _distinct(table, i)))]
        # A product in a few sizes has a few prices, while a regular customer pays most of them.
        each = min(_MOST_SIZES, len(set(prices)) / 3)
        sized = [i for i in texts if pairs[i] <= min(each * _distinct(table, i), len(prices) / 10)]
        if sized := [i for i in sized if table.kind(i) == "entity"]:
            return sized[:1]
    return [i for i in texts if _is_called_name(table, i)][:1]


def _describes(table: Table, column: int) -> bool:
    """Whether a description names the line's product. A memo is mostly empty, or seldom recurs."""
    return _recurs(table, column) and 2 * table.texts(column).count("") < len(table.rows)


def _is_called_name(table: Table, column: int) -> bool:
    *before, last = words_of(table.plain_headers[column]) or ("",)
    is_name = last in ("name", "title", "variant") and bool(before) and _PEOPLE.isdisjoint(before)
    return is_name or last in ("items", "products", "articles")


def _is_numbered(table: Table, column: int) -> bool:
    """Such as "meal id": numbers that stand for things, and come back in every period."""
    header = table.plain_headers[column]
    is_name = header.lower() in _NUMBERED or (is_code(header) and could_name_a_firm(header))
    return is_name and not kind_of(header) and table.is_numeric(column) and _recurs(table, column)


def tells_rows_apart(table: Table, column: int, period: list[PeriodColumn]) -> bool:
    """Whether the same few whole numbers come once in each period, as codes of products do."""
    if not period or table.role(column) or table.kind(column):
        return False
    if not all(
        text.removesuffix(".0").isdecimal() for text in map(cell_text, table.sample(column))
    ):
        return False
    periods = list(zip(*(table.column(part.column) for part in period), strict=True))
    cells = len(set(zip(periods, table.column(column), strict=True)))
    codes, times = _distinct(table, column), len(set(periods))
    return codes > 1 and times > 2 and len(periods) == cells >= _FULL * codes * times


def _is_text(table: Table, column: int) -> bool:
    return table.kind(column) in (None, "status", "quantity") and not table.is_numeric(column)


def _distinct(table: Table, column: int) -> int:
    return len(set(table.column(column)))


def _recurs(table: Table, column: int) -> bool:
    """Free text seldom does."""
    return 2 * _distinct(table, column) <= len(table.rows)


def _is_filled(table: Table, column: int) -> bool:
    return 10 * table.texts(column).count("") < len(table.rows)


def _is_category(table: Table, column: int) -> bool:
    """Such as a channel or a size. A column of notes has empty cells, or few repeats."""
    few = _distinct(table, column) <= min(_MOST_CATEGORIES, len(table.rows) / 3)
    return few and _is_filled(table, column) and could_name_a_firm(table.plain_headers[column])
