"""Which columns of a long table hold the figures."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.feeds.files.arithmetic import (
    DISCOUNT_OR_TAX,
    ROWS_COMPARED,
    takings_for_price,
    units_and_price,
    value_of,
)
from firmtwin.feeds.files.column_kinds import is_list_price, is_other_price
from firmtwin.feeds.files.grid import Cell, cell_text, once_each
from firmtwin.feeds.files.numerals import is_money, read_numeral
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import (
    CURRENCIES,
    FIGURE_ROLES,
    counts_units,
    mentions_price,
    role_of,
    words_of,
)
from firmtwin.feeds.files.wide import ambiguous

_DECIMALS = re.compile(r"(?<=[.,])\d+$")
_LEAST_LINES = 10
_LEAST_QUANTITIES = 4
"""Further quantities at an unchanged amount. Fewer may be a bargain, such as two for one."""
_QUANTITY = re.compile(r"^(?!.*(return|refund|stock|hand|free|min|max|order)).*\b(qty|quantity)\b")
_LEAST_PRICE = 0.0005
_ROUNDING = 1e-9
_TAX_WORDS = dict.fromkeys(["netto", "ht", "excl"], "net")
_TAX_WORDS |= dict.fromkeys(["brutto", "ttc", "incl"], "gross")


def figure_columns(
    table: Table, free: list[int], given: dict[str, int], is_priced: bool, warnings: list[str]
) -> dict[str, int]:
    """The column of each figure. `is_priced` says that an option gives the price."""
    found = {f: [i for i in free if table.role(i) == f] for f in FIGURE_ROLES}
    kinds: dict[str | None, list[int]] = defaultdict(list)
    for column in free:
        if table.role(column) not in FIGURE_ROLES and table.is_numeric(column):
            unused = role_of(table.plain_headers[column]) if table.gives_way(column) else None
            if unused in (None, "sales"):
                kinds["quantity" if unused else table.kind(column)].append(column)
    if len(found["sales"] + kinds["quantity"]) > 1:  # A "sales unit" may hold "PC" or "kg".
        found["sales"] = [i for i in found["sales"] if not _is_all_text(table, i)]
    needs_price = not is_priced and "revenue" not in given
    found["price"] = _prices(table, found, kinds) if needs_price else []
    found["on_order"] = [i for i in kinds["on_order"] if table.is_all_numbers(i)][:1]
    found |= {figure: [column] for figure, column in given.items() if figure != "sales"}
    for figure, columns in found.items():
        may_be_unused = len(columns) > 1 or (figure == "price" and not table.rest)
        found[figure] = list(filter(table.sample, columns)) if may_be_unused else columns
    takings = kinds["revenue"] + [i for i in kinds["value"] if _is_amount(table, i, found, kinds)]
    if "sales" in given:
        if counts_units(table.plain_headers[given["sales"]]):
            takings += [i for i in found["sales"] if not counts_units(table.plain_headers[i])]
        found["sales"] = [given["sales"]]
    else:
        found["sales"], more = _units_and_takings(table, found, kinds["quantity"], is_priced)
        takings += more
        if units := _units_behind(table, found, kinds[None]):
            takings, found["sales"] = takings + found["sales"], units
            warnings.append(f"{table.column_name(units[0])} was taken for the units sold")
    name = next((i for i in free if table.kind(i) in ("product", "code")), None)
    if len(found["price"]) > 1 and len(found["sales"]) == 1:
        # A till's "gross price" and "net price" may both be for the whole line.
        totals = [i for i in found["price"] if is_line_total(table, name, found["sales"][0], i)]
        found["price"] = [i for i in found["price"] if i not in totals]
        takings += totals
        net = [i for i in found["price"] if not _rank(table.plain_headers[i])[-1]]
        found["price"] = net or found["price"]  # A gross price holds the tax.
    if found["price"] and not found["sales"]:
        # Beside a price alone, a "total" or an "amount" may as well be one of units.
        vague = [i for i in takings if not _is_takings_at(table, i, found["price"][0])]
        takings, kinds["value"] = (
            [i for i in takings if i not in vague],
            [*{*kinds["value"], *vague}],
        )
    values = [i for i in kinds["value"] if i not in takings]
    unknown = [i for i in kinds[None] if not is_other_price(table.plain_headers[i])]
    if takings and not (found["sales"] or values):  # Money is forecast only if nothing counts.
        values = [i for i, _ in units_and_price(table, unknown, takings + unknown + found["price"])]
        values = values[:1] or [
            i for i in unknown if _QUANTITY.search(" ".join(words_of(table.plain_headers[i])))
        ]
    if not found["sales"] and len(values) == 1 and "revenue" not in given:
        found["sales"] = values
        if table.headers[values[0]] != "y":
            warnings.append(f"{table.column_name(values[0])} was taken for the units sold")
    takings = [i for i in takings if not (found["sales"] and _is_of_order(table, i))]
    takings.sort(key=lambda i: _rank(table.plain_headers[i]))
    if takings and len(found["sales"]) == len(found["price"]) == 1 and "price" not in given:
        [count], [price] = found["sales"], found["price"]
        if (
            total := takings_for_price(table, count, price, takings, unknown, warnings)
        ) is not None:
            found["price"], found["revenue"] = [], [total]
    elif takings and not (found["sales"] and (found["price"] or is_priced)):
        best = takings[0]
        if (
            needs_price
            and found["sales"]
            and _is_for_one_unit(table, name, found["sales"][0], best)
        ):
            found["price"] = [best]
            warnings.append(f"{table.column_name(best)} was taken for the price of one unit")
        else:
            found.setdefault("revenue", [best])
    elif needs_price and not found["price"] and len(found["sales"]) == 1:
        for _, price in units_and_price(table, found["sales"], unknown)[:1]:
            found["price"] = [price]
            warnings.append(f"{table.column_name(price)} was taken for the price")
    for figure, columns in found.items():
        if len(columns) > 1:
            raise ambiguous(table, figure, columns)
    return {figure: columns[0] for figure, columns in found.items() if columns}


def _prices(
    table: Table, found: dict[str, list[int]], kinds: dict[str | None, list[int]]
) -> list[int]:
    """The columns that could be the firm's own selling price."""
    loose = [i for i in kinds[None] if mentions_price(table.plain_headers[i])]
    loose = [i for i in loose if not is_other_price(table.plain_headers[i])]
    has_stores = any("store" in words_of(header) for header in table.headers)
    if len(sales := found["sales"]) == 1 and (
        _is_money(table, sales[0])
        or (has_stores and not counts_units(table.plain_headers[sales[0]]))
    ):
        # Beside a store's takings, the price of fuel is a driver and no price of its own.
        loose = [i for i in loose if "fuel" not in words_of(table.plain_headers[i])]
    # "Rate" is a price only beside an amount, as on an invoice.
    has_amount = kinds["revenue"] or kinds["value"]
    rates = [i for i in kinds["price"] if has_amount or words_of(table.plain_headers[i])[1:]]
    prices = sorted([*found["price"], *loose])
    paid = [i for i in prices if table.sample(i) and not is_list_price(table.plain_headers[i])]
    return paid or prices or rates[:1]


