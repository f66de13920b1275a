"""Tells a list of order lines from a table of periods, and which lines are no sale."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from firmtwin.feeds.files.column_kinds import kind_of
from firmtwin.feeds.files.dates import could_be_period, day_and_clock
from firmtwin.feeds.files.grid import Cell, cell_text, once_each
from firmtwin.feeds.files.numerals import is_missing
from firmtwin.feeds.files.period_columns import PeriodColumn
from firmtwin.feeds.files.repeats import COMMON
from firmtwin.feeds.files.table import Table, has_numbers
from firmtwin.feeds.files.vocabulary import mentions_total, words_of
from firmtwin.feeds.panel import Flags

_LEAST_MOMENTS = 6
_LEAST_SIGNS, _NEARLY_ALL = 10, 0.8
"""No business has this many lines, and this share of them returns."""
_LONGEST_OPENING = 17 * 3600
_CANCELLED = {
    *("cancelled", "canceled", "void", "voided", "storniert", "annule", "annulee", "geannuleerd"),
    *("anulado", "anulada", "cancelado", "cancelada", "annullato", "annullata"),
}
_VOID = _CANCELLED | {"deleted", "failed", "draft", "estimate", "quote", "view", "cart"}
_UNDONE = {"refunded", "returned", "storno"}
_CREDITED = {"refund", "gutschrift", "retoure", "avoir", "devolucion", "devolucao", "creditnota"}
_RETURNS = _CREDITED | {"return", "credit"}
_UNMARKED = {"no", "n", "false", "0", "0.0", "nein", "falsch", "non", "faux", "falso", "não", "nee"}
_MOST_STATUSES = 12
_NOT_OUTGOING = {"purchase", "transfer", "adjustment", "adjmt", "output", "consumption"}


def order_column(table: Table, free: Sequence[int]) -> int | None:
    """The column that numbers the orders. A web shop calls it "Name", and fills it with #1001."""
    for column in free:
        texts, words = (
            [cell_text(cell) for cell in table.sample(column)],
            words_of(table.plain_headers[column]),
        )
        if texts and table.kind(column) == "order":
            return column
        if words == ("name",) and texts and all(t[0] == "#" and t[-1].isdigit() for t in texts):
            return column
        # Alone, these words may also head a count.
        is_bare = words in (("order",), ("transaction",), ("bill",), ("check",))
        counts_up = texts == sorted(texts, key=lambda text: (len(text), text))
        if is_bare and len(set(texts)) > 1 and (counts_up or not table.is_numeric(column)):
            return column
    return None


def has_order_lines(
    table: Table, free: Sequence[int], period: Sequence[PeriodColumn], name: int | None
) -> bool:
    """Whether it has order numbers, customers, stock movements or the scattered times of a till."""
    for column in free:
        header = table.plain_headers[column]
        if words_of(header)[:1] == ("lineitem",):
            return True
        if kind_of(header) == "status" and is_ledger(table, [column]):
            labels = {text.lower() for text in table.texts(column)}
            if labels & (_NOT_OUTGOING | _RETURNS):
                return True
        is_count = len(words_of(header)) == 1 and table.is_numeric(column)
        if kind_of(header) == "customer" and table.sample(column) and not is_count:
            return True
    return order_column(table, free) is not None or has_scattered_times(table, period, name)


def _period_texts(table: Table, period: Sequence[PeriodColumn]) -> Iterator[str]:
    return map(" ".join, zip(*(table.texts(part.column) for part in period), strict=True))


def repeats_within_a_day(
    table: Table, period: Sequence[PeriodColumn], names: Sequence[int]
) -> bool:
    """Whether it is common for rows to share their day and all their names."""
    texts = _period_texts(table, period)
    days = [day for day, _ in map(day_and_clock, texts)]
    cells = set(zip(days, *(table.column(i) for i in names if i >= 0), strict=True))
    return len(cells) < (1 - COMMON) * len(days)


