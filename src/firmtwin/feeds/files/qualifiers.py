"""Headers that carry their table's name, as databases and report builders write them.

"Order Lines/Quantity" looks like "Acme quantity", which is one firm's column in a wide table.
Beside a column of products it is not, and its last words say what it holds.
"""

import re
from collections.abc import Sequence

from firmtwin.feeds.files.column_kinds import kind_of
from firmtwin.feeds.files.vocabulary import PERIOD_ROLES, counts_units, role_of, words_of

_WRAPPED = re.compile(r"(?i:sum|avg|average)\((.+)\)")
_DOTTED = re.compile(r"(\w+)\.(.+)")
_ALIAS = re.compile(r"[a-z]\w?")
_BRACKETED = re.compile(r"([\w' ]*\w'?)\[(.+)\]")
_TABLES = frozenset(
    "order orders line lines item items lineitem lineitems detail details invoice invoices "  # noqa: SIM905
    "transaction transactions sale sales fact table product products".split()
)
_COUNTS = ("qty", "quantity", "units")
# A quantity under one of these is not what was sold.
_NOT_SOLD = re.compile(
    r"return|refund|credit|cancel|stock|invent|hand|open|clos|free|min|max|forecast|fcst|budget"
    r"|plan|target|purchas|receiv|receipt|wast|damag|promo|discount|back|last|prior|prev|reorder"
    r"|produc(?!t\b)|pack|case|avail|reserv|adjust|transfer|rival|compet|\b(ly|py|po|ytd|mtd)\b"
)
_PRODUCTS = ("product", "code", "description")
_MONEY = ("revenue", "value")


def unqualified(headers: Sequence[str]) -> list[str]:
    """The headers without their table's name, or as they are if that shows no table of products.

    >>> unqualified(["date", "p.product", "POS Qty", "POS Sales", "POS Stock"])
    ['date', 'product', 'qty', 'sales', 'POS Stock']
    >>> unqualified(["date", "Acme qty", "Acme price"])
    ['date', 'Acme qty', 'Acme price']
    """
    plain = list(map(_unwrapped, headers))
    if prefix := _prefix_of_units(plain):
        taken = {*map(role_of, plain)} - {None, "sales"}
        plain = [_without(prefix, header, taken) for header in plain]
    stay_apart = len(set(plain)) == len(set(headers))
    return plain if stay_apart and any(map(_names_products, plain)) else list(headers)


def _names_products(header: str) -> bool:
    """A bare "description" may hold remarks on the period."""
    is_bare = kind_of(header) == "description" and len(words_of(header)) == 1
    return kind_of(header) in _PRODUCTS and not is_bare


def _unwrapped(header: str) -> str:
    """Such as SUM(Quantity), p.name or Sales[Unit Price]. In "Sales[kg]" the bracket is a unit."""
    if wrapped := _WRAPPED.fullmatch(header):
        field = wrapped[1]
    elif (dotted := _DOTTED.fullmatch(header)) and _is_table(dotted[1]):
        field = _field(words_of(dotted[1]), dotted[2])
    elif bracketed := _BRACKETED.fullmatch(header):
        field = bracketed[2]
    else:
        return header
    is_open = role_of(header) == "sales" or not (role_of(header) or kind_of(header))
    return field if is_open and _is_read(field) else header


def _is_table(name: str) -> bool:
    return bool(_ALIAS.fullmatch(name)) or _TABLES.issuperset(words_of(name))


def _prefix_of_units(headers: list[str]) -> tuple[str, ...]:
    """The words before the one column of units, if they name a table or head its money too."""
    if any(
        kind_of(h) == "quantity" or (role_of(h) == "sales" and counts_units(h)) for h in headers
    ):
        return ()
    counted = [words[:-1] for words in map(words_of, headers) if words[1:] and words[-1] in _COUNTS]
    prefixes = [prefix for prefix in counted if not _NOT_SOLD.search(" ".join(prefix))]
    if len(prefixes) != 1:
        return ()
    [prefix] = prefixes
    is_table = _TABLES.issuperset(prefix)
    if any(role_of(header) == "sales" for header in headers):
        # Beside "Sales", "Orders qty" may be what was bought. "Order item qty" is a line's.
        return prefix if is_table and prefix[1:] else ()
    return prefix if is_table or any(_is_money(_rest(prefix, h)) for h in headers) else ()


def _without(prefix: tuple[str, ...], header: str, taken: set[str | None]) -> str:
    rest = _rest(prefix, header)
    if rest in _COUNTS:
        return "qty"
    field = _field(prefix, rest)
    return field if _is_read(field) and (field != rest or role_of(rest) not in taken) else header


def _field(table: tuple[str, ...], name: str) -> str:
    """The name of a line or of an item is its product."""
    is_of_line = "".join(table).endswith(("item", "items", "line", "lines"))
    return "product" if is_of_line and name.lower() in ("name", "title") else name


def _rest(prefix: tuple[str, ...], header: str) -> str:
    words = words_of(header)
    return " ".join(words[len(prefix) :]) if words[: len(prefix)] == prefix else ""


def _is_money(field: str) -> bool:
    is_takings = role_of(field) == "sales" and not counts_units(field)
    return is_takings or role_of(field) == "price" or kind_of(field) in _MONEY


def _is_read(field: str) -> bool:
    """Stock and costs are left out: a wrong one does more harm than a missing one."""
    is_label = kind_of(field) in (*_PRODUCTS, "order", "customer", "moment")
    return is_label or _is_money(field) or role_of(field) in ("sales", *PERIOD_ROLES)
