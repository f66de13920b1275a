"""Several rows for one firm and period: copies, corrections, or lines to be added up."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.column_settings import SETTINGS
from firmtwin.feeds.files.options import OptionsNeededError
from firmtwin.feeds.files.row_arrays import Rows, added_up
from firmtwin.feeds.panel import Flags, Indices
from firmtwin.feeds.rows import LONE_FIRM
from firmtwin.feeds.spacing import Spacing

OTHER_CELLS = "other cells"
"""Among a row's values, the digest of its cells that are not read."""
COMMON = 0.2
"""Corrections make up less than this share of a file's rows."""
_DENSE = 0.6
"""A table of periods has a row for at least this share of its firms x periods."""


class _Groups(NamedTuple):
    """Rows by firm and period, and how each differs from the one before it in its group."""

    rows: Rows
    starts: Indices
    sizes: Indices
    repeats: Flags
    in_figures: Flags
    elsewhere: Flags

    @classmethod
    def of(cls, rows: Rows) -> "_Groups":
        rows, starts = rows.grouped()
        repeats = np.ones(len(rows), bool)
        repeats[starts] = False
        in_figures, elsewhere = np.zeros((2, len(rows)), bool)
        for name, column in rows.values.items() if repeats.any() else ():
            differs = (column[1:] != column[:-1]) & ~(np.isnan(column[1:]) & np.isnan(column[:-1]))
            (elsewhere if name == OTHER_CELLS else in_figures)[1:] |= differs & repeats[1:]
        return cls(rows, starts, np.diff(starts, append=len(rows)), repeats, in_figures, elsewhere)

    def look_like_lines(self) -> bool:
        """Exports that overlap repeat a period's row too, but with the same, and large, figures."""
        several = int((self.sizes > 1).sum())
        if self.sizes.max() < 3 or several < 3 or self.repeats.sum() < COMMON * len(self.rows):
            return False
        sales = self.rows.values["sales"]
        sales = sales[~np.isnan(sales)]
        differing = np.logical_or.reduceat(self.in_figures, self.starts).sum()
        is_one_size = len(np.unique(sales)) <= len(np.unique(self.rows.firm))
        return bool(differing >= COMMON * several or is_one_size or np.median(sales) <= 2)

    def density(self, periods: int | None = None) -> float:
        firms = len(np.unique(self.rows.firm))
        return len(self.starts) / firms / (periods or len(np.unique(self.rows.period)))


def are_order_lines(by_main: Rows, by_name: Rows, is_vague: bool) -> bool:
    """Whether rows are lines, given their firms by the main column and by the fullest name.

    `is_vague` says that the name draws on a column that may well hold people, such as "Name".
    """
    if "stock" in by_main.values:
        return False
    if is_vague and _Groups.of(by_name).density() < _DENSE:
        return True
    if not _Groups.of(by_main).look_like_lines():
        return False
    groups = _Groups.of(by_name)
    # Lines of some segment, country and product fall into few of the cells, and into some twice.
    scattered = groups.in_figures.sum() > 2 or len(groups.starts) < 2 * len(np.unique(by_name.firm))
    return groups.look_like_lines() or bool(scattered and groups.density() < _DENSE)


def one_row_each(
    rows: Rows,
    repeats: str | None,
    firms: Sequence[str],
    labels: Sequence[str],
    name_of: Callable[[int], str],
    warnings: list[str],
) -> Rows:
    """The rows by firm and period, one for each, as the option `repeats` says."""
    groups = _Groups.of(rows)
    rows = groups.rows
    differing = np.flatnonzero(groups.in_figures | groups.elsewhere)
    rows.values.pop(OTHER_CELLS, None)
    if not groups.repeats.any():
        return rows
    if repeats == "sum":
        return added_up(rows, SETTINGS)

    def describe(row: int) -> str:
        return f"{quoted(firms[rows.firm[row]])} in period {labels[rows.period[row]]}"

    if not len(differing):
        warnings.append(
            f"rows that repeat another exactly were read once: {groups.repeats.sum():,}, first "
            f"{describe(int(groups.repeats.argmax()))}; to add them up give --repeats sum"
        )
        return rows[groups.starts]
    row = int(differing[rows.number[differing].argmin()])
    if repeats == "last":
        warnings.append(
            f"rows that correct an earlier one: {len(differing):,}, first {describe(row)}"
        )
        return rows[groups.starts + groups.sizes - 1]
    both = f"{name_of(int(rows.number[row - 1]))} and {name_of(int(rows.number[row]))}"
    how = "give different figures" if groups.in_figures[row] else "differ in a column not read"
    cause = "" if list(firms) != [LONE_FIRM] else ", and no firm column tells them apart"
    problem = f"duplicate rows: {both} {how} for {describe(row)}{cause}"
    if not (likeliest := _likeliest(groups, labels)):
        raise InputError(f"{problem}; name what tells them apart with --firm-column")
    if likeliest["repeats"] == "sum":
        raise OptionsNeededError(f"{problem}; they look like parts, to be added up", **likeliest)
    raise OptionsNeededError(
        f"{problem}; the later one looks like a correction (if not, they need 'sum')",
        **likeliest,
    )


def _likeliest(groups: _Groups, labels: Sequence[str]) -> dict[str, str]:
    """A correction is rare, or comes in a second export at the end. Parts stand together."""
    rows, later = groups.rows, np.flatnonzero(groups.repeats)
    skipped = sum(1 for _ in islice(Spacing(labels).skipped(), 10 * len(labels)))
    can_add = "stock" not in rows.values
    if can_add and groups.density(len(labels) + skipped) < _DENSE:
        return {"repeats": "sum", "gaps": "zero"}
    apart = np.median(rows.number[later] - rows.number[later - 1]) > 2 * len(rows) / len(labels)
    few = max(COMMON * len(rows), 2)
    # Rows that are alike in their figures, and differ elsewhere, correct nothing.
    is_correction = (
        groups.in_figures.sum() < few if apart else len(later) < few and groups.in_figures.any()
    )
    return {"repeats": "last"} if is_correction else {"repeats": "sum"} if can_add else {}
