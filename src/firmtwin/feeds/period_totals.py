"""What the firms of a period come to together, and so what each one's rivals did or plan."""

from collections.abc import Iterable, Sequence
from math import fsum
from typing import NamedTuple

from firmtwin.core.estimates import KnownAhead
from firmtwin.feeds.rows import PlannedRow


class PeriodTotals(NamedTuple):
    """Sums over a period's rows. `fsum` rounds once, so the order of the rows cannot show."""

    price: float | None
    """The market's: the sales-weighted mean, or the plain mean where nothing priced was sold."""
    price_sum: float
    priced: int
    sales: float
    unobserved: int
    rows: int

    @classmethod
    def of(cls, prices: Sequence[float | None], sales: Sequence[float | None]) -> "PeriodTotals":
        """The totals of the rows' prices and sales."""
        priced = [(p, s or 0.0) for p, s in zip(prices, sales, strict=True) if p is not None]
        weighted = [pair for pair in priced if pair[1] > 0] or [(p, 1.0) for p, _ in priced]
        if len(distinct := {price for price, _ in weighted}) <= 1:
            mean = next(iter(distinct), None)
        else:
            mean = fsum(p * weight for p, weight in weighted) / fsum(w for _, w in weighted)
        known = [sold for sold in sales if sold is not None]
        price_sum = fsum(price for price, _ in priced)
        return cls(mean, price_sum, len(priced), fsum(known), len(sales) - len(known), len(sales))

    def rivals_sales(self, own: float | None, *, present: bool) -> float | None:
        """The others' sales, unless one of them has a row with none."""
        if not self.rows or self.unobserved > (present and own is None):
            return None
        return self.sales - (own or 0.0)

    def rivals_price(self, own: float | None) -> float | None:
        """The plain mean of the others' prices."""
        count = self.priced - (own is not None)
        return (self.price_sum - (own or 0.0)) / count if count else None


class Plans:
    """Rows for coming periods, as each firm sees them."""

    def __init__(self, rows: Iterable[PlannedRow]) -> None:
        self._rows: dict[str, dict[str, PlannedRow]] = {}
        for row in rows:
            self._rows.setdefault(row.period, {})[row.firm] = row
        self._totals = {
            label: PeriodTotals.of([row.price for row in own.values()], [None] * len(own))
            for label, own in self._rows.items()
        }

    @property
    def rows(self) -> list[PlannedRow]:
        """The rows, by period."""
        return [row for own in self._rows.values() for row in own.values()]

    def of(self, firm: str, labels: Iterable[str] | None = None) -> list[KnownAhead]:
        """What is known of each of these periods; by default, of those that have rows."""
        return [self._known(firm, label) for label in (self._rows if labels is None else labels)]

    def _known(self, firm: str, label: str) -> KnownAhead:
        if label not in self._rows:
            return KnownAhead(period=label)
        row = self._rows[label].get(firm)
        return KnownAhead(
            period=label,
            price=row.price if row else None,
            rivals_price=self._totals[label].rivals_price(row.price if row else None),
            unit_cost=row.unit_cost if row else None,
            drivers=row.drivers if row else {},
        )
