"""The columns of a wide table: "Acme", "Acme stock", "price (Acme)", or two rows of headers."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed
from firmtwin.feeds.files.grid import cell_text, filled_down
from firmtwin.feeds.files.options import OptionsNeededError, ReadOptions
from firmtwin.feeds.files.table import Table, split_names
from firmtwin.feeds.files.vocabulary import (
    BRACKETS,
    FIGURE_ROLES,
    PERIOD_PARTS,
    could_name_a_firm,
    counts_units,
    is_summary,
    is_unit,
    mentions_price,
    role_of,
    words_of,
)

_JOINT = re.compile(r"[\s_:./|\u2013-]+|(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z])(?=\d+$)")
_BRACKETED = re.compile(r"([^(\[]+?) ?[(\[](.+)[)\]]")
_TURNED = re.compile(rf"({'|'.join(FIGURE_ROLES)}|revenue) of '(.+)'")
_SHORT_UNITS = {"t", "l", "k", "m", "g", "in", "per", "day", "week", "month", "of", "percent"}
_MOST_FIGURE_WORDS = 3


class Series(NamedTuple):
    """A column of one figure. With no firm, it holds for the firm of each row, or for all."""

    figure: str
    firm: str | None
    column: int


def ambiguous(table: Table, field: str, columns: Sequence[int]) -> InputError:
    """The error for several columns that could hold one field. The plainest header is offered."""
    names = " and ".join(table.column_name(i) for i in columns[:4])
    flag = f"--{field.replace('_', '-')}-column"
    problem = f"ambiguous: {names} could each be the {field}; choose one with {flag}"
    if field == "period" and any(table.role(i) in PERIOD_PARTS for i in columns):
        return InputError(problem)  # One part alone would be a misreading.

    def rank(column: int) -> tuple[bool, ...]:
        header = table.headers[column]
        is_vague = field == "sales" and not counts_units(header)
        return table.role(column) != field, is_vague, "net" not in words_of(header)

    return OptionsNeededError(
        problem, **{f"{field}_column": table.as_option(min(columns, key=rank))}
    )


def wide_series(
    table: Table, free: list[int], given: dict[str, int], options: ReadOptions, warnings: list[str]
) -> list[Series]:
    """Each firm's columns, and those that the firms share."""
    numeric = [i for i in free if table.is_numeric(i) or table.role(i) in FIGURE_ROLES]
    numeric = [i for i in numeric if i or table.headers[i]]  # Not the row numbers.
    numeric = [i for i in numeric if not table.gives_way(i)]
    asked = {name.casefold() for name in split_names(options.only_firms, table.headers)}
    series = _one_level(table, numeric, asked)
    if "price" in {*given, *(one.figure for one in series)} or _repeated(series):
        series = [one for one in series if one.figure != "revenue"]  # It only serves for a price.
    unnamed = [i for i in numeric if not table.headers[i]]
    if unnamed or _repeated(series):
        readings = (_two_levels(table, level, numeric) for level in table.levels)
        fitting = next((r for r in readings if _firms(r) and not _repeated(r)), None)
        if unnamed and not fitting and not asked:
            raise OptionsNeededError(
                f"{table.column_name(unnamed[0])} has numbers but no header; "
                "give it one, or leave it out",
                ignore_columns=[table.as_option(column) for column in unnamed],
            )
        series = fitting or series
    bare = [
        one.firm
        for one in series
        if one.firm == table.headers[one.column] and not is_summary(one.firm)
    ]
    if bare and not unnamed and not asked and not options.layout:
        warnings.append(f"each of these columns was read as a firm's sales: {listed(bare)}")
    series = [one for one in series if one.figure not in given]
    series += [Series(figure, None, column) for figure, column in given.items()]
    return _attached(table, series)


def names_a_firm(header: str) -> bool:
    """Whether a header is that of one firm's sales, such as "Sales (Acme)"."""
    figure, firm = _split(header) or (None, None)
    return figure == "sales" and firm is not None


def as_products(labels: Sequence[str], kept: Collection[str | None]) -> list[str]:
    """Headers for rows that are known to be products, so that "Chicken stock" is no stock.

    A row of prices, of another product's stock or of growth stays what it is, as do those `kept`.
    """
    known = {label.casefold() for label in labels if label}

    def header(label: str) -> str:
        words, (_, firm) = words_of(_without_unit(label)), _split(label) or (None, None)
        is_figure = role_of(label) in (*FIGURE_ROLES, "revenue") or (firm or "").casefold() in known
        is_figure |= words[-1:] in (("price",), ("sales",), ("percent",))
        is_measure = len(words) < 2 and not could_name_a_firm(label)
        is_other = not label or is_figure or is_measure or label in kept
        return label if is_other else f"sales of '{_without_unit(label)}'"

    return list(map(header, labels))


