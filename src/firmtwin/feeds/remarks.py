"""What a feed's rows say about a firm that its advice should come with."""

from calendar import month_name
from collections.abc import Mapping

import numpy as np

from firmtwin.core.wording import listed
from firmtwin.feeds.panel import Panel

_LEAST_SILENCE = {
    "hour": 14 * 24,
    "day": 14,
    "week": 6,
    "month": 4,
    "quarter": 3,
    "year": 3,
    "period": 8,
}
"""Periods. A holiday, a stock-out or a late report is shorter."""
_BY_CHANCE = 0.002
"""Of 500 slow movers that still sell, about one is taken for stopped."""


def stopped_firms(panel: Panel) -> dict[str, str]:
    """The firms that have long stopped, each with the reason to give in place of advice.

    A row shows life unless it holds nothing but a zero, as the rows for skipped periods do. With
    n such rows over s periods, k more without one have the chance prod_j (s-n+j) / (s+j), j = 1..k,
    under a uniform prior on the rate. It has stopped if that is tiny and it never paused so long.
    """
    alive = panel.column("sales") != 0
    for name in panel.figures.keys() - {"sales", "revenue"}:
        alive |= ~np.isnan(panel.figures[name])
    firm, period = panel.firm[alive], panel.period[alive]
    starts = np.searchsorted(firm, np.arange(len(panel.firms) + 1))
    least = _LEAST_SILENCE[panel.spacing.unit]
    planned = {row.firm for row in panel.coming}
    stopped = {}
    for name, start, end in zip(panel.firms, starts, starts[1:], strict=False):
        silence = len(panel.labels) - 1 - int(period[end - 1]) if end > start else 0
        if silence < least or name in planned:
            continue
        own = period[start:end]
        count, span, more = len(own) - 1, own[-1] - own[0], np.arange(1, silence + 1)
        chance = np.prod((span - count + more) / (span + more + 1))
        if silence > np.diff(own).max(initial=0) and (chance < _BY_CHANCE or silence >= 8 * least):
            stopped[name] = (
                f"It has had no sales for {silence:,} {panel.spacing.unit}s, since "
                f"{panel.labels[own[-1]]}, so it is taken to have stopped."
            )
    return stopped


def firm_notes(
    panel: Panel, unit_costs: Mapping[str, float | None] | None = None
) -> dict[str, list[str]]:
    """Sentences to show beside each firm's advice. `unit_costs` are those given beside the feed."""
    notes: dict[str, list[str]] = {}
    unit, sold = panel.spacing.unit, panel.column("sales") != 0
    last_sale = np.full(len(panel.firms), len(panel.labels) - 1)
    last_sale[panel.firm[sold]] = panel.period[sold]  # The rows are in order, so the latest stays.
    for name, last, sale in zip(panel.firms, panel.starts[1:] - 1, last_sale, strict=True):
        label = panel.labels[panel.period[last]]
        if label != panel.labels[-1]:
            notes[name] = [f"It has had no row since {label}."]
        elif panel.partial[last]:
            notes[name] = [f"{unfinished_sentence(label, unit)}."]
        if (idle := panel.period[last] - sale) >= _LEAST_SILENCE[unit]:
            sentence = f"It has sold nothing for {idle:,} {unit}s, since {panel.labels[sale]}."
            notes.setdefault(name, []).append(sentence)
    for name in never_covered(panel, unit_costs or {}):
        notes.setdefault(name, []).append(
            "Its price has never covered its unit cost, so check both in the data."
        )
    return notes


def unfinished_sentence(label: str, unit: str) -> str:
    """Says that the last period was not learned from."""
    name = f"The {unit} of {label}" if unit in ("week", "month", "quarter") else label
    if unit == "month" and label[4:5] == "-":
        name = f"{month_name[int(label[5:7])]} {label[:4]}"
    return f"{name} is not over in the data, so its sales so far were not learned from"


def never_covered(panel: Panel, unit_costs: Mapping[str, float | None]) -> list[str]:
    """The firms whose price was below their unit cost in all, or all but a few, of their rows."""
    if "price" not in panel.figures:
        return []
    given = np.array([unit_costs.get(name) for name in panel.firms], float)[panel.firm]
    cost = panel.column("unit_cost")
    margin = panel.figures["price"] - np.where(np.isnan(cost), given, cost)
    known, covered = (
        np.bincount(panel.firm[rows], minlength=len(panel.firms))
        for rows in (~np.isnan(margin), margin >= 0)
    )
    # One row in fifty may be a slip, such as a unit cost of almost zero.
    return [panel.firms[i] for i in np.flatnonzero((known > 0) & (50 * covered <= known))]


def cost_warnings(panel: Panel, unit_costs: Mapping[str, float | None]) -> list[str]:
    """A firm seldom sells at a loss for ever, so the data are likelier wrong than the firm."""
    if not (names := never_covered(panel, unit_costs)):
        return []
    return [
        f"the price never covered the unit cost of {listed(names)}; check that the price is the "
        "firm's own and not a market's mean, and that both are for the same unit"
    ]
