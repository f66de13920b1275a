"""What each row's firm is called: by one column, or by as many as tell the rows apart."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from pydantic import TypeAdapter, ValidationError

from firmtwin.core.errors import InputError, describe_problems
from firmtwin.core.fields import Name
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.column_kinds import JOINT, is_code
from firmtwin.feeds.files.column_roles import ColumnRoles
from firmtwin.feeds.files.name_columns import HEADING
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.repeats import COMMON, are_order_lines
from firmtwin.feeds.files.row_arrays import Rows
from firmtwin.feeds.files.table import Table, split_names

Key: TypeAlias = tuple[str, ...]
"""A row's texts in some columns."""

_NAME: TypeAdapter[str] = TypeAdapter(Name)
_KEPT_AS_TEXT = re.compile(r'="(.*)"')  # How exports stop a spreadsheet from reading 007 as 7.
_SPELLINGS_TOLD = 5


class _Facet(NamedTuple):
    """One thing that a name can say, such as the store, and its text for each key."""

    columns: tuple[int, ...]
    kind: str
    texts: list[str]


class Naming(NamedTuple):
    """The name of each key, and the columns that gave it."""

    names: list[str]
    columns: list[int]
    are_lines: bool = False
    """No column tells the rows of a period apart, as they are order lines."""


def choose_names(table: Table, roles: ColumnRoles, keys: Sequence[Key], rows: Rows) -> Naming:
    """Start from the main column, and add the fewest others that leave no repeated rows."""
    main, others = _facets(table, roles, keys)
    chosen = list(main)
    if roles.lines:
        return _naming(chosen, len(keys))
    repeated = first = _repeated(rows, chosen, len(keys))
    while repeated:
        # A remark on one corrected row is no part of a name.
        is_common = repeated >= COMMON * len(rows)
        usable = [f for f in others if is_common or f.kind not in ("text", "description")]
        left = [_repeated(rows, [*chosen, facet], len(keys)) for facet in usable]
        if min(left, default=repeated) == repeated:
            break
        repeated = min(left)
        chosen.append(usable[left.index(repeated)])
    for facet in list(chosen) if len(chosen) > len(main) else ():
        rest = [other for other in chosen if other is not facet]
        if rest and _codes(rest, len(keys)).max() == _codes(chosen, len(keys)).max():
            chosen = rest  # It follows from the others, as a brand does from its product.
    chosen.sort(key=[*main, *others].index)
    by_main, by_chosen = (rows.recoded(firm=_codes(some, len(keys))) for some in (main, chosen))
    is_vague = any(f.kind in ("entity", "text") and f not in main for f in chosen) and bool(main)
    are_lines = first >= COMMON * len(rows) and are_order_lines(by_main, by_chosen, is_vague)
    return _naming(chosen, len(keys))._replace(are_lines=are_lines)


def firm_name(text: str) -> str:
    """A name on one line. Nothing else about it changes: NA and 007 are names."""
    if re.search(r"[,;\t].*[\r\n].*[,;\t]", text[:500]):
        raise InputError('the name runs over several rows, as if a quote (") were left open')
    if not text:
        raise InputError("the firm is empty")
    kept = _KEPT_AS_TEXT.fullmatch(text)
    try:
        return _NAME.validate_python(re.sub(r"[\t\r\n\v\f]+", " ", kept[1] if kept else text))
    except ValidationError as error:
        raise InputError(f"the firm {quoted(text)}: {describe_problems(error.errors())}") from None


def chosen_firms(firms: Iterable[str], options: ReadOptions) -> set[str]:
    """The firms that the options leave in."""
    known = set(firms)
    if not options.chooses_firms:
        return known
    folded = {_fold(name): name for name in sorted(known)}

    def find(option: str) -> set[str]:
        names = split_names(getattr(options, option), known)
        if unknown := [name for name in names if _fold(name) not in folded]:
            raise InputError(
                f"{option}: no firm is {listed(unknown)}; found {listed(sorted(known))}"
            )
        return {name if name in known else folded[_fold(name)] for name in names}

    if not (chosen := (find("only_firms") or known) - find("ignore_firms")):
        raise InputError("the options leave no firm to read")
    return chosen


def may_be_chosen(options: ReadOptions, key: Key) -> bool:
    """False only if the options surely leave the row out, whose figures are then not read."""
    texts = [_KEPT_AS_TEXT.sub(r"\1", text) for text in key]
    if len(texts) == 1 and texts[0] in options.ignore_firms:
        return False
    own = {_fold(part) for text in texts for part in text.split(JOINT)}
    return not (options.only_firms and key) or not own.isdisjoint(_parts(tuple(options.only_firms)))


@lru_cache(maxsize=4)
def _parts(names: tuple[str, ...]) -> frozenset[str]:
    every = (*names, *split_names(names, ()))
    return frozenset(_fold(part) for name in every for part in name.split(JOINT))


