"""The rules by which live rows become periods, the same for push, poll and stream."""

from collections.abc import Callable, Collection, Mapping

from firmtwin.core.errors import ConflictError, InputError
from firmtwin.core.limits import MAX_OPEN_PERIODS, MAX_OPEN_ROWS
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.periods import period_kind, period_order
from firmtwin.feeds.rows import FIGURES, FeedRow, Period


class OpenPeriods:
    """The open periods of a feed. A period is sealed in its turn, and never changes after."""

    def __init__(
        self,
        firms: Collection[str],
        open_periods: Mapping[str, Period],
        last_sealed: str | None,
        find_sealed: Callable[[str], Period | None],
    ) -> None:
        self.open = {label: _by_firm(period) for label, period in open_periods.items()}
        self.touched: set[str] = set()
        self.accepted = self.repeated = 0
        self._open_rows = sum(map(len, self.open.values()))
        self._firms = frozenset(firms)
        self._last_sealed = last_sealed
        self._find_sealed = find_sealed
        self._sealed_rows: dict[str, dict[str, FeedRow] | None] = {}

    def add(self, row: FeedRow, *, replace: bool = False) -> None:
        """Take a row, or raise and change nothing. `replace` corrects a row of an open period."""
        if row.firm not in self._firms:
            raise InputError(
                f"firm: {quoted(row.firm)} is not in this run ({listed(sorted(self._firms))})"
            )
        if self._is_past(row.period):
            self._check_repeat(row)
            self.repeated += 1
            return
        held = self.open.get(row.period, {}).get(row.firm)
        if held == row:
            self.repeated += 1
            return
        if held and not replace:
            raise ConflictError(
                f"period {row.period} is open, but {_difference(held, row)}; "
                "push with ?replace=true to correct it"
            )
        if row.period not in self.open:
            self._check_room()
        self._open_rows += held is None
        self.open.setdefault(row.period, {})[row.firm] = row
        self.touched.add(row.period)
        self.accepted += 1

    def seal(self, through: str | None = None) -> list[Period]:
        """Seal, in order, the periods up to `through` and the complete ones that follow."""
        if through is not None and not self._is_past(through) and through not in self.open:
            raise ConflictError(f"period {through} has no rows, so it cannot be closed")
        sealed = []
        for label in self.open_labels():
            is_closed = through is not None and period_order(label) <= period_order(through)
            if not is_closed and len(self.open[label]) < len(self._firms):
                break
            sealed.append(self.period(label))
            self._open_rows -= len(self.open.pop(label))
            self._last_sealed = label
        return sealed

    def open_labels(self) -> list[str]:
        """The open periods, earliest first."""
        return sorted(self.open, key=period_order)

    def period(self, label: str) -> Period:
        """An open period as it stands."""
        return Period(label=label, rows=list(self.open[label].values()))

    def _check_room(self) -> None:
        """Only a new period is refused: the rows that complete the open ones must get in."""
        if len(self.open) >= MAX_OPEN_PERIODS or self._open_rows >= MAX_OPEN_ROWS:
            raise InputError(
                f"the limit of {MAX_OPEN_PERIODS:,} open periods or {MAX_OPEN_ROWS:,} open rows is "
                "reached: complete or close the earlier periods, or send smaller batches"
            )

    def _is_past(self, label: str) -> bool:
        known = self._last_sealed or next(iter(self.open), label)
        if period_kind(label) != period_kind(known):
            raise InputError(
                f"period: {label} is a {period_kind(label)}, but this run counts in "
                f"{period_kind(known)}s, such as {known}"
            )
        return self._last_sealed is not None and period_order(label) <= period_order(known)

    def _check_repeat(self, row: FeedRow) -> None:
        if row.period not in self._sealed_rows:
            found = self._find_sealed(row.period)
            self._sealed_rows[row.period] = _by_firm(found) if found else None
        rows = self._sealed_rows[row.period]
        if rows is None:
            raise ConflictError(
                f"period {row.period} is late: period {self._last_sealed} has already settled"
            )
        if row.firm not in rows:
            raise ConflictError(
                f"the row is late: period {row.period} has settled without {quoted(row.firm)}"
            )
        if rows[row.firm] != row:
            raise ConflictError(
                f"period {row.period} has settled, and {_difference(rows[row.firm], row)}"
            )


def _by_firm(period: Period) -> dict[str, FeedRow]:
    return {row.firm: row for row in period.rows}


def _difference(held: FeedRow, new: FeedRow) -> str:
    field = next(name for name in FIGURES if getattr(held, name) != getattr(new, name))
    was, now = ("none" if (v := getattr(row, field)) is None else v for row in (held, new))
    return f"{quoted(held.firm)} reported {field} {was}, not {now}"
