"""Totals among the firms. A firm may be called Total, so the figures decide and not the name."""

from collections.abc import Iterable

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.vocabulary import is_summary, mentions_total, words_of
from firmtwin.feeds.rows import FeedRow

_ROUNDING = 0.02
_NEVER_FIRMS = {"subtotal", "sub", "grand", "average", "avg", "mean", "median"}


def find_totals(
    periods: Iterable[dict[str, FeedRow]], firms: set[str], warnings: list[str]
) -> set[str]:
    """The names whose rows are totals or averages of the others."""
    suspects = {name for name in firms if _could_be_a_total(name)}
    if not suspects or suspects == firms:
        return set()
    # For each suspect and period: its sales, and those of the plain firms, largest first.
    evidence: dict[str, list[tuple[float, list[float]]]] = {name: [] for name in suspects}
    for rows in periods:
        sales = {name: row.sales for name, row in rows.items() if row.sales is not None}
        plain = sorted((sales[name] for name in sales.keys() - suspects), reverse=True)
        for name in suspects & sales.keys():
            evidence[name].append((sales[name], plain))
    totals = {name for name in suspects if _is_total(name, evidence[name])}
    for name in sorted(suspects - totals):
        if not is_summary(name) and _exceeds(evidence[name], 2) and len(firms - suspects) > 2:
            raise InputError(
                f"{quoted(name)} looks like a total of some of the firms; leave it out with "
                "--ignore-firms, or name the firms with --only-firms"
            )
        warnings.append(
            f"{quoted(name)} is not the sum of the others, so it was read as a firm; "
            "if it is none, give --ignore-firms"
        )
    if totals:
        warnings.append(f"left out as totals, not firms: {listed(sorted(totals))}")
    return totals


def _could_be_a_total(name: str) -> bool:
    return is_summary(name) or mentions_total(name) or name.lower().startswith("total")


def _is_total(name: str, evidence: list[tuple[float, list[float]]]) -> bool:
    if is_summary(name):
        return not _NEVER_FIRMS.isdisjoint(words_of(name)) or _exceeds(evidence, None)
    sums = [(own, sum(plain)) for own, plain in evidence if len(plain) > 1]
    return bool(sums) and all(abs(own - total) <= _ROUNDING * abs(total) for own, total in sums)


def _exceeds(evidence: list[tuple[float, list[float]]], largest: int | None) -> bool:
    """Whether the sales mostly reach the sum of the largest few, or of all. Totals go stale."""
    reached = [own >= (1 - _ROUNDING) * sum(plain[:largest]) for own, plain in evidence]
    return 2 * sum(reached) >= len(reached)
