"""A firm's settings from columns of its feed, such as "lead time (days)" and "MOQ"."""

import re
from collections.abc import Mapping, Sequence
from math import ceil, floor, nan

import numpy as np

from firmtwin.core.limits import MAX_LEAD_TIME, MAX_MONEY, MAX_SHELF_LIFE, MIN_FIGURE
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.grid import Cell, cell_text, once_each
from firmtwin.feeds.files.numerals import read_numeral
from firmtwin.feeds.files.row_arrays import Rows
from firmtwin.feeds.panel import Floats
from firmtwin.feeds.spacing import DAYS_IN

SETTINGS = {
    "lead_time": (0, MAX_LEAD_TIME),
    "shelf_life": (1, MAX_SHELF_LIFE),
    "min_lot": (MIN_FIGURE, MAX_MONEY),
    "lot_size": (MIN_FIGURE, MAX_MONEY),
    "service_level": (1e-9, 1 - 1e-9),
}
"""The least and the most of each."""
DURATIONS = ("lead_time", "shelf_life")
_TIME_UNIT = re.compile(r"\s*(day|week|month)s?\W*$", re.IGNORECASE)


def time_unit(header: str, cells: Sequence[Cell]) -> str | None:
    """The unit that a duration's header, or its first cell, names."""
    found = _TIME_UNIT.search(header) or (cells and _TIME_UNIT.search(cell_text(cells[0])))
    return found[1].lower() if found else None


def setting_values(cells: Sequence[Cell], decimal: str | None) -> Floats:
    """The cells as numbers. A column that no option asked for must not make a file unreadable."""

    def value(cell: Cell) -> float:
        numeral = read_numeral(_TIME_UNIT.sub("", cell_text(cell)[:80]).removesuffix("%"))
        readings = numeral.values if numeral else {}
        # No lot is 1.000 units to three decimals, so of two readings the larger holds.
        return readings.get(decimal or "", max(readings.values(), default=nan))

    return np.array(once_each(value, cells), float)


def firm_columns(
    rows: Rows,
    firms: Sequence[str],
    columns: Mapping[str, tuple[str, str | None]],
    period_unit: str,
    warnings: list[str],
) -> dict[str, dict[str, float]]:
    """Each firm's latest value of each setting. `columns` has each one's header and time unit."""
    settings: dict[str, dict[str, float]] = {}
    for setting, (header, unit) in columns.items():
        scale = 1.0
        if setting in DURATIONS and unit not in (None, period_unit):
            if unit not in DAYS_IN or period_unit not in DAYS_IN:
                warnings.append(f"{quoted(header)} was not read, as the periods have no length")
                continue
            scale = DAYS_IN[unit] / DAYS_IN[period_unit]
        known = ~np.isnan(values := rows.values[setting])
        wrong = []
        # The rows are in order, so each firm's latest value is the one that stays.
        for firm, value in dict(
            zip(rows.firm[known].tolist(), values[known].tolist(), strict=True)
        ).items():
            value = _in_periods(setting, min(value * scale, 2 * MAX_MONEY))
            if SETTINGS[setting][0] <= value <= SETTINGS[setting][1]:
                settings.setdefault(firms[firm], {})[setting] = value
            elif value:
                wrong.append(firms[firm])
        counted = (
            f", {'counted in' if scale == 1 else 'and turned into'} {period_unit}s"
            if setting in DURATIONS
            else ""
        )
        read = (
            f"was read as {setting}{counted}" if known.any() else "was not read: it has no number"
        )
        warnings.append(f"{quoted(header)} {read}")
        if wrong:
            warnings.append(
                f"{quoted(header)} is out of range, and was not read, for {listed(wrong)}"
            )
    return settings


def _in_periods(setting: str, value: float) -> float:
    """Goods are on offer once they have arrived, and while they keep for a whole period."""
    if value <= 0:
        return value
    if setting == "lead_time":
        return ceil(round(value, 1))
    if setting == "shelf_life":
        return max(1, floor(round(value, 1)))
    return value / 100 if setting == "service_level" and value > 1 else value
