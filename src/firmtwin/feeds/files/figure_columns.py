"""Which columns of a long table hold the figures."""

import re
from collections import defaultdict

import numpy as np

from firmtwin.feeds.files.column_kinds import is_list_price, is_other_price
from firmtwin.feeds.files.grid import Cell, cell_text
from firmtwin.feeds.files.numerals import is_money, read_numeral
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import (
    CURRENCIES,
    FIGURE_ROLES,
    counts_units,
    mentions_price,
    words_of,
)
from firmtwin.feeds.files.wide import ambiguous

_DECIMALS = re.compile(r"(?<=[.,])\d+$")
_ROWS_COMPARED = 500
_ROUNDING = 1e-9
_DISCOUNT_OR_TAX = 1.6
"""Takings are within this factor of units x price."""


def figure_columns(
    table: Table, free: list[int], given: dict[str, int], is_priced: bool, warnings: list[str]
) -> dict[str, int]:
    """The column of each figure. `is_priced` says that an option gives the price."""
    found = {f: [i for i in free if table.role(i) == f] for f in FIGURE_ROLES}
    kinds: dict[str | None, list[int]] = defaultdict(list)
    for column in free:
        if table.role(column) not in FIGURE_ROLES and table.is_numeric(column):
            kinds[table.kind(column)].append(column)
    if len(found["sales"] + kinds["quantity"]) > 1:  # A "sales unit" may hold "PC" or "kg".
        found["sales"] = [i for i in found["sales"] if not _is_all_text(table, i)]
    needs_price = not is_priced and "revenue" not in given
    found["price"] = _prices(table, found, kinds) if needs_price else []
    found["on_order"] = kinds["on_order"][:1]
    found |= {figure: [column] for figure, column in given.items() if figure != "sales"}
    for figure, columns in found.items():
        may_be_unused = len(columns) > 1 or (figure == "price" and not table.rest)
        found[figure] = list(filter(table.sample, columns)) if may_be_unused else columns
    takings = kinds["revenue"] + [i for i in kinds["value"] if _is_amount(table, i, found, kinds)]
    if "sales" in given:
        if counts_units(table.headers[given["sales"]]):
            takings += [i for i in found["sales"] if not counts_units(table.headers[i])]
        found["sales"] = [given["sales"]]
    else:
        found["sales"], more = _units_and_takings(table, found, kinds["quantity"], is_priced)
        takings += more
    if len(found["price"]) > 1 and len(found["sales"]) == 1:
        # A till's "gross price" and "net price" may both be for the whole line.
        name = next((i for i in free if table.kind(i) in ("product", "code")), None)
        totals = [i for i in found["price"] if is_line_total(table, name, found["sales"][0], i)]
        found["price"] = [i for i in found["price"] if i not in totals]
        takings += totals
    if found["price"] and not found["sales"]:
        # Beside a price alone, a "total" or an "amount" may as well be one of units.
        vague = [i for i in takings if not _is_takings_at(table, i, found["price"][0])]
        takings, kinds["value"] = (
            [i for i in takings if i not in vague],
            [*{*kinds["value"], *vague}],
        )
    values = [i for i in kinds["value"] if i not in takings]
    if not found["sales"] and len(values) == 1 and "revenue" not in given:
        found["sales"] = values
        if table.headers[values[0]] != "y":
            warnings.append(f"{table.column_name(values[0])} was taken for the units sold")
    if takings and not (found["sales"] and (found["price"] or is_priced)):
        found.setdefault("revenue", [min(takings, key=lambda i: _rank(table.headers[i]))])
    for figure, columns in found.items():
        if len(columns) > 1:
            raise ambiguous(table, figure, columns)
    return {figure: columns[0] for figure, columns in found.items() if columns}


def _prices(
    table: Table, found: dict[str, list[int]], kinds: dict[str | None, list[int]]
) -> list[int]:
    """The columns that could be the firm's own selling price."""
    loose = [i for i in kinds[None] if mentions_price(table.headers[i])]
    loose = [i for i in loose if not is_other_price(table.headers[i])]
    has_stores = any("store" in words_of(header) for header in table.headers)
    if len(sales := found["sales"]) == 1 and (
        _is_money(table, sales[0]) or (has_stores and not counts_units(table.headers[sales[0]]))
    ):
        # Beside a store's takings, the price of fuel is a driver and no price of its own.
        loose = [i for i in loose if "fuel" not in words_of(table.headers[i])]
    # "Rate" is a price only beside an amount, as on an invoice.
    has_amount = kinds["revenue"] or kinds["value"]
    rates = [i for i in kinds["price"] if has_amount or "unit" in words_of(table.headers[i])]
    prices = sorted([*found["price"], *loose])
    paid = [i for i in prices if table.sample(i) and not is_list_price(table.headers[i])]
    return paid or prices or rates[:1]


