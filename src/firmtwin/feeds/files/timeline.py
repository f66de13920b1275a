"""Rows on the calendar: coming periods, longer periods, skipped ones and unfinished ones."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from itertools import islice, pairwise

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_ROUNDS
from firmtwin.feeds.files.bounds import check_count
from firmtwin.feeds.files.column_settings import SETTINGS
from firmtwin.feeds.files.row_arrays import LEVELS, Rows, added_up
from firmtwin.feeds.periods import period_kind, period_order
from firmtwin.feeds.spacing import DAYS_IN, Spacing

PARTIAL = "partial"
"""Among a row's values: above 0 if it covers only a part of its period."""
_EARLY_CLOSE = 3600
_LONGEST_PAUSE = 1000
_LEAST_DAYS, _LEAST_PERIODS, _LEAST_FIRMS = 7, 12, 5
_CUT_SHORT = 0.7
"""A week that lacks two of its seven days has about this share of its sales."""


def split_off_coming(rows: Rows) -> tuple[Rows, Rows]:
    """The rows up to the last period with sales or a count of stock, and those after it."""
    happened = ~np.isnan(rows.values["sales"])
    if "stock" in rows.values:
        happened |= ~np.isnan(rows.values["stock"])
    past = rows.period <= rows.period[happened].max()
    return rows[past], rows[~past]


def used_periods(rows: Rows, labels: list[str]) -> tuple[Rows, list[str]]:
    """Without the labels that no row has."""
    used = np.bincount(rows.period, minlength=len(labels)) > 0
    return rows.recoded(period=used.cumsum() - 1), [labels[i] for i in np.flatnonzero(used)]


def why_unfinished(rows: Rows, spacing: Spacing, last_clock: Mapping[str, int]) -> str | None:
    """What shows that the last period is not over, if anything does."""
    *earlier, last = spacing.labels
    if due := spacing.unfinished():
        return f"it should run to {due}"
    closing = [last_clock[day] for day in earlier[-60:] if day in last_clock]
    if spacing.unit == "day" and len(closing) >= _LEAST_DAYS and last in last_clock:
        # With few lines a day, the last comes at any hour.
        earliest, usual = np.quantile(closing, [0.05, 0.5])
        if last_clock[last] < earliest - max(_EARLY_CLOSE, (usual - earliest) / 2):
            return f"its lines end at {last_clock[last] // 3600}:{last_clock[last] // 60 % 60:02}"
    if spacing.unit in ("week", "month", "quarter") and _falls_everywhere(rows, len(earlier)):
        return "nearly every firm falls far below its usual sales at once"
    return None


def _falls_everywhere(rows: Rows, last: int) -> bool:
    """A slump seldom hits all firms alike, and takes their total far below its lowest in a year."""
    sales = np.nan_to_num(rows.values["sales"])
    totals = np.bincount(rows.period, sales)
    if last < _LEAST_PERIODS or totals[last] >= 0.8 * totals[max(0, last - 53) : last].min():
        return False
    recent, now = (rows.period >= last - 8) & (rows.period < last), rows.period == last
    count, sold = (np.bincount(rows.firm, w * recent)[rows.firm[now]] for w in (1.0, sales))
    fell = (sales[now] * count < _CUT_SHORT * sold)[sold > 0]
    return len(fell) >= _LEAST_FIRMS and bool(fell.mean() >= 0.9)


def longer_label(label: str, every: str) -> str:
    """The day, week, month or quarter that a period starts in. A week is known by its Monday."""
    day = _first_day(label)
    if every == "week":
        day -= timedelta(days=day.weekday())
    if every == "quarter":
        return f"{day.year:04}-Q{(day.month + 2) // 3}"
    return day.isoformat()[: 7 if every == "month" else 10]


def check_can_lengthen(spacing: Spacing, every: str, are_lines: bool) -> None:
    """Refuse to make shorter periods of longer ones."""
    kind = period_kind(spacing.labels[0])
    if kind == "number":
        raise InputError("every: the periods are plain numbers, and not dates")
    unit = spacing.unit if kind == "date" else kind
    if DAYS_IN.get(unit, 0) > DAYS_IN[every] and not (are_lines and kind == "date"):
        raise InputError(f"every: the rows are for a {unit} each, which is longer than a {every}")