def one_spelling(rows: Rows, names: list[str], are_lines: bool, warnings: list[str]) -> list[str]:
    """Each name's usual spelling: ACME and Acme. are one firm, unless each has a period's row."""
    counts = np.bincount(rows.firm, minlength=len(names))
    spellings = defaultdict(list)
    for code in np.argsort(-counts, kind="stable").tolist():
        spellings[_fold(names[code])].append(code)
    unsure = [codes for codes in spellings.values() if len(codes) > 1]
    seen: dict[int, set[int]] = defaultdict(set)
    at = np.isin(rows.firm, [code for codes in unsure for code in codes])
    for firm, period in zip(rows.firm[at].tolist(), rows.period[at].tolist(), strict=True):
        seen[firm].add(period)
    usual, told = list(names), []
    for codes in unsure:
        first, *others = (names[code] for code in codes)
        if are_lines or sum(len(seen[code]) for code in codes) == len(
            set().union(*(seen[c] for c in codes))
        ):
            told.append(f"{listed(others)} was read as the firm {quoted(first)}")
            for code in codes:
                usual[code] = first
        else:
            told.append(f"{listed([first, *others])} share a period, so they are separate firms")
    if len(told) > _SPELLINGS_TOLD:
        told[_SPELLINGS_TOLD:] = [
            f"{len(told) - _SPELLINGS_TOLD:,} more names have several spellings"
        ]
    warnings += told
    return usual


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _facets(
    table: Table, roles: ColumnRoles, keys: Sequence[Key]
) -> tuple[list[_Facet], list[_Facet]]:
    """The facets that always make the name, and those that may join them."""
    main: list[_Facet] = []
    others: list[_Facet] = []
    for position, name in enumerate(roles.names):
        texts = [key[position] for key in keys]
        if roles.lines and name.kind == "code":  # pandas writes the code 7 as 7.0 beside a hole.
            texts = [re.sub(r"^(\d+)\.0$", r"\1", text) for text in texts]
        facet = _Facet((name.column,), name.kind, texts)
        (main if name.is_main else others).append(facet)
    if len(main) < 2 or main[0].kind == "given":
        return main, others
    # A constant column says nothing, and a code beside a name says the same.
    main = [facet for facet in main if len(set(facet.texts)) > 1] or main
    main.sort(key=lambda f: f.columns[0] != HEADING and is_code(table.plain_headers[f.columns[0]]))
    code = next((facet for facet in main if facet.kind in ("code", "heading")), None)
    label = next((facet for facet in main if facet.kind in ("product", "description")), None)
    if code and label:
        return [_product(label, code)], [f for f in main if f not in (code, label)] + others
    return main[:1], main[1:] + others


def _product(label: _Facet, code: _Facet) -> _Facet:
    """A product's name where that stands for one code, and else the code, which never changes."""
    pairs = list(zip(label.texts, code.texts, strict=True))
    labels_of, codes_of = defaultdict(set), defaultdict(set)
    for text, number in pairs:
        if text and number:
            labels_of[number].add(text)
            codes_of[text].add(number)
    renamed = any(len(texts) > 1 for texts in labels_of.values())
    if label.kind == "description":
        # A report's heading is "V1 (Vinegar)" where its lines say "Vinegar".
        is_name = code.kind == "heading" and not renamed and len(codes_of) == len(labels_of)
        if not is_name or not all(label.texts):
            return code._replace(texts=[number or text for text, number in pairs])
    elif renamed and all(code.texts):
        # "CANDLE" beside "Candle" is only a spelling, which `one_spelling` mends.
        folded = {(_fold(text), number) for text, number in pairs}
        is_one_to_one = len(folded) == len({text for text, _ in folded}) == len(set(code.texts))
        return label if is_one_to_one and all(label.texts) else code
    texts = [
        f"{text}{JOINT}{number}"
        if number and len(codes_of[text]) > 1
        else text or min(labels_of[number], default=number)
        for text, number in pairs
    ]
    is_plain = texts == label.texts
    return _Facet(label.columns if is_plain else label.columns + code.columns, "product", texts)


def _naming(facets: Sequence[_Facet], count: int) -> Naming:
    parts = zip(*(facet.texts for facet in facets), strict=True) if facets else [()] * count
    names = [JOINT.join(filter(None, texts)) for texts in parts]
    return Naming(names, [column for facet in facets for column in facet.columns])


def _codes(facets: Sequence[_Facet], count: int) -> np.ndarray[tuple[int], np.dtype[np.int32]]:
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(n, len(seen)) for n in _naming(facets, count).names], np.int32)


def _repeated(rows: Rows, facets: Sequence[_Facet], count: int) -> int:
    keys = np.sort(rows.recoded(firm=_codes(facets, count)).keys())
    return int((keys[1:] == keys[:-1]).sum())
