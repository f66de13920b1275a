"""Rows as arrays while a file is read, and how several add up to one."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from firmtwin.feeds.panel import Flags, Floats, Indices

FLOWS = ("sales", "production", "revenue")
LEVELS = ("stock", "on_order")
_BY_SALES = ("price", "unit_cost")
_WEIGHT = "weight of "
_NO_WEIGHT = 1e-150
"""Of a row that sold nothing: it counts only among such rows, which then have their plain mean."""
_DIGITS = 12


@dataclass(frozen=True)
class Rows:
    """Each row's firm and period as a code, its values, and where it stands in the file."""

    firm: Indices
    period: Indices
    values: dict[str, Floats]
    number: Indices

    def __len__(self) -> int:
        return len(self.firm)

    def __getitem__(self, at: Indices | Flags) -> "Rows":
        if at.dtype == bool and at.all():
            return self
        values = {name: column[at] for name, column in self.values.items()}
        return Rows(self.firm[at], self.period[at], values, self.number[at])

    def recoded(
        self,
        *,
        firm: Sequence[int] | Indices | None = None,
        period: Sequence[int] | Indices | None = None,
    ) -> "Rows":
        """The rows with a new code for each old one. A row whose code is -1 is left out."""
        rows = replace(
            self,
            firm=self.firm if firm is None else np.asarray(firm, np.int32)[self.firm],
            period=self.period if period is None else np.asarray(period, np.int32)[self.period],
        )
        return rows[(rows.firm >= 0) & (rows.period >= 0)]

    def keys(self) -> Indices:
        """A number for each pair of firm and period, which sorts by both."""
        return self.firm.astype(np.int64) * (int(self.period.max(initial=0)) + 1) + self.period

    def grouped(self) -> tuple["Rows", Indices]:
        """The rows by firm, period and then their old order, and where each such pair starts."""
        keys = self.keys()
        if (keys[1:] > keys[:-1]).all():
            return self, np.arange(len(keys))
        order = np.argsort(keys, kind="stable")
        return self[order], np.flatnonzero(np.diff(keys[order], prepend=-1))


def joined(parts: Sequence[Rows]) -> Rows:
    """The rows of all the parts."""
    return Rows(
        np.concatenate([part.firm for part in parts]),
        np.concatenate([part.period for part in parts]),
        {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values},
        np.concatenate([part.number for part in parts]),
    )


def added_up(rows: Rows, latest: Collection[str] = ()) -> Rows:
    """One row for each firm and period. Adding up the results again gives the same as all at once.

    Quantities are summed, price and unit cost are means weighted by the units sold, the values in
    `latest` are the last known, and the rest are plain means.
    """
    rows, starts = rows.grouped()
    several = np.diff(starts, append=len(rows)) > 1

    def total(column: Floats) -> Floats:
        return np.add.reduceat(column, starts)

    values = {}
    for name, column in rows.values.items():
        known = ~np.isnan(column)
        filled = np.where(known, column, 0.0)
        if name.startswith(_WEIGHT):
            continue
        if name in latest:
            result = column[np.maximum.reduceat(np.where(known, np.arange(len(rows)), 0), starts)]
        elif name in FLOWS or name in LEVELS:
            result = np.where(several, _rounded(total(filled), total(abs(filled))), column[starts])
        else:
            sold = np.fmax(rows.values["sales"], _NO_WEIGHT) if name in _BY_SALES else 1.0
            weight = rows.values.get(_WEIGHT + name, sold * known)
            values[_WEIGHT + name] = weights = total(weight)
            mean = total(filled * weight) / np.where(weights > 0, weights, 1.0)
            result = np.where(several, _rounded(mean, abs(mean)), column[starts])
        values[name] = np.where(np.logical_or.reduceat(known, starts), result, np.nan)
    return Rows(rows.firm[starts], rows.period[starts], values, rows.number[starts])


def without_weights(rows: Rows) -> Rows:
    """The rows once they will not be added up again."""
    return replace(rows, values={k: v for k, v in rows.values.items() if not k.startswith(_WEIGHT)})


def _rounded(values: Floats, size: Floats) -> Floats:
    """Without the last digits, which depend on the order of the terms: 0.1 + 0.2 is 0.3."""
    scale = 10.0 ** np.clip(_DIGITS - 1 - np.floor(np.log10(np.fmax(size, 1e-100))), 0, 111)
    return np.where(scale > 1, np.round(values * scale) / scale + 0.0, values)
