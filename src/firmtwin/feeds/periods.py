"""Period labels: one spelling for each period, whatever the source, and their order."""

import re
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Literal

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted

PeriodKind = Literal["number", "quarter", "month", "week", "date"]

_MAX_NUMBER = 10**15
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_MONTH = re.compile(r"(\d{4})-(\d\d?)", re.ASCII)
_QUARTER = re.compile(r"(\d{4})-?Q([1-4])", re.ASCII)
_WEEK = re.compile(r"(\d{4})-?W(\d\d?)", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].+)?", re.ASCII)


def period_label(value: object) -> str:
    """The one spelling of a period: 3, 2024-Q1, 2024-01, 2024-W05, 2024-01-05 or a date and time.

    Text must be a plain number or ISO 8601. A time with an offset is converted to UTC.
    """
    try:
        if isinstance(value, str):
            return _text_label(value.strip().upper())
        if isinstance(value, datetime):
            return _time_label(value)
        if isinstance(value, date):
            return value.isoformat()
        if isinstance(value, int | float) and not isinstance(value, bool):
            return _number_label(value)
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"{quoted(value)} is not a period: give a number, or a date such as "
        "2024-01-05, 2024-01, 2024-W05 or 2024-Q1"
    )


def period_kind(label: str) -> PeriodKind:
    """What a label counts in. A feed keeps to one kind; days and times of day are both dates."""
    if _NUMBER.fullmatch(label):
        return "number"
    if "Q" in label:
        return "quarter"
    if "W" in label:
        return "week"
    return "month" if _MONTH.fullmatch(label) else "date"


def period_order(label: str) -> tuple[float, str]:
    """A sort key for labels of one kind: numbers by value, and ISO dates by their text."""
    return (float(label), "") if _NUMBER.fullmatch(label) else (0.0, label)


@lru_cache(maxsize=1024)
def _text_label(text: str) -> str:
    if _NUMBER.fullmatch(text):
        return _number_label(float(text))
    if match := _MONTH.fullmatch(text):
        return date(int(match[1]), int(match[2]), 1).isoformat()[:7]
    if match := _QUARTER.fullmatch(text):
        return f"{match[1]}-Q{match[2]}"
    if match := _WEEK.fullmatch(text):
        # Not checked against the ISO calendar: retail and US calendars have a week 53 of their own.
        if int(match[2]) > 53:
            raise ValueError(text)
        return f"{match[1]}-W{int(match[2]):02}"
    if _DATE.fullmatch(text):
        return _time_label(datetime.fromisoformat(text))
    raise ValueError(text)


def _number_label(number: float) -> str:
    if not abs(number) <= _MAX_NUMBER:
        raise ValueError(number)
    if number != int(number):
        return repr(float(number))
    digits = str(int(number))
    if 1900_01_01 <= number <= 2099_12_31:
        try:
            return date.fromisoformat(digits).isoformat()
        except ValueError:
            pass
    return digits


def _time_label(moment: datetime) -> str:
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return moment.isoformat().removesuffix("T00:00:00")