def has_scattered_times(table: Table, period: Sequence[PeriodColumn], name: int | None) -> bool:
    """Whether the rows' times of day are a till's, and not a meter's steps."""
    texts = _period_texts(table, period)
    moments = {(day, clock) for day, clock in map(day_and_clock, set(texts)) if clock is not None}
    times = {clock for _, clock in moments}
    if len(moments) < _LEAST_MOMENTS or len(times) < 2:
        return False
    if table.kind(period[0].column) == "moment":
        return True
    days = defaultdict(list)
    for day, clock in sorted(moments):
        days[day].append(clock)
    is_shut_at_night = len(days) > 1 and max(times) - min(times) < _LONGEST_OPENING
    if is_shut_at_night and any({"qty", "quantity"} & {*words_of(h)} for h in table.headers):
        return True
    steps = Counter(b - a for clocks in days.values() for a, b in pairwise(clocks))
    if not steps:
        return len(times) > 3  # Summer time gives a fixed hour two spellings.
    step, count = steps.most_common(1)[0]
    names = 1 if name is None else len(set(table.column(name)))
    # A meter reports every series at every step. A till has one product at a time.
    return (
        2 * count <= steps.total()
        or 86_400 % step > 0
        or (names > 1 and len(table.rows) < 1.2 * len(moments))
    )


def heading_of(row: Sequence[Cell]) -> str | None:
    """The text of a row that only names the item of the rows below, as in an accounting report."""
    texts = [text for cell in row if cell != "" and (text := cell_text(cell))]
    if len(texts) != 1 or mentions_total(texts[0]):
        return None
    return None if could_be_period(texts[0]) and not texts[0].isdecimal() else texts[0]


def has_headings(table: Table) -> bool:
    """Whether the rows stand in groups, each under a heading: two, or one with its total."""
    if (first := heading_of(table.rows[0])) is None:
        return False
    total, starts = f"total {first}".casefold(), 0
    for row, below in pairwise(row for part in table.parts() for row in part.rows):
        starts += heading_of(row) is not None and has_numbers(below)
        labels = (cell_text(cell).casefold().replace(" for ", " ", 1) for cell in below[:3])
        if starts > 1 or total in labels:
            return True
    return False


def is_status(table: Table, column: int) -> bool:
    """Whether a column says what became of a line: by its header, or by a few plain labels."""
    if words_of(table.plain_headers[column]) in (("returned",), ("refunded",)):
        return not table.is_numeric(column)  # Else it is a count, or money.
    if kind := table.kind(column):
        return kind in ("status", "mark")
    labels = set(table.texts(column))
    if len(labels) > _MOST_STATUSES or "" in labels:  # Remarks may speak of other orders.
        return False
    telling = {*_CANCELLED, *_CREDITED, "refunded", "storno", "creditnote", "creditmemo"}
    return any("".join(words_of(label)) in telling for label in labels)


def line_statuses(
    table: Table, columns: Sequence[int], is_ledger: bool
) -> tuple[Flags, Flags, Flags]:
    """Which lines were never a sale, which were a sale that was undone, and which are returns."""
    void, undone, returned = (np.zeros(len(table.rows), bool) for _ in range(3))
    never = _VOID | _NOT_OUTGOING if is_ledger else _VOID
    for column in columns:
        texts = table.texts(column)
        if table.kind(column) == "mark":  # A marked line is what the header says.
            said = re.sub("^is|(at|on)$", "", "".join(words_of(table.plain_headers[column])))
            texts = [said if marked else "" for marked in once_each(_is_marked, texts)]
        words = once_each(_status_words, texts)
        for flags, known in ((void, never), (undone, _UNDONE), (returned, _RETURNS)):
            flags |= ~np.array(once_each(known.isdisjoint, words), bool)
    return void, undone, returned


def _is_marked(text: str) -> bool:
    return not is_missing(text) and text.lower() not in _UNMARKED


def _status_words(text: str) -> frozenset[str]:
    """The words that hold for the whole line. "Credit" alone, or a card, is a way to pay."""
    words = frozenset(words_of(text))
    is_other = words == {"credit"} or words & {"partially", "card", "not", "no"}
    return frozenset() if is_other else words


def counts_down(table: Table, sales: int, statuses: Sequence[int]) -> bool:
    """Whether a sale is written below zero, as a ledger writes what leaves the stock."""
    texts = table.texts(sales)
    if sum(text.startswith("-") for text in texts) < _LEAST_SIGNS:
        return False
    other = np.logical_or.reduce(line_statuses(table, statuses, is_ledger(table, statuses)))
    signs = [text[0] == "-" for text, skip in zip(texts, other, strict=True) if text and not skip]
    return len(signs) >= _LEAST_SIGNS and sum(signs) >= _NEARLY_ALL * len(signs)


def is_ledger(table: Table, columns: Sequence[int]) -> bool:
    """In a ledger of stock movements, only the lines called sales are. Elsewhere a purchase is."""
    return any({"sale", "sales"} & {t.lower() for t in table.texts(column)} for column in columns)
