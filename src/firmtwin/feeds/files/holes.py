"""What a file lacks or holds that its user should hear of. None of it stops a run."""

from collections import Counter, defaultdict
from datetime import date, datetime
from itertools import pairwise
from statistics import median_low

from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.understanding import FirmCoverage
from firmtwin.feeds.periods import period_kind
from firmtwin.feeds.rows import FIGURES, FeedRow, Period

_PER_YEAR = {"quarter": 4, "month": 12}


def coverage(periods: list[Period]) -> dict[str, FirmCoverage]:
    """What the file has for each firm, sorted by name."""
    labels: dict[str, list[str]] = defaultdict(list)
    empty: Counter[tuple[str, str]] = Counter()
    for period in periods:
        for row in period.rows:
            labels[row.firm].append(period.label)
        empty.update(
            (row.firm, name) for row in period.rows for name, v in vars(row).items() if v is None
        )
    return {
        firm: FirmCoverage(
            first_period=own[0],
            last_period=own[-1],
            periods=len(own),
            observed={figure: len(own) - empty[firm, figure] for figure in FIGURES},
        )
        for firm, own in sorted(labels.items())
    }


def hole_warnings(periods: list[Period], firms: dict[str, FirmCoverage]) -> list[str]:
    """Skipped periods, absent firms, empty cells and negative figures."""
    warnings = _skipped([period.label for period in periods])
    if absent := [name for name, firm in firms.items() if firm.periods < len(periods)]:
        warnings.append(f"firms with no row in some periods, and so absent then: {listed(absent)}")
    found: dict[str, list[FeedRow]] = {
        "rows with no sales, which are then unobserved": [],
        "rows with negative sales, read as net returns": [],
        "rows with a negative price": [],
    }
    unobserved, returns, negative = found.values()
    for period in periods:
        for row in period.rows:
            if row.sales is None or row.sales < 0:
                (unobserved if row.sales is None else returns).append(row)
            if row.price is not None and row.price < 0:
                negative.append(row)
    warnings += [
        f"{what}: {len(rows):,}, first {quoted(rows[0].firm)} in period {rows[0].period}"
        for what, rows in found.items()
        if rows
    ]
    if unpriced := [p.label for p in periods if all(row.price is None for row in p.rows)]:
        warnings.append(
            f"periods with no price, which is then unobserved: {len(unpriced):,}, "
            f"first {unpriced[0]}"
        )
    return warnings


def _skipped(labels: list[str]) -> list[str]:
    kind = period_kind(labels[0])
    steps = [b - a for a, b in pairwise(_position(label, kind) for label in labels)]
    usual = median_low(steps or [0])
    gaps = [i for i, step in enumerate(steps) if step > 1.5 * usual]
    if not gaps:
        return []
    return [
        f"gaps between periods: {len(gaps):,}, first from {labels[gaps[0]]} to "
        f"{labels[gaps[0] + 1]}; a skipped period makes no round"
    ]


def _position(label: str, kind: str) -> float:
    """A period's place on an evenly spaced scale."""
    if kind == "number":
        return float(label)
    if kind == "date":
        return (datetime.fromisoformat(label) - datetime.min).total_seconds()
    year, count = int(label[:4]), int(label[5:].lstrip("QW"))
    if kind == "week":
        return date.fromisocalendar(max(year, 1), 1, 1).toordinal() + 7 * count
    return year * _PER_YEAR[kind] + count
