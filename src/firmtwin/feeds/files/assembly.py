"""From a table whose columns are known to a panel: names, repeats, totals, then the calendar."""

from calendar import day_name
from dataclasses import dataclass, replace

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files import timeline
from firmtwin.feeds.files.bounds import (
    MAX_CATALOGUE_ROWS,
    MAX_ROWS,
    check_count,
    check_firms,
)
from firmtwin.feeds.files.column_kinds import is_code
from firmtwin.feeds.files.column_roles import HEADING, ColumnRoles, column_roles
from firmtwin.feeds.files.column_settings import SETTINGS, firm_columns, time_unit
from firmtwin.feeds.files.data_rows import DataRows
from firmtwin.feeds.files.figures import FigureReader
from firmtwin.feeds.files.gathering import Gathering
from firmtwin.feeds.files.grid import Grid
from firmtwin.feeds.files.labels import check_no_new_year, period_labels
from firmtwin.feeds.files.meanings import sales_are_money
from firmtwin.feeds.files.names import Naming, choose_names, chosen_firms, firm_name, one_spelling
from firmtwin.feeds.files.options import ReadOptions, placed
from firmtwin.feeds.files.repeats import one_row_each
from firmtwin.feeds.files.row_arrays import Rows, without_weights
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.totals import without_totals
from firmtwin.feeds.files.vocabulary import DRIVER
from firmtwin.feeds.panel import Panel
from firmtwin.feeds.period_totals import Plans
from firmtwin.feeds.periods import period_order
from firmtwin.feeds.remarks import unfinished_sentence
from firmtwin.feeds.rows import FIGURES, LONE_FIRM, PlannedRow
from firmtwin.feeds.spacing import Spacing

_ROOM_FOR_TITLES = 1000


class NoSalesError(InputError):
    """No row has sales. A polled source may well send plans alone."""

    def __init__(self, planned: list[PlannedRow]) -> None:
        super().__init__("no sales: every cell of the sales column is empty")
        self.planned = planned


@dataclass(frozen=True)
class FoundTable:
    """A table that has the columns of a feed."""

    grid: Grid
    header: int
    table: Table
    layout: str
    roles: ColumnRoles
    given: ReadOptions
    options: ReadOptions
    """Those given, less the ones that turning the table used up."""
    warnings: list[str]


