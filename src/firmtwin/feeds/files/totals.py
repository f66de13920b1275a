"""Totals among the firms. A firm may be called Total, so the figures decide and not the name."""

from collections.abc import Sequence

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.column_kinds import JOINT
from firmtwin.feeds.files.options import OptionsNeededError
from firmtwin.feeds.files.row_arrays import Rows, added_up
from firmtwin.feeds.files.vocabulary import is_summary, mentions_total, words_of
from firmtwin.feeds.panel import Floats

_ROUNDING = 0.02
_NEVER_FIRMS = {"subtotal", "sub", "grand", "average", "avg", "mean", "median"}
_MOST_SUSPECTS = 200
"""More names than this with "total" in them are a range of products."""


def without_totals(rows: Rows, firms: Sequence[str], are_lines: bool, warnings: list[str]) -> Rows:
    """The rows, by firm and period, less those that are totals or averages of the others."""
    suspects = [i for i, name in enumerate(firms) if is_summary(name)]
    if not are_lines:
        named = [i for i, name in enumerate(firms) if _total_part(name)]
        suspects = sorted({*suspects, *(named if len(named) <= _MOST_SUSPECTS else ())})
    if len(suspects) in (0, len(firms)):
        return rows
    sales, periods = rows.values["sales"], int(rows.period.max()) + 1
    plain = np.flatnonzero(~np.isin(rows.firm, suspects) & ~np.isnan(sales))
    plain = plain[np.lexsort((-sales[plain], rows.period[plain]))]
    period = rows.period[plain]
    rank = np.arange(len(plain)) - np.searchsorted(period, period)
    count = np.bincount(period, minlength=periods)
    total, top_two = (
        np.bincount(period, sales[plain] * (rank < n), periods).astype(float)
        for n in (len(firms), 2)
    )
    totals, of_some, kept = [], [], []
    for suspect in suspects:
        name, own = firms[suspect], (rows.firm == suspect) & ~np.isnan(sales)
        sold, at = sales[own], rows.period[own]
        if is_summary(name):
            is_total = not _NEVER_FIRMS.isdisjoint(words_of(name)) or _reaches(sold, total[at])
        else:
            near = (abs(sold - total[at]) <= _ROUNDING * abs(total[at]))[count[at] > 1]
            is_total = bool(len(near) and near.all())
        if is_total:
            totals.append(suspect)
        elif (
            not is_summary(name) and _reaches(sold, top_two[at]) and len(firms) - len(suspects) > 2
        ):
            of_some.append(name)
        else:
            kept.append(name)
    # If "Total US / large" is a total, so is "Total US / small", though it is below the others.
    parts = {_total_part(name) for name in of_some}
    of_some += [name for name in kept if _total_part(name) in parts]
    if of_some:
        problem = f"{quoted(of_some[0])} looks like a total of some of the firms"
        # Where two of the rest come near all the others, they may be totals by other names.
        if len(firms) - len(suspects) > 5 and _reaches(2 * top_two, total - top_two):
            raise InputError(
                f"{problem}; leave it out with --ignore-firms, or name the firms with --only-firms"
            )
        raise OptionsNeededError(problem, ignore_firms=of_some)
    if kept:
        warnings.append(
            f"{listed(kept)} is not the sum of the others, so it was read as a firm; "
            "if it is none, give --ignore-firms"
        )
    if not totals:
        return rows
    warnings.append(f"left out as totals, not firms: {listed(firms[i] for i in totals)}")
    of_totals = np.isin(rows.firm, totals)
    return _with_market_price(rows[~of_totals], rows[of_totals], periods)


def _total_part(name: str) -> str | None:
    """The part of a name that speaks of a total."""
    parts = name.split(JOINT)
    return next((p for p in parts if mentions_total(p) or p.lower().startswith("total")), None)


def _reaches(own: Floats, others: Floats) -> bool:
    """Whether the sales mostly reach the others'. Totals go stale, so not always."""
    return bool(2 * (own >= (1 - _ROUNDING) * others).sum() >= len(own))


def _with_market_price(rows: Rows, totals: Rows, periods: int) -> Rows:
    """A period's price may stand on its row for the whole market, and nowhere else."""
    if "price" in rows.values and len(totals):
        market = added_up(totals.recoded(firm=np.zeros(totals.firm.max() + 1, int)))
        price = np.full(periods, np.nan)
        price[market.period] = market.values["price"]
        unpriced = np.bincount(rows.period, ~np.isnan(rows.values["price"]), periods) == 0
        rows.values["price"] = np.where(
            unpriced[rows.period], price[rows.period], rows.values["price"]
        )
    return rows