def unit_prices(table: Table, figures: dict[str, int]) -> list[Cell]:
    """What a unit cost on each line, if the columns tell."""
    if "price" in figures or not figures.keys() >= {"sales", "revenue"}:
        return table.column(figures["price"]) if "price" in figures else []
    units, takings = (once_each(value_of, table.column(figures[f])) for f in ("sales", "revenue"))
    return [round(abs(total / (n or 1)), 2) for n, total in zip(units, takings, strict=True)]


def is_line_total(table: Table, name: int | None, sales: int, money: int) -> bool:
    """Whether a "price" or "cost" grows in step with the quantity, as the total of a line does."""
    as_written, per_unit, steadier = _variation(table, name, sales, money)
    return 2 * per_unit < as_written and steadier > _ROUNDING


def _variation(table: Table, name: int | None, sales: int, money: int) -> tuple[int, int, float]:
    """How often a product's amount differs, as written and per unit; and the fall in variance."""
    names = table.column(name) if name is not None else [""] * len(table.rows)
    lines: dict[Cell, list[tuple[float, float]]] = defaultdict(list)
    for item, count, cell in set(zip(names, table.column(sales), table.column(money), strict=True)):
        if (units := value_of(count)) > 0 and (amount := value_of(cell)) > 0:
            lines[item].append((amount, amount / units))
    as_written = per_unit = 0
    steadier = 0.0
    for pairs in lines.values():
        amounts, each = np.array(pairs).T
        as_written += len(set(amounts)) - 1
        per_unit += len(set(each.round(2))) - 1
        # A small price over large quantities also rounds to one value, but is not steadier for it.
        steadier += len(pairs) * (np.log(amounts).var() - np.log(each).var())
    return as_written, per_unit, steadier


def _is_for_one_unit(table: Table, name: int | None, sales: int, money: int) -> bool:
    """Whether an "amount" or a "line price" stays the same whatever the quantity."""
    if not {"amount", "price"} & {*words_of(table.plain_headers[money])}:
        return False
    as_written, per_unit, _ = _variation(table, name, sales, money)
    return per_unit >= _LEAST_QUANTITIES and 2 * as_written < per_unit


