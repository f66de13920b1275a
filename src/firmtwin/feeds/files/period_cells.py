"""A column of periods. One cell can be unclear (03/04/2024), so the cells decide together."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise
from statistics import median

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.dates import ORDERS, shape_of, spelled_label
from firmtwin.feeds.files.options import OptionsNeededError, ReadOptions
from firmtwin.feeds.periods import period_kind, period_label

Locate = Callable[[str], str]
"""Where a text first stands."""

_SERIAL_DAYS = (25_000, 60_000)  # 1968 to 2064
_CLOCKS = {
    "Unix seconds": (6e8, 1.9e9, datetime(1970, 1, 1), 1.0),
    "Unix milliseconds": (3e11, 4e12, datetime(1970, 1, 1), 1e-3),
    "a spreadsheet's day number": (*_SERIAL_DAYS, datetime(1899, 12, 30), 86_400.0),
}
_YEAR = r"((?:19|20)\d\d)"
_LOCAL_MIDNIGHT = re.compile(r"(\d{4}-\d\d-\d\d)[T ]00:00(?::00(?:\.0+)?)? ?(?:Z|[+-][\d:]+)")
_SEASON = re.compile(_YEAR + r" ?[/\u2013-] ?(?:19|20)?(\d\d)")


class PeriodReader:
    """The label of every distinct text in a column of periods."""

    def __init__(self, options: ReadOptions, locate: Locate, warnings: list[str]) -> None:
        self._options, self._locate, self._warnings = options, locate, warnings
        self.date_order: str | None = None
        self.is_proven = False
        """Whether the dates allow no other order, so that later ones will keep to it."""

    def read(self, texts: Sequence[str], role: str | None) -> dict[str, str]:
        """`role` is what the header says, which tells week 2024-05 from a month."""
        labels = _by_common_pattern(texts, role) or self._by_order(texts)
        kind = period_kind(labels[0])
        for text, label in zip(texts, labels, strict=True):
            if period_kind(label) != kind:
                problem = f"{quoted(text)} is a {period_kind(label)}, but {quoted(texts[0])} is a "
                raise self._fault(text, f"{problem}{kind}; periods must be of one kind")
        if kind == "month":
            self._check_years(texts, labels)
        if kind == "number":
            labels = self._as_dates(labels) or labels
        return dict(zip(texts, labels, strict=True))

    def _fault(self, text: str, problem: str) -> InputError:
        return InputError(f"{self._locate(text)}: {problem}")

    def _by_order(self, texts: Sequence[str]) -> list[str]:
        given = self._options.date_order
        readings: dict[str, list[str]] = {}
        for order in [given] if given else ORDERS:
            labels = readings[order] = []
            for text in texts:
                if (label := spelled_label(text, order)) is None:
                    break
                labels.append(label)
            if labels == texts:  # Already in the one spelling, which has no other reading.
                return labels
        whole = {order: labels for order, labels in readings.items() if len(labels) == len(texts)}
        if not whole:
            order = max(readings, key=lambda order: len(readings[order]))
            raise self._unreadable(texts[len(readings[order])], order)
        order = self._choose(texts, whole)
        if any(shape_of(text)[0] in ("nnY", "nnn", "nNn") for text in texts[:100]):
            self.date_order = order
        return whole[order]

    def _unreadable(self, text: str, order: str) -> InputError:
        if any(spelled_label(text, other) for other in ORDERS):
            reason = "--date-order" if self._options.date_order else "the dates before it"
            return self._fault(text, f"{quoted(text)} does not fit the order {order} of {reason}")
        cause = "has no year" if shape_of(text)[0] in ("nN", "Nn", "nn") else "is not a period"
        return self._fault(
            text, f"{quoted(text)} {cause}; write a number, or a date such as 2024-01-05"
        )

    def _choose(self, texts: Sequence[str], readings: dict[str, list[str]]) -> str:
        # 13/01/24 could be in 2013, but few write it so. That stays open only if it fits better.
        others = [labels for order, labels in readings.items() if order != "ymd"]
        if others and "ymd" in readings and _years(readings["ymd"]) >= min(map(_years, others)):
            del readings["ymd"]
        (order, labels), *rest = readings.items()
        self.is_proven = not rest
        for other, rival in rest:
            for text, one, two in zip(texts, labels, rival, strict=True):
                if one == two:
                    continue
                if "ymd" not in readings and re.match(r"\d+\.\d+\.\d", text):
                    self._warnings.append(
                        f"{quoted(text)} was read as {one}, as dates with points put the day "
                        "first; otherwise give --date-order mdy"
                    )
                    return order
                likeliest = min(readings, key=lambda order: _irregularity(readings[order]))
                raise OptionsNeededError(
                    f"{self._locate(text)}: the date {quoted(text)} is ambiguous, and no other "
                    f"settles the order of day and month: it is {one} with the order {order}, "
                    f"and {two} with {other}",
                    date_order=likeliest,
                )
        return order

    def _check_years(self, texts: Sequence[str], labels: list[str]) -> None:
        """Jan-24 is a month only if the months follow closely. Jan 12, Jan 19 are days."""
        short = [text for text in texts if shape_of(text)[0] in ("Nn", "nn")]
        months = sorted({int(label[:4]) * 12 + int(label[5:]) for label in labels})
        gaps = [later - earlier for earlier, later in pairwise(months)]
        could_be_days = all(int(shape_of(text)[1][1]) <= 31 for text in short)
        years = {label[:4] for label in labels}
        if short and could_be_days and len(years) > 1 and median(gaps) > 3:
            problem = f"{quoted(short[0])} could be a day with no year; write the year in full"
            raise self._fault(short[0], problem)
        pairs = [tuple(map(int, shape_of(t)[1])) for t in texts if shape_of(t)[0] == "nn"]
        # 1-01, 1-02 ... 1-12, 2-01 is in order only if the year comes first.
        if len(pairs) == len(texts) and pairs == sorted(pairs) and labels != sorted(labels):
            problem = f"{quoted(texts[0])} seems to give the year first; write the year in full"
            raise self._fault(texts[0], problem)

    def _as_dates(self, labels: list[str]) -> list[str] | None:
        """Dates that a spreadsheet or a program wrote as counts of days or seconds."""
        said = self._options.period_numbers
        numbers = [float(label) for label in labels]
        for name, (low, high, epoch, unit) in _CLOCKS.items():
            if said == "excel":
                low, high = (61, 2e6) if unit > 1 else (1, 0)
            if said == "plain" or not low <= min(numbers) <= max(numbers) <= high:
                continue
            dates = [period_label(epoch + timedelta(seconds=round(n * unit))) for n in numbers]
            if said is None:
                self._warnings.append(
                    f"the period {labels[0]} was read as {name}, {dates[0]}; "
                    "if it is a count, give --period-numbers plain"
                )
            return dates
        if said == "excel":
            raise InputError("period_numbers: the periods are not a spreadsheet's day numbers")
        return None


def _irregularity(labels: list[str]) -> tuple[int, bool, int]:
    """The right order gives even steps. Of two such, firsts of months are likelier than days."""
    days = sorted({date.fromisoformat(x[:10]) for x in labels if period_kind(x) == "date"})
    steps = {min((b - a).days, 28) if a.day == b.day else (b - a).days for a, b in pairwise(days)}
    span = (days[-1] - days[0]).days if days else 0
    return len(steps) > 1, any(day.day != 1 for day in days), span


def _years(labels: list[str]) -> int:
    return len({label[:4] for label in labels})


def _matches(pattern: str | re.Pattern[str], texts: Sequence[str]) -> list[re.Match[str]]:
    """The match of every text, or nothing."""
    compiled, found = re.compile(pattern), []
    for text in texts:
        if (match := compiled.fullmatch(text)) is None:
            return []
        found.append(match)
    return found


def _by_common_pattern(texts: Sequence[str], role: str | None) -> list[str] | None:
    """Spellings that one cell would give another meaning, such as 2024.10 for October."""
    if days := _matches(_LOCAL_MIDNIGHT, texts):
        return _labels([day[1] for day in days])
    seasons = _matches(_SEASON, texts)
    if seasons and all((int(s[1]) + 1) % 100 == int(s[2]) for s in seasons) and len(seasons) > 1:
        return [season[1] for season in seasons]
    if role == "week" and (weeks := _matches(_YEAR + r"[-/._ ]?(\d\d?)", texts)):
        return _labels([f"{week[1]}-W{week[2]}" for week in weeks])
    if role == "week" and (weeks := _matches(r"(\d\d?)[-/._ ]" + _YEAR, texts)):
        return _labels([f"{week[2]}-W{week[1]}" for week in weeks])
    if months := _matches(r"(\d\d?)\." + _YEAR, texts):
        return _labels([f"{month[2]}-{month[1]}" for month in months])
    months = _matches(_YEAR + (r"\.?(\d\d?)" if role == "month" else r"\.(\d\d?)"), texts)
    # Beside 2024.09, 2024.1 is October with its zero lost, and sorts well as the number it is.
    padded = any(month[2][0] == "0" for month in months)
    widths = {len(month[2]) for month in months}
    if widths == {2} or (widths == {1, 2} and not padded):
        return _labels([f"{month[1]}-{month[2]}" for month in months])
    return None


def _labels(texts: list[str]) -> list[str] | None:
    try:
        return [period_label(text) for text in texts]
    except InputError:
        return None
