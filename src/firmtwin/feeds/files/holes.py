"""What a file lacks or holds that its user should hear of. None of it stops a run."""

from bisect import bisect_left

import numpy as np

from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.understanding import FirmCoverage
from firmtwin.feeds.panel import Panel
from firmtwin.feeds.periods import period_order
from firmtwin.feeds.rows import FIGURES

_ZERO = "if a period with no row sold nothing, give --gaps zero"
_DAILY = f"for a plan by the day give --every day, and {_ZERO}"


def coverage(panel: Panel) -> dict[str, FirmCoverage]:
    """What the file has for each firm, sorted by name."""
    starts, ends = panel.starts[:-1], panel.starts[1:]
    counts = [np.add.reduceat(~np.isnan(panel.column(f)), starts, dtype=int) for f in FIGURES]
    facts = np.array([panel.period[starts], panel.period[ends - 1], ends - starts, *counts]).T
    return {
        name: FirmCoverage(
            first_period=panel.labels[first],
            last_period=panel.labels[last],
            periods=rows,
            observed=dict(zip(FIGURES, observed, strict=True)),
        )
        for name, (first, last, rows, *observed) in zip(panel.firms, facts.tolist(), strict=True)
    }


def hole_warnings(panel: Panel, gaps: str | None) -> list[str]:
    """Skipped periods, absent firms, empty cells and negative figures. `gaps` is the option."""
    advice = _DAILY if any("T" in label for label in panel.labels[:2]) else _ZERO
    warnings = [] if gaps == "zero" else _absences(panel, "" if gaps else f"; {advice}")
    sales, price = panel.column("sales"), panel.column("price")
    for what, found in {
        "rows with no sales, which are then unobserved": np.isnan(sales),
        "rows with negative sales, read as net returns": sales < 0,
        "rows with a negative price": price < 0,
    }.items():
        if len(rows := np.flatnonzero(found)):
            first = rows[panel.period[rows].argmin()]
            firm, label = panel.firms[panel.firm[first]], panel.labels[panel.period[first]]
            warnings.append(f"{what}: {len(rows):,}, first {quoted(firm)} in period {label}")
    priced, selling = (
        np.bincount(panel.period, rows) > 0 for rows in (~np.isnan(price), sales != 0)
    )
    if priced.any() and len(unpriced := np.flatnonzero(selling & ~priced)):
        warnings.append(
            f"periods with no price, which is then unobserved: {len(unpriced):,}, "
            f"first {panel.labels[unpriced[0]]}"
        )
    return warnings


def _absences(panel: Panel, advice: str) -> list[str]:
    warnings = []
    if skipped := next(panel.spacing.skipped(), None):
        after = bisect_left(panel.labels, period_order(skipped), key=period_order)
        warnings.append(
            f"gaps between periods, first from {panel.labels[after - 1]} to "
            f"{panel.labels[after]}; a skipped period makes no round{advice}"
        )
    counts = np.diff(panel.starts)
    if (counts + panel.period[panel.starts[:-1]] == len(panel.labels)).all():
        advice = ""  # They only enter late.
    if absent := [panel.firms[i] for i in np.flatnonzero(counts < len(panel.labels))]:
        warnings.append(
            f"firms with no row in some periods, and so absent then: {listed(absent)}{advice}"
        )
    return warnings
