"""A feed's period in place of the simulated market's settlement."""

from collections.abc import Collection, Iterator, Mapping

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed
from firmtwin.feeds.panel import Panel
from firmtwin.feeds.period_totals import PeriodTotals, Plans
from firmtwin.feeds.rows import FeedRow, Period
from firmtwin.firm.interface import KnownAhead, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.forecast.noise import difference
from firmtwin.market.settlement import Books, Settled, Settlement

_ABSENT = Books(production=None, analysis=False, sales=None, stock=None, profit=None)


def settle_period(
    round: int, period: Period, profiles: Mapping[str, FirmProfile], entered: Collection[str]
) -> Settled:
    """Settle a round on a period's rows, in any order.

    `entered` holds the firms of the previous settlement. Every firm gets an outcome, but the
    settlement lists only those that have had a row, so that it never depends on a later one.
    """
    rows = {row.firm: row for row in period.rows}
    if unknown := rows.keys() - profiles.keys():
        raise InputError(f"period {period.label}: unknown firm {listed(sorted(unknown))}")
    totals = PeriodTotals.of(
        [row.price for row in period.rows],
        [None if row.partial else row.sales for row in period.rows],
    )
    price = totals.price
    plans = Plans(period.ahead)

    books = {
        name: _books(rows[name], price, profiles[name]) if name in rows else _ABSENT
        for name in sorted({*entered, *rows})
    }
    settlement = Settlement(round=round, period=period.label, price=price, firms=books)
    outcomes = {
        name: _outcome(round, period.label, rows.get(name), totals, plans.of(name))
        for name in sorted(profiles)
    }
    return Settled(settlement, outcomes)


def firm_outcomes(panel: Panel, firm: str) -> Iterator[Outcome]:
    """What `settle_period` gives one firm from its first row on, without settling the others."""
    rows = panel.rows(firm)
    for round in range(min(rows, default=len(panel.labels)), len(panel.labels)):
        ahead = panel.foreseen[round].of(firm) if panel.foreseen else []
        yield _outcome(round, panel.labels[round], rows.get(round), panel.totals[round], ahead)


def _outcome(
    round: int, label: str, row: FeedRow | None, totals: PeriodTotals, ahead: list[KnownAhead]
) -> Outcome:
    sales = row.sales if row and not row.partial else None
    return Outcome(
        round=round,
        period=label,
        present=row is not None,
        price=totals.price,
        sales=sales,
        rivals_sales=totals.rivals_sales(sales, present=row is not None),
        production=row.production if row else None,
        analysis=row is not None and row.stock is not None,
        stock_reading=row.stock if row else None,
        unit_cost=row.unit_cost if row else None,
        own_price=row.price if row else None,
        rivals_price=totals.rivals_price(row.price if row else None),
        on_order=row.on_order if row else None,
        drivers=row.drivers if row else {},
        ahead=ahead,
    )


def _books(row: FeedRow, price: float | None, profile: FirmProfile) -> Books:
    is_own = row.price is not None and price is not None and difference(row.price, price)
    return Books(
        production=row.production,
        analysis=row.stock is not None,
        sales=row.sales,
        stock=row.stock,
        profit=_profit(row, price if row.price is None else row.price, profile),
        own_price=row.price if is_own else None,
    )


def _profit(row: FeedRow, price: float | None, profile: FirmProfile) -> float | None:
    """None unless every term is known. Holding and analysis are charged only if given a cost."""
    unit_cost = profile.unit_cost if row.unit_cost is None else row.unit_cost
    if price is None or row.sales is None or row.production is None or unit_cost is None:
        return None
    margin = price * row.sales - unit_cost * row.production
    if row.stock is None:
        return None if profile.holding_cost else margin
    return margin - (profile.holding_cost or 0.0) * row.stock - (profile.analysis_cost or 0.0)