class Assembly:
    """Reads a table. Its attributes are the panel, and what the reading settled on the way."""

    def __init__(self, found: FoundTable, max_firms: int) -> None:
        self._found, self._table, self._options = found, found.table, found.options
        self._max_firms = max_firms
        self._max_rows = MAX_ROWS if max_firms <= MAX_FIRMS else MAX_CATALOGUE_ROWS
        self.roles, self.warnings = _with_chosen_series(found), list(found.warnings)
        rows = self._named_rows()
        self.money = sales_are_money(
            self._table, self.roles, self._options, self.figures, rows, self.warnings
        )
        self._are_listed = "price" in self.roles.figures and not self.roles.lines
        if not self.roles.lines:
            repeats = self._options.repeats or ("sum" if self._options.every == "day" else None)
            count = len(rows)
            rows = one_row_each(
                rows, repeats, self._firms, self._labels, self._table.name_of, self.warnings
            )
            self._are_listed &= repeats != "sum" or len(rows) == count
        else:
            rows = one_row_each(rows, "sum", self._firms, self._labels, self._table.name_of, [])
        if not self._options.only_firms:
            rows = without_totals(rows, self._firms, self.roles.lines, self.warnings)
        if np.isnan(rows.values["sales"]).all():
            raise NoSalesError(self._planned(rows, self._labels, with_price=True))
        rows, coming = timeline.split_off_coming(rows)
        used = np.bincount(rows.firm, minlength=len(self._firms)) > 0
        check_firms(int(used.sum()), max_firms)
        if new := [self._firms[i] for i in np.unique(coming.firm) if not used[i]]:
            self.warnings.append(
                f"firms with rows only for coming periods were left out: {listed(new)}"
            )
        code = np.where(used, used.cumsum() - 1, -1)
        self._firms = [self._firms[i] for i in np.flatnonzero(used)]
        self.panel = self._on_calendar(rows.recoded(firm=code), coming.recoded(firm=code))

    def _named_rows(self) -> Rows:
        """Every row, with codes into the sorted lists of firms and of labels."""
        if self._table.rest and self._may_be_lines():
            # The first part mostly shows order lines, which are then not all held.
            first = replace(self._table, rest=None)
            self.figures = FigureReader(self._found.grid, self._options)
            gathering = Gathering(first, self.roles, self._options, self.figures)
            self._take_as_lines_if(self._naming(gathering, self._gather(gathering)).are_lines)
        while True:
            self.figures, warnings = FigureReader(self._found.grid, self._options), list[str]()
            gathering, rows = self._read_all(warnings)
            written = dict(zip(gathering.periods.code, gathering.periods.first, strict=True))
            labels, self.dates = period_labels(
                self._table, gathering.period_columns, written, self._options, warnings
            )
            self._labels = sorted(set(labels), key=period_order)
            code = {label: i for i, label in enumerate(self._labels)}
            rows = rows.recoded(period=[code[label] for label in labels])
            self.naming = self._naming(gathering, rows)
            if not self._take_as_lines_if(self.naming.are_lines):
                break
        self.warnings += gathering.warnings + warnings
        self.lines = gathering.lines if self.roles.lines else None
        self._last_clock = {labels[code]: clock for code, clock in gathering.last_clock.items()}
        rows = self._by_name(rows, gathering.names.first)
        if len(columns := gathering.period_columns) == 1:
            check_no_new_year(
                self._table, columns[0].column, next(iter(written))[0], rows, self._labels
            )
        return rows

    def _may_be_lines(self) -> bool:
        return (
            self.roles.layout == "long"
            and not self.roles.lines
            and self._options.repeats is None
            and self._options.order_lines is None
        )

    def _take_as_lines_if(self, are_lines: bool) -> bool:
        if not (are_lines and self._may_be_lines()):
            return False
        self.roles = column_roles(self._table, self._options, [], lines=True)
        return True

    def _read_all(self, warnings: list[str]) -> tuple[Gathering, Rows]:
        """Read once, and again if the decimal mark turns out to be the other."""
        length = self._found.grid.length if self._table.rest else 0
        if not self.roles.lines and length > self._max_rows + _ROOM_FOR_TITLES:
            check_count(length, self._max_rows, "rows")
        while True:
            gathering = Gathering(self._table, self.roles, self._options, self.figures)
            rows, told = self._gather(gathering), list[str]()
            if self.figures.settle(told):
                warnings += told
                return gathering, rows

    def _gather(self, gathering: Gathering) -> Rows:
        grid, header = self._found.grid, self._found.header
        delimiter = grid.delimiter if self._found.layout == self.roles.layout else None
        data = DataRows(self._table, self.roles, len(grid.rows[header]), delimiter)
        return gathering.rows(data, self._max_rows, self._max_firms)

    def _naming(self, gathering: Gathering, rows: Rows) -> Naming:
        keys = list(gathering.names.code)
        if self.roles.layout == "wide":
            return Naming([name for (name,) in keys], [])
        naming = choose_names(self._table, self.roles, keys, rows)
        lone = [self._options.firm_name or LONE_FIRM] * len(keys)
        return naming if naming.columns else naming._replace(names=lone)

    def _by_name(self, rows: Rows, first_rows: list[int]) -> Rows:
        columns = [column for column in self.naming.columns if column != HEADING]
        if not len(rows):
            raise InputError("no sales: every line was left out")
        codes: dict[str, int] = {}
        code_of = np.full(len(first_rows), -1)
        checked: dict[str, str] = {}
        for key in np.unique(rows.firm).tolist():
            if (text := self.naming.names[key]) not in checked:
                try:
                    checked[text] = firm_name(text)
                except InputError as error:
                    column = "".join(f", {self._table.column_name(i)}" for i in columns[:1])
                    raise placed(self._table.name_of(first_rows[key]) + column, error) from None
            code_of[key] = codes.setdefault(checked[text], len(codes))
        rows, names = rows.recoded(firm=code_of), list(codes)
        # Codes are not typed by hand, so those of order lines that differ in case are two.
        if columns and not (self.roles.lines and is_code(self._table.headers[columns[-1]])):
            names = one_spelling(rows, names, self.warnings)
        is_wide = self.roles.layout == "wide"
        self._firms = sorted(names if is_wide else chosen_firms(names, self._options))
        codes = {name: i for i, name in enumerate(self._firms)}
        return rows.recoded(firm=[codes.get(name, -1) for name in names])

    def _on_calendar(self, rows: Rows, coming: Rows) -> Panel:
        options, lines = self._options, self.roles.lines
        rows, labels = timeline.used_periods(rows, self._labels)
        spacing = source = Spacing(labels, daily=lines)
        why = timeline.why_unfinished(rows, spacing, self._last_clock)
        cut_short: list[str] = []
        coming_labels = self._labels
        if options.every:
            timeline.check_can_lengthen(spacing, options.every, lines)
            starts_late, ends_early = timeline.cut_ends(spacing, options.every)
            why = f"its rows end with {labels[-1]}" if ends_early else why
            count = len(rows)
            rows, labels = timeline.lengthened(rows, labels, options.every)
            self._are_listed &= len(rows) == count
            coming, coming_labels = timeline.lengthened(coming, self._labels, options.every)
            spacing = Spacing(labels, daily=options.every == "day")
            if starts_late and len(labels) > 1:
                cut_short.append(labels[0])
                self.warnings.append(
                    f"the rows start within the {options.every} of {labels[0]}, "
                    "so its sales were not learned from"
                )
            if source.unit == "week" and options.every != "week":
                self.warnings.append(f"each week counts for the {options.every} of its date")
        rows = without_weights(rows)
        self.settings = self._settings(rows, source, spacing)
        self.gaps = options.gaps or ("zero" if lines else "unknown")
        if self.gaps == "zero":
            rows, labels = timeline.with_zeros(rows, spacing, self._max_rows)
        if lines:
            self.warnings.insert(0, self._lines_sentence(spacing))
        if options.last_period == "partial" or (why and not options.last_period):
            cut_short.append(labels[-1])
            sentence = unfinished_sentence(labels[-1], spacing.unit)
            reason = f": {why}; if it is over, give --last-period whole" if why else ""
            self.warnings.append(sentence.replace("The ", "the ", 1) + reason)
        partial = np.isin(rows.period, [labels.index(label) for label in cut_short])
        partial |= rows.values.get(timeline.PARTIAL, 0) > 0
        planned = [
            row
            for row in self._planned(coming, coming_labels, self._are_listed or not options.every)
            if period_order(row.period) > period_order(labels[-1])
        ]
        return Panel(
            labels=labels,
            firms=self._firms,
            firm=rows.firm,
            period=rows.period,
            figures={
                f: v for f, v in rows.values.items() if f in FIGURES and not np.isnan(v).all()
            },
            drivers={
                d.removeprefix(DRIVER): v for d, v in rows.values.items() if d.startswith(DRIVER)
            },
            partial=partial & ~np.isnan(rows.values["sales"]),
            coming=planned,
            foreseen=self._foreseen(rows, labels, planned) if options.drivers else [],
        )

    def _settings(
        self, rows: Rows, source: Spacing, spacing: Spacing
    ) -> dict[str, dict[str, float]]:
        columns = {}
        for setting, column in self.roles.figures.items():
            if setting in SETTINGS:
                header = self._table.headers[column]
                columns[setting] = (
                    header,
                    time_unit(header, self._table.sample(column)) or source.unit,
                )
        return firm_columns(rows, self._firms, columns, spacing.unit, self.warnings)

    def _planned(self, rows: Rows, labels: list[str], with_price: bool) -> list[PlannedRow]:
        """The rows' prices, costs and drivers, by period."""
        rows = rows[rows.period.argsort(kind="stable")]
        figures = ("price", "unit_cost") if with_price else ("unit_cost",)
        known = {
            n: v.tolist() for n, v in rows.values.items() if n in figures or n.startswith(DRIVER)
        }
        planned = []
        for i, (firm, period) in enumerate(
            zip(rows.firm.tolist(), rows.period.tolist(), strict=True)
        ):
            own = {name: column[i] for name, column in known.items() if column[i] == column[i]}
            planned.append(
                PlannedRow.model_construct(
                    period=labels[period],
                    firm=self._firms[firm],
                    price=own.pop("price", None),
                    unit_cost=own.pop("unit_cost", None),
                    drivers={name.removeprefix(DRIVER): value for name, value in own.items()},
                )
            )
        return planned

    def _foreseen(self, rows: Rows, labels: list[str], coming: list[PlannedRow]) -> list[Plans]:
        """Each period knows the next one's drivers, and its prices if they owe nothing to sales."""
        values = {name: column for name, column in rows.values.items() if name != "unit_cost"}
        listed_prices = self._are_listed or self._options.price is not None
        later = replace(rows, values=values)[rows.period > 0]
        ahead: list[list[PlannedRow]] = [[] for _ in labels]
        round_of = {label: i for i, label in enumerate(labels)}
        for row in self._planned(later, labels, listed_prices):
            ahead[round_of[row.period] - 1].append(row)
        ahead[-1] = [row for row in coming if row.period == coming[0].period]
        return list(map(Plans, ahead))

    def _lines_sentence(self, spacing: Spacing) -> str:
        headers = (
            self._table.headers[i] if i != HEADING else "heading" for i in self.naming.columns
        )
        name = "".join(f" and {quoted(header)}" for header in headers)
        sentence = f"{self.lines:,} order lines were added up by {spacing.unit}{name}"
        if self.gaps == "zero":
            closed = " or ".join(day_name[day] for day in sorted(spacing.closed))
            unless = f", unless it is a {closed}, which never has one" if closed else ""
            sentence += f"; a {spacing.unit} with no line sold nothing{unless}"
        return sentence


def _with_chosen_series(found: FoundTable) -> ColumnRoles:
    """In a wide table, the columns of the firms that are left out are not read at all."""
    roles = found.roles
    if roles.layout != "wide":
        return roles
    names = {header: firm_name(header) for header in roles.firms}
    chosen = chosen_firms(names.values(), found.options)
    return replace(roles, series=[s for s in roles.series if not s.firm or names[s.firm] in chosen])
