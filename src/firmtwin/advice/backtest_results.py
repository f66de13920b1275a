"""What each policy came to in a back-test."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from firmtwin.advice.figures import decimals_for, rounded

ADVICE = "advice"
RECORDED = "what the firm did"


class Totals(NamedTuple):
    """Sums over the tested periods."""

    periods: int = 0
    demand: float = 0.0
    lost_sales: float = 0.0
    wasted: float = 0.0
    stock: float = 0.0
    cost: float = 0.0
    """Margin lost, stock held and goods wasted: the shortfall from knowing demand beforehand."""
    profit: float | None = 0.0

    def plus(self, other: "Totals") -> "Totals":
        """The sum. Profit is known only if it is known in both."""
        pairs = zip(self, other, strict=True)
        sums: list[Any] = [None if a is None or b is None else a + b for a, b in pairs]
        return Totals(*sums)

    def figures(self, periods: int) -> dict[str, float | None]:
        """As reported, with the stock as a mean over so many periods."""
        units = decimals_for(self.demand or 1, 6)
        cents = max(decimals_for(max(self.cost, abs(self.profit or 0)), 5), 2)
        return {
            "cost": rounded(self.cost, cents),
            "profit": None if self.profit is None else rounded(self.profit, cents),
            "fill_rate": round(1 - self.lost_sales / self.demand, 4) if self.demand else None,
            "lost_sales": rounded(self.lost_sales, units),
            "wasted": rounded(self.wasted, units),
            "mean_stock": rounded(self.stock / periods, units),
        }


class FirmBacktest(NamedTuple):
    """One firm under each policy."""

    firm: str
    first_round: int
    last_round: int
    policies: dict[str, Totals]
    assumptions: Sequence[str]
    sold_out: int
    """The tested periods at whose end the file shows no stock."""


def pooled(firms: Iterable[FirmBacktest]) -> dict[str, Totals]:
    """The totals of the policies that all of these firms have, so that they can be compared."""
    tested = [firm.policies for firm in firms]
    names = [name for name in tested[0] if all(name in policies for policies in tested)]
    return {name: reduce(Totals.plus, (policies[name] for policies in tested)) for name in names}
