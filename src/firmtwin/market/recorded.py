"""A feed's period in place of the simulated market's settlement."""

from collections.abc import Collection, Mapping
from math import fsum

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed
from firmtwin.feeds.prices import market_price
from firmtwin.feeds.rows import FeedRow, Period
from firmtwin.firm.interface import Outcome
from firmtwin.firm.profile import FirmProfile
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
    price = market_price(period.rows)
    total = fsum(row.sales for row in period.rows if row.sales is not None)
    silent = {row.firm for row in period.rows if row.sales is None}

    def outcome(name: str) -> Outcome:
        row = rows.get(name)
        sales = row.sales if row else None
        rivals_known = bool(rows) and silent <= {name}
        return Outcome(
            round=round,
            period=period.label,
            present=row is not None,
            price=price,
            sales=sales,
            rivals_sales=total - (sales or 0.0) if rivals_known else None,
            production=row.production if row else None,
            analysis=row is not None and row.stock is not None,
            stock_reading=row.stock if row else None,
            unit_cost=row.unit_cost if row else None,
            own_price=row.price if row else None,
        )

    books = {
        name: _books(rows[name], price, profiles[name]) if name in rows else _ABSENT
        for name in sorted({*entered, *rows})
    }
    settlement = Settlement(round=round, period=period.label, price=price, firms=books)
    return Settled(settlement, {name: outcome(name) for name in sorted(profiles)})


def _books(row: FeedRow, price: float | None, profile: FirmProfile) -> Books:
    return Books(
        production=row.production,
        analysis=row.stock is not None,
        sales=row.sales,
        stock=row.stock,
        profit=_profit(row, price if row.price is None else row.price, profile),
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
