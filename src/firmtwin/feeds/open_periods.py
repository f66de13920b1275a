"""The rules by which live rows become periods, the same for every way that they come."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property

from firmtwin.core.errors import ConflictError, InputError
from firmtwin.core.limits import MAX_OPEN_PERIODS, MAX_OPEN_ROWS
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.periods import period_kind, period_order
from firmtwin.feeds.rows import FeedRow, Period, PlannedRow
from firmtwin.feeds.spacing import Spacing

RECENT_PERIODS = 30
"""Enough labels to tell a feed's calendar from: a month of days shows the closed weekdays."""


class OpenPeriods:
    """A feed's open periods, and its rows for coming ones. Periods are sealed in their order.

    >>> feed = OpenPeriods(["a", "b"], {}, None, lambda label: None)
    >>> for firm, period in [("a", 1), ("a", 2), ("b", 1)]:
    ...     feed.add(FeedRow(period=period, firm=firm, sales=5))
    >>> [period.label for period in feed.seal()], feed.open_labels()
    (['1'], ['2'])
    """

    def __init__(
        self,
        firms: Collection[str],
        open_periods: Mapping[str, Period],
        last_sealed: str | None,
        find_sealed: Callable[[str], Period | None],
        *,
        coming: Iterable[PlannedRow] = (),
        recent_labels: Callable[[], list[str]] = list,
        has_drivers: bool = False,
    ) -> None:
        self.open = {label: _by_firm(period) for label, period in open_periods.items()}
        self.coming = {(row.period, row.firm): row for row in coming}
        self.touched: set[str] = set()
        self.accepted: list[FeedRow] = []
        self.repeated = 0
        self.last_sealed = last_sealed
        self._open_rows = sum(map(len, self.open.values()))
        self._firms = frozenset(firms)
        self._find_sealed, self._recent_labels = find_sealed, recent_labels
        self._has_drivers = has_drivers
        self._sealed_rows: dict[str, dict[str, FeedRow] | None] = {}
        self._newly_sealed: list[str] = []

    def add(self, row: FeedRow | PlannedRow, *, replace: bool = False) -> None:
        """Take a row, or raise and change nothing. `replace` corrects a row of an open period."""
        held = self.held(row)
        if isinstance(row, PlannedRow):
            self._plan(row)
        elif held == row:
            self.repeated += 1
        elif self.is_past(row.period):
            raise ConflictError(self._why_not(held, row))
        elif held and not replace:
            raise ConflictError(
                f"period {row.period} is open, but {difference(held, row)}; "
                "push with ?replace=true to correct it"
            )
        else:
            if row.period not in self.open:
                self._check_room()
            self._open_rows += held is None
            self.open.setdefault(row.period, {})[row.firm] = row
            self.touched.add(row.period)
            self.accepted.append(row)

    def plan(self, rows: Iterable[PlannedRow]) -> None:
        """Take a file's rows for coming periods. Those that change nothing are not counted."""
        repeated = self.repeated
        for row in rows:
            self.add(row)
        self.repeated = repeated

    def held(self, row: FeedRow | PlannedRow) -> FeedRow | None:
        """The row that the feed has for the same period and firm."""
        if row.firm not in self._firms:
            raise InputError(
                f"firm: {quoted(row.firm)} is not in this run ({listed(sorted(self._firms))})"
            )
        if self.is_past(row.period):
            return (self.sealed_rows(row.period) or {}).get(row.firm)
        return self.open.get(row.period, {}).get(row.firm)

    def withdraw(self, label: str, firms: Collection[str]) -> int:
        """Take back some firms' rows of a period that is open or coming, and count them."""
        if self.is_past(label) and self.sealed_rows(label) is not None:
            raise ConflictError(f"period {label} has settled: POST /corrections replaces its rows")
        rows = self.open.get(label, {})
        gone = [rows.pop(firm, None) for firm in firms]
        planned = [self.coming.pop((label, firm), None) for firm in firms]
        if not rows:
            self.open.pop(label, None)
        self.touched.add(label)
        return sum(row is not None for row in (*gone, *planned))

    def seal(self, through: str | None = None) -> list[Period]:
        """Seal, in order, the periods up to `through` and the complete ones that follow."""
        if through is not None and not self.is_past(through) and through not in self.open:
            raise ConflictError(f"period {through} has no rows, so it cannot be closed")
        sealed, labels, plans = [], self.open_labels(), self._plans()
        for label, following in zip(labels, [*labels[1:], None], strict=False):
            is_closed = through is not None and period_order(label) <= period_order(through)
            is_complete = len(self.open[label]) == len(self._firms)
            if not is_closed and (not is_complete or self.is_far_off(label)):
                break
            period = self.period(label)
            self._open_rows -= len(self.open.pop(label))
            self.last_sealed = label
            self._newly_sealed.append(label)
            while plans and self.is_past(plans[-1][0].period):
                for row in plans.pop():
                    del self.coming[row.period, row.firm]
            sealed.append(self._with_ahead(period, plans, following))
        return sealed

    def with_ahead(self, last: Period) -> Period:
        """The last sealed period, with what is known of the next one by now."""
        return self._with_ahead(last, self._plans(), next(iter(self.open_labels()), None))

    def open_labels(self) -> list[str]:
        """The open periods, earliest first."""
        return sorted(self.open, key=period_order)

    def period(self, label: str) -> Period:
        """An open period as it stands."""
        return Period(label=label, rows=list(self.open[label].values()))

    def is_past(self, label: str) -> bool:
        """Whether the period has been sealed, or a later one has."""
        known = self.last_sealed or next(iter(self.open), None)
        known = known or next(iter(self.coming), (label,))[0]
        if period_kind(label) != period_kind(known):
            raise InputError(
                f"period: {label} is a {period_kind(label)}, but this run counts in "
                f"{period_kind(known)}s, such as {known}"
            )
        return self.last_sealed is not None and period_order(label) <= period_order(known)

    def is_far_off(self, label: str) -> bool:
        """Whether a date lies years after both today and the feed. It waits to be closed.

        Such a date is most likely a slip, and sealing it would make every true period late.
        """
        if self.last_sealed is None or period_kind(label) == "number":
            return False
        return int(label[:4]) > max(int(self.last_sealed[:4]), date.today().year) + 1

    def sealed_rows(self, label: str) -> dict[str, FeedRow] | None:
        """A past period's rows by firm, or None if the feed never had that period."""
        if label not in self._sealed_rows:
            found = self._find_sealed(label)
            self._sealed_rows[label] = _by_firm(found) if found else None
        return self._sealed_rows[label]

    def _plan(self, row: PlannedRow) -> None:
        """Plans change, so a later one replaces an earlier. One for a past period is spent."""
        place = row.period, row.firm
        if self.is_past(row.period) or self.coming.get(place) == row:
            self.repeated += 1
        elif place not in self.coming and len(self.coming) >= MAX_OPEN_ROWS:
            raise InputError(f"the limit of {MAX_OPEN_ROWS:,} rows for coming periods is reached")
        else:
            self.coming[place] = row

    def _plans(self) -> list[list[PlannedRow]]:
        """Each coming period's rows, the nearest period last."""
        by_label: dict[str, list[PlannedRow]] = {}
        for (label, _), row in sorted(self.coming.items()):
            by_label.setdefault(label, []).append(row)
        return [by_label[label] for label in sorted(by_label, key=period_order, reverse=True)]

    def _with_ahead(
        self, period: Period, plans: Sequence[list[PlannedRow]], following: str | None
    ) -> Period:
        """Only a feed with drivers has foresight, and only of the very next period."""
        ahead = plans[-1] if plans else []
        has_drivers = self._has_drivers or any(row.drivers for row in period.rows)
        if not (has_drivers or any(row.drivers for row in ahead)):
            ahead = []
        if ahead:
            labels = [*self._labels_before, *self._newly_sealed[-RECENT_PERIODS:]]
            due = following or next_label(labels[-RECENT_PERIODS:]) or ahead[0].period
            ahead = ahead if period_order(ahead[0].period) <= period_order(due) else []
        return period.model_copy(update={"ahead": ahead})

    @cached_property
    def _labels_before(self) -> list[str]:
        return self._recent_labels()

    def _check_room(self) -> None:
        """Only a new period is refused: the rows that complete the open ones must get in."""
        if len(self.open) >= MAX_OPEN_PERIODS or self._open_rows >= MAX_OPEN_ROWS:
            raise InputError(
                f"the limit of {MAX_OPEN_PERIODS:,} open periods or {MAX_OPEN_ROWS:,} open rows is "
                "reached: complete or close the earlier periods, or send smaller batches"
            )

    def _why_not(self, held: FeedRow | None, row: FeedRow) -> str:
        if self.sealed_rows(row.period) is None:
            return f"period {row.period} is late: period {self.last_sealed} has already settled"
        if held is None:
            return (
                f"the row is late: period {row.period} has settled without {quoted(row.firm)}; "
                "POST it to /corrections to add it"
            )
        return (
            f"period {row.period} has settled, and {difference(held, row)}; "
            "POST the row to /corrections to replace it"
        )


def next_label(labels: Sequence[str]) -> str | None:
    """The period after these, unless a lone date leaves the step open or the calendar ends."""
    if not labels or (len(labels) == 1 and period_kind(labels[0]) == "date"):
        return None
    try:
        return Spacing(labels).following(1)[0]
    except InputError:
        return None


def difference(held: FeedRow | None, new: FeedRow) -> str:
    """The first thing in which a new row contradicts the feed, in words."""
    if held is None:
        return f"{quoted(new.firm)} had no row"
    if held.partial != new.partial:
        return f"{quoted(held.firm)} reported {'a part' if held.partial else 'all'} of the period"
    field = next(name for name, value in held if value != getattr(new, name))
    was, now = ("none" if (v := getattr(row, field)) is None else v for row in (held, new))
    return f"{quoted(held.firm)} reported {field} {was}, not {now}"


def _by_firm(period: Period) -> dict[str, FeedRow]:
    return {row.firm: row for row in period.rows}