def _firms(series: list[Series]) -> dict[str, str]:
    return {one.firm.casefold(): one.firm for one in series if one.figure == "sales" and one.firm}


def _repeated(series: list[Series]) -> list[Series]:
    counts = Counter(one[:2] for one in series)
    key = next((key for key, count in counts.items() if count > 1), None)
    return [one for one in series if one[:2] == key]


def _one_level(table: Table, columns: list[int], asked: set[str]) -> list[Series]:
    named, bare = [], []
    for column in columns:
        header = table.headers[column]
        name = _without_unit(header)
        if header.casefold() in asked:
            bare.append(Series("sales", header, column))
        elif split := _split(header):
            named.append(Series(*split, column))
        elif could_name_a_firm(header) and role_of(header) is None and name:
            bare.append(Series("sales", name, column))
    # Beside "Acme sales" and "Bolt sales", a plain header is something else.
    return named if len(_firms(named)) > 1 or (_firms(named) and len(bare) < 2) else named + bare


def _without_unit(header: str) -> str:
    def unless_unit(bracket: re.Match[str]) -> str:
        words = [word for word in words_of(bracket[1]) if word not in _SHORT_UNITS]
        return "" if is_unit(words) else bracket[0]

    return BRACKETS.sub(unless_unit, header).strip()


def _split(header: str) -> tuple[str, str | None] | None:
    """The figure that a header names, and the firm if it names one."""
    if (turned := _TURNED.fullmatch(header)) is not None:
        return turned[1], turned[2]
    text = _without_unit(header)
    counted = role_of(f"sales ({' '.join(BRACKETS.findall(header))})") == "sales"
    allowed = FIGURE_ROLES if counted else ("price", "unit_cost")  # Not "Acme sales (EUR)".
    if (parts := _BRACKETED.fullmatch(text)) and (role := role_of(parts[1])) in FIGURE_ROLES:
        return str(role), parts[2]
    if (role := role_of(header)) is not None:
        return (role, None) if role in FIGURE_ROLES else None
    joints = list(_JOINT.finditer(text))
    cuts = [(text[j.end() :], text[: j.start()]) for j in joints[-_MOST_FIGURE_WORDS:]]
    cuts += [(text[: j.start()], text[j.end() :]) for j in joints[:_MOST_FIGURE_WORDS][::-1]]
    for figure, firm in cuts:
        if (role := role_of(figure)) in allowed and could_name_a_firm(firm):
            return str(role), firm
    return ("price", None) if mentions_price(header) else None


def _two_levels(table: Table, level: list[str], columns: list[int]) -> list[Series]:
    """One row names figures and the other firms. A name holds until the next, as if merged."""
    rows = [[cell_text(cell) for cell in filled_down(row)] for row in (table.headers, level)]
    series: list[Series] = []
    for column in columns:
        texts = [row[column] for row in rows]
        figure = next((role for text in texts if (role := role_of(text)) in FIGURE_ROLES), None)
        firm = next((text for text in texts if text and role_of(text) is None), None)
        if figure:
            series.append(Series(figure, firm, column))
    prices = [one for one in series if one.figure == "price"]
    costs = [one for one in series if one.figure == "unit_cost"]
    # A lone cost after the market's price stands under no firm, though one was carried over.
    if len(prices) == len(costs) == 1 and costs[0].column > prices[0].column:
        series[series.index(costs[0])] = costs[0]._replace(firm=None)
    return series


def _attached(table: Table, series: list[Series]) -> list[Series]:
    """Give each series to a firm with sales, or to all of them; drop the rest."""
    firms = _firms(series)
    if not firms and (loose := [one.column for one in series if one.figure == "sales"])[1:]:
        raise ambiguous(table, "sales", loose)
    lone_price = sum(one.figure == "price" for one in series) == 1
    shared = ("production", "stock", "unit_cost") if len(firms) == 1 else ("unit_cost",)
    attached = []
    for one in series:
        firm = firms.get((one.firm or "").casefold())
        if one.figure == "price":
            attached.append(one._replace(firm=None if lone_price else firm))
        elif firm:
            attached.append(one._replace(firm=firm))
        elif one.firm is None and one.figure in shared:
            attached.append(one)
    if repeated := _repeated(attached):
        if repeated[0].firm is None:
            raise ambiguous(table, repeated[0].figure, [one.column for one in repeated])
        names = " and ".join(table.column_name(one.column) for one in repeated[:4])
        raise InputError(
            f"{names} each give the {repeated[0].figure} of {listed([repeated[0].firm])}; "
            "leave one out with --ignore-columns"
        )
    return attached
