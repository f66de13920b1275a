"""One period as people write it: 5 Jan 2024, 05.01.24, Q1 2024, KW 5/2024, Week 7."""

import re
import unicodedata
from datetime import date, datetime
from functools import lru_cache

from firmtwin.core.errors import InputError
from firmtwin.feeds.periods import period_label

ORDERS = ("dmy", "mdy", "ymd")

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari janner",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLERS = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|de|del|the"
    r"|week (?:ending|ended|commencing|starting|beginning|of)|(?:\d\d? )?w/[ec])\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b"
)
_TIME = re.compile(
    r"(?:^|[ t,]+)(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc|gmt))?"
    r"(?: ?[+-]\d\d(?::?\d\d)?)?)$"
)
_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d))?[\d.]*\s?(?:([ap])\.?m)?", re.I)
_UNIX_TIME = re.compile(r"1[0-8]\d{8}(\d{3})?", re.ASCII)
_DAY_NUMBER = re.compile(r"([3-5]\d{4})(\.\d+)", re.ASCII)
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_PUNCTUATION = re.compile(r"[\w\s.,/'\u2019-]+")
_KEYWORDS = {
    **dict.fromkeys(["q", "qtr", "quarter"], "Q"),
    **dict.fromkeys(["w", "wk", "week", "kw", "cw", "woche", "semaine", "semana"], "W"),
    **dict.fromkeys(["m", "month"], "M"),
    **dict.fromkeys(["p", "period", "periode", "t", "r", "round", "d", "day", "year", "y"], "P"),
    **dict.fromkeys(["fy", "cy"], "F"),
}
_LONGEST = 60
_FIRST_YEAR_OF_1900S = 50


def month_number(word: str) -> int | None:
    """The month that a name, or its first three letters or more, stands for."""
    word = _plain(word).rstrip(".")
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if len(word) > 2 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def full_year(digits: str) -> int:
    """Two digits are a year from 1950 to 2049."""
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= _FIRST_YEAR_OF_1900S else 2000)


@lru_cache(maxsize=4096)
def shape_of(text: str) -> tuple[str, tuple[str, ...]]:
    """A letter for each token, and the tokens' digits: "5 Jan 2024" is nNY, ("5", "1", "2024").

    Y is four digits, n fewer, N a month's name, and ? an unknown word; the rest are keywords.
    """
    day = _FILLERS.sub(" ", _TIME.sub("", _plain(text)))
    if len(text) > _LONGEST or not _PUNCTUATION.fullmatch(day):
        return "?", ()
    shape, digits = "", []
    for token in _TOKEN.findall(re.sub("[年月日년월일]", " ", day)):
        if token.isdecimal():
            shape += "Y" if len(token) == 4 else "n" if len(token) < 4 else "?"
            digits.append(token)
        elif month := month_number(token):
            shape += "N"
            digits.append(str(month))
        else:
            shape += _KEYWORDS.get(token, "?")
    return shape, tuple(digits)


def spelled_label(text: str, order: str) -> str | None:
    """A period's label, with day, month and year in this order where the text leaves it open."""
    try:
        return period_label(_plain(text))
    except InputError:
        pass
    try:
        if re.fullmatch(r"\d{1,3}(,\d{3})+", text):
            return period_label(text.replace(",", ""))
        label = _label(*shape_of(text), order)
        time = _TIME.search(_plain(text))
        return period_label(_at(label, time[1]) if time else label)
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=4096)
def could_be_period(text: str) -> bool:
    """Whether any reading makes a period of the text."""
    return any(spelled_label(text, order) for order in ORDERS)


def day_and_clock(text: str) -> tuple[str, int | None]:
    """A moment's day as it is written, and the seconds since its local midnight.

    >>> day_and_clock("03/13/2025 1:30 PM -0500")
    ('03/13/2025', 48600)
    """
    if clock := _CLOCK.search(text):
        hour, half = int(clock[1]), (clock[4] or "").lower()
        hour = hour % 12 + 12 * (half == "p") if half else hour
        return text[: clock.start()].rstrip(" T,"), 3600 * hour + 60 * int(clock[2]) + int(
            clock[3] or 0
        )
    if _UNIX_TIME.fullmatch(text):
        day, seconds = divmod(int(text[:10]), 86_400)
        return str(day * 86_400), seconds
    if serial := _DAY_NUMBER.fullmatch(text):
        return serial[1], round(float(serial[2]) * 86_400)
    return text, None


def _plain(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.replace("\u2013", "-"))
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", bare).lower()


def _at(day: str, time: str) -> datetime:
    from dateutil import parser

    if re.search(r"(utc|gmt) ?[+-]", time):  # dateutil reads GMT+1 in the POSIX sense, as -01:00.
        time = re.sub("utc|gmt", "", time)
    return parser.parse(time.upper(), default=datetime.fromisoformat(day))


def _label(shape: str, digits: tuple[str, ...], order: str) -> str:
    if shape in ("N", "Pn", "PY", "Wn", "Mn", "Qn"):
        return digits[0]
    if shape in ("Fn", "FY"):
        return str(full_year(digits[0]))
    shape = shape.replace("F", "")
    if shape == "YWnn":
        return date.fromisocalendar(*map(int, digits)).isoformat()
    if shape in ("YQn", "YWn", "YnQ", "nQn", "nWn", "QnY", "Qnn", "WnY", "Wnn", "nQY"):
        year_first = shape[0] == "Y" or (shape in ("nQn", "nWn") and len(digits[0]) == 2)
        year, number = digits if year_first else digits[::-1]
        return f"{full_year(year)}-{'Q' if 'Q' in shape else 'W'}{int(number)}"
    if shape in ("Yn", "YN", "YMn", "nY", "NY", "MnY", "Nn", "nn"):
        year, month = digits if shape[0] == "Y" else digits[::-1]
        return f"{full_year(year)}-{int(month):02}"
    fixed = {"Ynn": "ymd", "YNn": "ymd", "nNY": "dmy", "NnY": "mdy", "Nnn": "mdy"}
    fixed["nNn"] = "ymd" if order == "ymd" else "dmy"
    if shape not in (*fixed, "nnn") and (shape != "nnY" or order == "ymd"):
        raise ValueError(shape)
    day = dict(zip(fixed.get(shape, order), digits, strict=True))
    return date(full_year(day["y"]), int(day["m"]), int(day["d"])).isoformat()