def _units_behind(table: Table, found: dict[str, list[int]], unknown: list[int]) -> list[int]:
    """The column that gives a bare "Sales" when multiplied by the price, so that it is money."""
    sales, prices = found["sales"], found["price"]
    if not unknown or len(sales) != 1 or len(prices) != 1:
        return []
    if counts_units(table.plain_headers[sales[0]]):
        return []
    pairs = units_and_price(table, unknown, prices + sales)
    # At a price of 1, any copy of the units would fit.
    is_telling = any(value_of(cell) not in (0, 1) for cell in table.sample(prices[0]))
    return [count for count, price in pairs if price == prices[0] and is_telling][:1]


def _units_and_takings(
    table: Table, found: dict[str, list[int]], quantities: list[int], is_priced: bool
) -> tuple[list[int], list[int]]:
    """Beside a column that counts units, one called just "Sales" is money."""
    counted = [i for i in found["sales"] if counts_units(table.plain_headers[i])]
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
    if not (money or found["price"]) and _gives_no_price(table, units, vague[0]):
        names = map(table.column_name, (units, vague[0]))
        raise InputError(
            "ambiguous: {} is thousands of times {}, so it is unclear which is money; name them "
            "with --sales-column and --revenue-column".format(*names)
        )
    is_settled = money and (counted or not found["price"])
    if is_settled or all(_fits_price(table, units, i, found["price"]) for i in vague):
        return counted or quantities, vague
    return sorted(counted + vague), []


def _gives_no_price(table: Table, units: int, takings: int) -> bool:
    """A "volume" may be money, and the "sales" beside it a count, as of houses."""
    counts, totals = (sum(map(abs, map(value_of, table.sample(i)))) for i in (units, takings))
    is_volume = words_of(table.plain_headers[units])[-1:] == ("volume",)
    return is_volume and 0 < totals < _LEAST_PRICE * counts


def _fits_price(table: Table, units: int, takings: int, prices: list[int]) -> bool:
    """Whether a column is mostly near units x price. With no price, it only must not be units."""
    columns = (table.column(i)[:ROWS_COMPARED] for i in (units, takings, *prices[:1]))
    rows = [row for cells in zip(*columns, strict=True) if all(row := list(map(value_of, cells)))]
    if not prices:
        return role_of(table.plain_headers[units]) == "sales" or any(row[1] % 1 for row in rows)
    # At a price near 1, a second column of units is near units x price too, but nearer the units.
    near = sum(
        1 / DISCOUNT_OR_TAX < total / (n * p) < DISCOUNT_OR_TAX
        and abs(total - n * p) <= abs(total - n)
        for n, total, p in rows
    )
    if 2 * near <= len(rows):
        return False
    if role_of(table.plain_headers[units]) == "sales":
        return True
    # An "order qty" may be what was bought, and be near by chance. Takings also move with it.
    n, total, p = np.log(np.abs(rows)).T
    return bool((total - n - p).var() <= (total - p).var() / 2 + _ROUNDING and p.any())


def _is_takings_at(table: Table, column: int, price: int) -> bool:
    """Whether a column says that it is money, or is a whole number of times the price."""
    if words_of(table.plain_headers[column]) not in (("total",), ("amount",)):
        return True
    pairs = zip(
        *(map(value_of, table.column(i)[:ROWS_COMPARED]) for i in (column, price)), strict=True
    )
    ratios = [total / each for total, each in pairs if total and each not in (0, 1)]
    return bool(ratios) and all(abs(ratio - round(ratio)) < 0.01 for ratio in ratios)


def _is_amount(
    table: Table, column: int, found: dict[str, list[int]], kinds: dict[str | None, list[int]]
) -> bool:
    """An amount is money if it stands beside units, or looks like money."""
    words = words_of(table.plain_headers[column])
    if not CURRENCIES.isdisjoint(words):
        return True
    beside_units = any(
        counts_units(table.plain_headers[i]) for i in found["sales"] + kinds["quantity"]
    )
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


def _is_of_order(table: Table, column: int) -> bool:
    """Whether an amount is the whole order's, written again on each of its lines."""
    order = next((i for i in range(len(table.headers)) if table.kind(i) == "order"), column)
    lines = pairwise(zip(table.texts(order), table.texts(column), strict=True))
    again = [b[1] in (a[1], "") for a, b in lines if a[0] == b[0] != "" and order != column]
    return len(again) >= _LEAST_LINES and all(again)


def _rank(header: str) -> tuple[bool, ...]:
    """Net sales are best. A bare total may hold tax, shipping and the order's other lines."""
    words = [_TAX_WORDS.get(word, word) for word in words_of(header)]
    return "net" not in words, "line" not in words, "total" in words, "gross" in words
