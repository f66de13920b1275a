"""A whole feed in columns, so that one firm of very many can be looked at alone."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.estimates import KnownAhead
from firmtwin.feeds.period_totals import PeriodTotals, Plans
from firmtwin.feeds.rows import FIGURES, FeedRow, Period, PlannedRow, checked_row
from firmtwin.feeds.spacing import Spacing

Floats = NDArray[np.float64]
Indices = NDArray[np.integer]
Flags = NDArray[np.bool_]


class History(NamedTuple):
    """One firm, from its first row to the feed's last period. NaN is unobserved."""

    firm: str
    first_round: int
    labels: list[str]
    present: Flags
    sales: Floats
    """Unobserved also where the row covers only a part of its period."""
    own_price: Floats
    market_price: Floats
    rivals_price: Floats
    rivals_sales: Floats
    production: Floats
    stock: Floats
    on_order: Floats
    unit_cost: Floats
    drivers: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Panel:
    """Panel data in the long form: each array has an entry for each row, by firm and then period.

    >>> rows = [FeedRow(period=week, firm="Jam", sales=10 * week) for week in (1, 2)]
    >>> panel = Panel.of(Period(label=row.period, rows=[row]) for row in rows)
    >>> panel.history("Jam").sales.tolist(), panel.spacing.following(2)
    ([10.0, 20.0], ['3', '4'])
    """

    labels: list[str]
    firms: list[str]
    """Sorted."""
    firm: Indices
    period: Indices
    figures: dict[str, Floats]
    """Those that the feed has. NaN is unobserved."""
    drivers: dict[str, Floats]
    partial: Flags
    coming: list[PlannedRow] = field(default_factory=list)
    foreseen: list[Plans] = field(default_factory=list)
    """Each period's `ahead`, or nothing for a feed with no foresight."""

    @classmethod
    def of(cls, periods: Iterable[Period], coming: Iterable[PlannedRow] = ()) -> "Panel":
        """The panel of some periods in order, and of the rows for those to come."""
        periods = list(periods)
        numbered = [(row, index) for index, period in enumerate(periods) for row in period.rows]
        numbered.sort(key=lambda pair: pair[0].firm)
        rows = [row for row, _ in numbered]
        firms = {name: i for i, name in enumerate(dict.fromkeys(row.firm for row in rows))}
        figures = {f: np.array([getattr(row, f) for row in rows], float) for f in FIGURES}
        drivers = sorted({name for row in rows for name in row.drivers})
        return cls(
            labels=[period.label for period in periods],
            firms=list(firms),
            firm=np.array([firms[row.firm] for row in rows], int),
            period=np.array([index for _, index in numbered], int),
            figures={f: values for f, values in figures.items() if not np.isnan(values).all()},
            drivers={d: np.array([row.drivers.get(d) for row in rows], float) for d in drivers},
            partial=np.array([row.partial for row in rows], bool),
            coming=list(coming),
            foreseen=[Plans(p.ahead) for p in periods] if any(p.ahead for p in periods) else [],
        )

    @cached_property
    def spacing(self) -> Spacing:
        """How the periods follow each other."""
        return Spacing(self.labels)

    @cached_property
    def starts(self) -> Indices:
        """Where each firm's rows start, and last where they all end."""
        return np.searchsorted(self.firm, np.arange(len(self.firms) + 1))

    @cached_property
    def totals(self) -> list[PeriodTotals]:
        """The market in each period."""
        return [
            PeriodTotals.of(_listed(self.column("price", at)), _listed(self._whole_sales(at)))
            for at in self._by_period()
        ]

    def column(self, name: str, at: slice | Indices = slice(None)) -> Floats:
        """A figure or a driver in some rows."""
        values = self.figures.get(name, self.drivers.get(name))
        return np.full(len(self.firm[at]), np.nan) if values is None else values[at]

    def matrix(self, name: str) -> Floats:
        """A figure or a driver as [firms, periods]. Sales of a part of a period are NaN."""
        dense = np.full((len(self.firms), len(self.labels)), np.nan)
        values = self._whole_sales(slice(None)) if name == "sales" else self.column(name)
        dense[self.firm, self.period] = values
        return dense

    def history(self, firm: str) -> History:
        """All that one firm has seen."""
        at = self._slice(firm)
        first = int(self.period[at].min(initial=len(self.labels)))

        def dense(values: Floats) -> Floats:
            full = np.full(len(self.labels) - first, np.nan)
            full[self.period[at] - first] = values
            return full

        present = dense(np.ones(at.stop - at.start)) == 1
        sales, price = dense(self._whole_sales(at)), dense(self.column("price", at))
        seen = zip(self.totals[first:], present, _listed(sales), _listed(price), strict=True)
        market = [
            (totals.price, totals.rivals_price(own), totals.rivals_sales(sold, present=has_row))
            for totals, has_row, sold, own in seen
        ]
        market_price, rivals_price, rivals_sales = np.array(market, float).reshape(-1, 3).T
        return History(
            firm=firm,
            first_round=first,
            labels=self.labels[first:],
            present=present,
            sales=sales,
            own_price=price,
            market_price=market_price,
            rivals_price=rivals_price,
            rivals_sales=rivals_sales,
            production=dense(self.column("production", at)),
            stock=dense(self.column("stock", at)),
            on_order=dense(self.column("on_order", at)),
            unit_cost=dense(self.column("unit_cost", at)),
            drivers={name: dense(values[at]) for name, values in self.drivers.items()},
        )

    def ahead(self, firm: str, labels: Sequence[str]) -> list[KnownAhead]:
        """What the coming rows tell a firm of each of these periods."""
        return self._plans.of(firm, labels)

    def rows(self, firm: str) -> dict[int, FeedRow]:
        """A firm's rows by round."""
        at = self._slice(firm)
        return dict(zip(self.period[at].tolist(), self._rows(at), strict=True))

    def periods(self) -> list[Period]:
        """The same rows, period by period."""
        ahead = [plans.rows for plans in self.foreseen] or [[] for _ in self.labels]
        return [
            Period.model_construct(label=label, rows=self._rows(at), ahead=planned)
            for label, at, planned in zip(self.labels, self._by_period(), ahead, strict=True)
        ]

    @cached_property
    def _plans(self) -> Plans:
        return Plans(self.coming)

    def _slice(self, firm: str) -> slice:
        index = bisect_left(self.firms, firm)
        if self.firms[index : index + 1] != [firm]:
            return slice(0, 0)
        return slice(int(self.starts[index]), int(self.starts[index + 1]))

    def _by_period(self) -> list[Indices]:
        ends = np.bincount(self.period, minlength=len(self.labels)).cumsum()
        return list(np.split(np.argsort(self.period, kind="stable"), ends)[:-1])

    def _whole_sales(self, at: slice | Indices) -> Floats:
        return np.where(self.partial[at], np.nan, self.column("sales", at))

    def _rows(self, at: slice | Indices) -> list[FeedRow]:
        labels = [self.labels[i] for i in self.period[at].tolist()]
        firms = [self.firms[i] for i in self.firm[at].tolist()]
        figures = (
            _listed(self.figures[f][at]) if f in self.figures else repeat(None) for f in FIGURES
        )
        drivers: list[dict[str, float]] = [{} for _ in labels]
        for name, values in self.drivers.items():
            for own, value in zip(drivers, _listed(values[at]), strict=True):
                if value is not None:
                    own[name] = value
        return list(map(checked_row, labels, firms, *figures, drivers, self.partial[at].tolist()))


def _listed(values: Floats) -> list[float | None]:
    return [value if value == value else None for value in values.tolist()]