def lengthened(rows: Rows, labels: list[str], every: str) -> tuple[Rows, list[str]]:
    """The rows added up to longer periods. Stock is the last count, and not a sum."""
    longer = [longer_label(label, every) for label in labels]
    code = {label: i for i, label in enumerate(dict.fromkeys(longer))}
    holes = {PARTIAL: np.isnan(rows.values["sales"]).astype(float)}
    rows = replace(rows, values=rows.values | holes).recoded(period=[code[x] for x in longer])
    return added_up(rows, (*LEVELS, *SETTINGS)), list(code)


def cut_ends(spacing: Spacing, every: str) -> tuple[bool, bool]:
    """Whether the rows start after their first longer period does, and end before their last."""
    first, last = spacing.labels[0], spacing.labels[-1]
    places = [spacing.position(label) for label in spacing.labels]
    # Scattered orders may well pause for some days at either end, as they do in between.
    gaps = [round(b - a) for a, b in pairwise(places)] if not spacing.closed else []
    pause = max(1, int(np.quantile(gaps or [1], 0.9)))
    ends_early = longer_label(spacing.following(pause)[-1], every) == longer_label(last, every)
    day, start = _first_day(first), _first_day(longer_label(first, every))
    missed = sum(
        (start + timedelta(n)).weekday() not in spacing.closed for n in range((day - start).days)
    )
    return missed >= pause * 0.9 * DAYS_IN.get(spacing.unit, 1), ends_early


def with_zeros(rows: Rows, spacing: Spacing, max_rows: int) -> tuple[Rows, list[str]]:
    """With a row that sold nothing for each period that a firm lacks, from its first row on."""
    _check_no_stray(spacing)
    labels = [*spacing.labels, *islice(spacing.skipped(), MAX_ROUNDS)]
    check_count(len(labels), MAX_ROUNDS, "periods")
    labels = sorted(set(labels), key=period_order)
    code = {label: i for i, label in enumerate(labels)}
    rows = rows.recoded(period=[code[label] for label in spacing.labels])
    firms, starts = np.unique(rows.firm, return_index=True)
    lengths = len(labels) - rows.period[starts].astype(np.int64)
    if lengths.sum() > max_rows:
        raise InputError(
            f"too many rows: {lengths.sum():,} with those that sold nothing, and the limit is "
            f"{max_rows:,}; add them up to longer periods with --every"
        )
    offset = lengths.cumsum() - len(labels)  # A firm's row for period p is at its offset + p.
    at = offset[np.searchsorted(firms, rows.firm)] + rows.period
    period = (np.arange(lengths.sum()) - np.repeat(offset, lengths)).astype(np.int32)
    values = {}
    for name, column in rows.values.items():
        values[name] = np.full(len(period), 0.0 if name in ("sales", PARTIAL) else np.nan)
        values[name][at] = column
    return Rows(np.repeat(firms, lengths), period, values, np.zeros(len(period), np.int32)), labels


def _check_no_stray(spacing: Spacing) -> None:
    """A date such as 1900-01-01 stands for "not known", and must not start a century of zeros."""
    gaps = np.diff([spacing.position(label) for label in spacing.labels])
    if len(gaps) and gaps.max() > max(_LONGEST_PAUSE, 5 * (gaps.sum() - gaps.max())):
        before, after = spacing.labels[gaps.argmax() :][:2]
        raise InputError(
            f"no row lies between {before} and {after}, so one of them may be a wrong date; "
            "correct it, or give --gaps unknown"
        )


def _first_day(label: str) -> date:
    year, kind = max(int(label[:4]), 1), period_kind(label)
    if kind == "week":
        return date.fromisocalendar(year, 1, 1) + timedelta(weeks=int(label[6:]) - 1)
    if kind == "quarter":
        return date(year, 3 * int(label[-1]) - 2, 1)
    return date.fromisoformat(f"{label}-01"[:10])
