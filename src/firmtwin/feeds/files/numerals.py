"""One number as people write it: 1,234.50, 1.234,50 €, (12), 1'200 kg."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from firmtwin.feeds.files.grid import Cell, cell_text
from firmtwin.feeds.files.vocabulary import CURRENCIES, is_unit, words_of

_MISSING = re.compile(
    r"#?n/?[ad]|n\.[ad]\.?|k\.a\.|#nv|<na>|nan|null|none|missing|unknown|\\n|[-.?:]*"
)
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-")
_PARTS = re.compile(
    r"([^\d.,]*(?:(?<=[A-Za-z]{2})\.)?\s*)([\d.,][\d.,' \u2019]*)(e[+-]?\d+)?(.*)", re.I
)
_GROUPS = r"(?:\d*|[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}})"
_VALID = {
    ".": re.compile(_GROUPS.format("[,' \u2019]") + r"(?:\.\d*)?", re.ASCII),
    ",": re.compile(_GROUPS.format("[.' \u2019]") + r"(?:,\d*)?", re.ASCII),
}
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1}
_LONGEST = 80


class Numeral(NamedTuple):
    """A number's value under each decimal mark that it allows, and the unit beside it."""

    values: dict[str, float]
    unit: str


def is_missing(text: str) -> bool:
    """Whether trimmed text is one of the usual spellings of "not known"."""
    return len(text) < 8 and bool(_MISSING.fullmatch(_plain(text).lower()))


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number in any spelling."""
    if not isinstance(cell, str) or (cell.isascii() and cell.isdecimal() and len(cell) < _LONGEST):
        return True
    return read_numeral(cell_text(cell)) is not None


def is_money(unit: str) -> bool:
    """Whether a numeral's unit is a currency."""
    return not CURRENCIES.isdisjoint(words_of(unit))


@lru_cache(maxsize=4096)
def read_numeral(text: str) -> Numeral | None:
    """None unless the text is a number with at most a sign and a known unit."""
    if not text or len(text) > _LONGEST:
        return None
    text = _plain(text).removeprefix("'")
    if text.count("-") == 1 and _is_sign_alone(unit := text.replace("-", "").strip()):
        return Numeral({".": 0.0, ",": 0.0}, unit)  # The accounting format writes zero as "$ -".
    parts = _PARTS.fullmatch(re.sub(r"(?<=\d[.,])--?", "00", text))  # 12,- is twelve.
    if parts is None or not any(map(str.isdigit, parts[2])):
        return None
    before, digits, exponent, after = parts.groups("")
    around = f"{before} {after}"
    sign = _SIGNS.get("".join(re.findall(r"[-+()]", around)))
    unit = " ".join(re.sub(r"[-+()]", " ", around).split())
    if sign is None or "(" in after or ")" in before or not _is_known(before, after):
        return None
    digits = digits.strip()
    values = {
        mark: sign * float(re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent)
        for mark, valid in _VALID.items()
        if valid.fullmatch(digits)
    }
    return Numeral(values, unit) if values else None


def _plain(text: str) -> str:
    if text.isascii():
        return text
    # A raised footnote mark must not become one more digit.
    if any(unicodedata.category(character) == "No" for character in text.replace("m³", "")):
        return "\ufffd"
    return unicodedata.normalize("NFKC", text).translate(_DASHES)


def _is_sign_alone(text: str) -> bool:
    return len(text) == 1 and unicodedata.category(text) == "Sc"


def _is_known(before: str, after: str) -> bool:
    """A currency may stand on either side and a unit after; 5k, 5% and <5 are not numbers."""
    rest = re.sub(r"(?:US|[RACS]|AU|CA|NZ|HK)\$|zł|円|元", "$", f"{before} {after}")
    if any(not c.isalnum() and c not in "-+()/. " and not _is_sign_alone(c) for c in rest):
        return False
    words = [word for word in words_of(rest) if word not in ("per", "t", "l", "g")]
    if any(word[0].isdigit() or word.startswith(("thousand", "million")) for word in words):
        return False
    return is_unit(words) and (not words_of(before) or is_money(rest))
