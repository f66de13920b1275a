"""Puts a table's rows on the calendar, and makes the panel of them."""

from calendar import day_name

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files import timeline
from firmtwin.feeds.files.bounds import check_firms
from firmtwin.feeds.files.column_settings import SETTINGS, firm_columns, time_unit
from firmtwin.feeds.files.contents import Contents, FoundTable
from firmtwin.feeds.files.meanings import check_sizes
from firmtwin.feeds.files.name_columns import HEADING
from firmtwin.feeds.files.plans import foresight, planned_rows
from firmtwin.feeds.files.row_arrays import Rows, without_weights
from firmtwin.feeds.files.vocabulary import DRIVER
from firmtwin.feeds.panel import Panel
from firmtwin.feeds.periods import period_order
from firmtwin.feeds.remarks import unfinished_sentence
from firmtwin.feeds.rows import FIGURES
from firmtwin.feeds.spacing import Spacing


class Assembly:
    """The panel of a table's contents, and the settings that its columns give."""

    def __init__(self, found: FoundTable, contents: Contents, max_firms: int) -> None:
        self._table, self._options, self._contents = found.table, found.options, contents
        self._warnings, are_lines = contents.warnings, contents.roles.lines
        self.gaps = found.options.gaps or ("zero" if are_lines else None)
        self._rows, self._coming = self._past_and_coming(max_firms)
        self._rows, self._labels = timeline.used_periods(self._rows, contents.labels)
        self._coming_labels = contents.labels
        self._are_listed = contents.has_listed_prices
        self._cut_short: list[str] = []
        spacing = written = Spacing(self._labels, daily=are_lines)
        why = timeline.why_unfinished(self._rows, spacing, contents.last_clock)
        if every := found.options.every:
            why = self._lengthen(written, every) or why
            spacing = Spacing(self._labels, daily=every == "day")
        self._rows = without_weights(self._rows)
        check_sizes(self._rows)
        self.settings = self._settings(written.unit, spacing.unit)
        if self.gaps == "zero":
            self._rows, self._labels = timeline.with_zeros(self._rows, spacing, contents.max_rows)
        if are_lines:
            self._warnings.insert(0, self._lines_sentence(spacing))
        self._mark_unfinished(why, spacing.unit)
        self.panel = self._panel()

    def _past_and_coming(self, max_firms: int) -> tuple[Rows, Rows]:
        """The firms are those that have a past."""
        rows, firms = self._contents.rows, self._contents.firms
        if np.isnan(rows.values["sales"]).all():
            raise InputError("no sales: every cell of the sales column is empty")
        past, coming = timeline.split_off_coming(rows)
        used = np.bincount(past.firm, minlength=len(firms)) > 0
        check_firms(int(used.sum()), max_firms)
        if new := [firms[i] for i in np.unique(coming.firm) if not used[i]]:
            self._warnings.append(f"left out, as they have only coming periods: {listed(new)}")
        self._firms = [firms[i] for i in np.flatnonzero(used)]
        code = np.where(used, used.cumsum() - 1, -1)
        return past.recoded(firm=code), coming.recoded(firm=code)

    def _lengthen(self, written: Spacing, every: str) -> str | None:
        """Add the rows up to longer periods, and say why the last is not over, if it is not."""
        timeline.check_can_lengthen(written, every, self._contents.roles.lines)
        starts_late, ends_early = timeline.cut_ends(written, every)
        count = len(self._rows)
        self._rows, self._labels = timeline.lengthened(self._rows, self._labels, every)
        self._coming, self._coming_labels = timeline.lengthened(
            self._coming, self._coming_labels, every
        )
        self._are_listed &= len(self._rows) == count
        if starts_late and len(self._labels) > 1:
            self._cut_short.append(first := self._labels[0])
            self._warnings.append(
                f"the rows start within the {every} of {first}, so its sales were not learned from"
            )
        if written.unit == "week" and every != "week":
            self._warnings.append(f"each week counts for the {every} of its date")
        return f"its rows end with {written.labels[-1]}" if ends_early else None

    def _mark_unfinished(self, why: str | None, unit: str) -> None:
        said = self._options.last_period
        if said == "partial" or (why and not said):
            self._cut_short.append(self._labels[-1])
            sentence = unfinished_sentence(self._labels[-1], unit).replace("The ", "the ", 1)
            reason = "" if said else f": {why}; if it is over, give --last-period whole"
            self._warnings.append(sentence + reason)

    def _settings(self, written_unit: str, unit: str) -> dict[str, dict[str, float]]:
        columns = {}
        for setting, column in self._contents.roles.figures.items():
            if setting in SETTINGS and setting in self._rows.values:
                header, cells = self._table.headers[column], self._table.sample(column)
                columns[setting] = header, time_unit(header, cells) or written_unit
        return firm_columns(self._rows, self._firms, columns, unit, self._warnings)

    def _panel(self) -> Panel:
        rows, labels, values = self._rows, self._labels, self._rows.values
        partial = np.isin(rows.period, [labels.index(label) for label in self._cut_short])
        partial |= values.get(timeline.PARTIAL, 0) > 0
        coming = planned_rows(self._coming, self._firms, self._coming_labels)
        coming = [row for row in coming if period_order(row.period) > period_order(labels[-1])]
        foreseen = None
        if self._options.drivers:
            with_prices = self._are_listed or self._options.price is not None
            foreseen = foresight(rows, self._firms, labels, coming, with_prices)
        return Panel(
            labels=labels,
            firms=self._firms,
            firm=rows.firm,
            period=rows.period,
            figures={f: v for f, v in values.items() if f in FIGURES and not np.isnan(v).all()},
            drivers={d.removeprefix(DRIVER): v for d, v in values.items() if d.startswith(DRIVER)},
            partial=partial & ~np.isnan(values["sales"]),
            coming=coming,
            foreseen=foreseen or [],
        )

    def _lines_sentence(self, spacing: Spacing) -> str:
        columns, unit = self._contents.naming.columns, spacing.unit
        names = ["heading" if i == HEADING else quoted(self._table.headers[i]) for i in columns]
        by = " and ".join([unit, *names])
        sentence = f"{self._contents.lines:,} order lines were added up by {by}"
        if not names and not self._options.firm_name:
            sentence += ", as one series (for several, give --firm-column)"
        if self.gaps == "zero":
            closed = " or ".join(day_name[day] for day in sorted(spacing.closed))
            unless = f", unless it is a {closed}, which never has one" if closed else ""
            sentence += f"; a {unit} with no line sold nothing{unless}"
        return sentence