def is_line_total(table: Table, name: int | None, sales: int, money: int) -> bool:
    """Whether a "price" or "cost" grows in step with the quantity, as the total of a line does."""
    names = table.column(name) if name is not None else [""] * len(table.rows)
    lines: dict[Cell, list[tuple[float, float]]] = defaultdict(list)
    for product, count, cell in set(
        zip(names, table.column(sales), table.column(money), strict=True)
    ):
        if (units := _value(count)) > 0 and (amount := _value(cell)) > 0:
            lines[product].append((amount, amount / units))
    as_written = per_unit = 0
    steadier = 0.0
    for pairs in lines.values():
        amounts, each = np.array(pairs).T
        as_written += len(set(amounts)) - 1
        per_unit += len(set(each.round(2))) - 1
        # A small price over large quantities also rounds to one value, but is not steadier for it.
        steadier += len(pairs) * (np.log(amounts).var() - np.log(each).var())
    return 2 * per_unit < as_written and steadier > _ROUNDING


def _units_and_takings(
    table: Table, found: dict[str, list[int]], quantities: list[int], is_priced: bool
) -> tuple[list[int], list[int]]:
    """Beside a column that counts units, one called just "Sales" is money."""
    counted = [i for i in found["sales"] if counts_units(table.headers[i])]
    vague = [i for i in found["sales"] if i not in counted]
    if not vague:
        return counted or quantities, []
    money = [i for i in vague if _is_money(table, i)]
    if not counted and not quantities:
        # Beside a price or a count of stock, a lone column of sales is in their units.
        if len(vague) > 1 or not (
            is_priced or any(found[f] for f in ("price", "production", "stock"))
        ):
            return [i for i in vague if i not in money], money
        return vague, []
    units = (counted or quantities)[0]
    if money or all(_fits_price(table, units, i, found["price"]) for i in vague):
        return counted or quantities, vague
    return sorted(counted + vague), []


def _fits_price(table: Table, units: int, takings: int, prices: list[int]) -> bool:
    """Whether a column is mostly near units x price. With no price, it only must not be units."""
    columns = (table.column(i)[:_ROWS_COMPARED] for i in (units, takings, *prices[:1]))
    rows = [row for cells in zip(*columns, strict=True) if all(row := list(map(_value, cells)))]
    if not prices:
        return table.role(units) == "sales" or any(row[1] % 1 for row in rows)
    # At a price near 1, a second column of units is near units x price too, but nearer the units.
    near = sum(
        1 / _DISCOUNT_OR_TAX < total / (n * p) < _DISCOUNT_OR_TAX
        and abs(total - n * p) <= abs(total - n)
        for n, total, p in rows
    )
    return 2 * near > len(rows)


def _is_takings_at(table: Table, column: int, price: int) -> bool:
    """Whether a column says that it is money, or is a whole number of times the price."""
    if words_of(table.headers[column]) not in (("total",), ("amount",)):
        return True
    pairs = zip(
        *(map(_value, table.column(i)[:_ROWS_COMPARED]) for i in (column, price)), strict=True
    )
    ratios = [total / each for total, each in pairs if total and each not in (0, 1)]
    return bool(ratios) and all(abs(ratio - round(ratio)) < 0.01 for ratio in ratios)


def _is_amount(
    table: Table, column: int, found: dict[str, list[int]], kinds: dict[str | None, list[int]]
) -> bool:
    """An amount is money if it stands beside units, or looks like money."""
    words = words_of(table.headers[column])
    if not CURRENCIES.isdisjoint(words):
        return True
    beside_units = any(counts_units(table.headers[i]) for i in found["sales"] + kinds["quantity"])
    if beside_units:
        return words in (("amount",), ("value",))
    return words == ("amount",) and _is_money(table, column)


def _is_all_text(table: Table, column: int) -> bool:
    cells = table.sample(column)
    return bool(cells) and all(cell_text(cell).isalpha() for cell in cells)


def _is_money(table: Table, column: int) -> bool:
    """Whether the cells have a currency, or mostly have cents and never more digits."""
    texts = [cell_text(cell) for cell in table.sample(column)]
    if any((numeral := read_numeral(text)) and is_money(numeral.unit) for text in texts):
        return True
    decimals = [len(found[0]) if (found := _DECIMALS.search(text)) else 0 for text in texts]
    return max(decimals, default=0) == 2 and decimals.count(2) > 0.7 * len(texts)


def _rank(header: str) -> tuple[bool, ...]:
    """Net sales are best. A bare total may hold tax, shipping and the order's other lines."""
    words = words_of(header)
    return "net" not in words, "line" not in words, "total" in words, "gross" in words


def _value(cell: Cell) -> float:
    numeral = read_numeral(cell_text(cell))
    return next(iter(numeral.values.values())) if numeral else 0.0
