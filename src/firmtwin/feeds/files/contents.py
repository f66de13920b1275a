"""A table's rows, each with its firm and period, one for each pair and without totals."""

from dataclasses import dataclass, replace

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.feeds.files.bounds import (
    MAX_CATALOGUE_ROWS,
    MAX_ROWS,
    check_count,
)
from firmtwin.feeds.files.column_kinds import is_code
from firmtwin.feeds.files.column_roles import ColumnRoles, column_roles
from firmtwin.feeds.files.data_rows import DataRows
from firmtwin.feeds.files.figures import FigureReader
from firmtwin.feeds.files.gathering import Gathering
from firmtwin.feeds.files.grid import Grid
from firmtwin.feeds.files.labels import check_no_new_year, period_labels
from firmtwin.feeds.files.meanings import sales_are_money
from firmtwin.feeds.files.name_columns import HEADING
from firmtwin.feeds.files.names import Naming, choose_names, chosen_firms, firm_name, one_spelling
from firmtwin.feeds.files.options import OptionsNeededError, ReadOptions, placed
from firmtwin.feeds.files.repeats import one_row_each
from firmtwin.feeds.files.row_arrays import Rows
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.totals import without_totals
from firmtwin.feeds.files.wide import names_a_firm
from firmtwin.feeds.periods import period_order
from firmtwin.feeds.rows import LONE_FIRM

_ROOM_FOR_TITLES = 1000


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


class Contents:
    """Reads a table. The attributes are its rows, and what the reading settled on the way."""

    firms: list[str]
    labels: list[str]
    """Both are sorted, and the rows' codes point into them."""

    def __init__(self, found: FoundTable, max_firms: int) -> None:
        self._found, self._table, self._options = found, found.table, found.options
        self._max_firms = max_firms
        self.max_rows = MAX_ROWS if max_firms <= MAX_FIRMS else MAX_CATALOGUE_ROWS
        self.roles, self.warnings = _with_chosen_series(found), list(found.warnings)
        rows = self._named_rows()
        table, options, roles, warnings = self._table, self._options, self.roles, self.warnings
        self.money = sales_are_money(table, roles, options, self.figures, rows, warnings)
        repeats = options.repeats or ("sum" if options.every == "day" else None)
        repeats, count = "sum" if roles.lines else repeats, len(rows)
        try:
            rows = one_row_each(rows, repeats, self.firms, self.labels, table.name_of, warnings)
        except OptionsNeededError as error:
            if error.options["repeats"] == "sum" and self._may_not_be_wide():
                raise InputError(
                    f"{error.problem}. Each column of numbers was taken for a firm: if that is "
                    "right, give --layout wide --repeats sum; if not, name the columns with "
                    "--sales-column and --firm-column"
                ) from None
            # With `--repeats sum` alone, rows are also added up over all but one of these columns.
            named = self.naming.columns
            is_unsure = roles.names[1:] and named and HEADING not in named
            if error.options["repeats"] == "sum" and is_unsure and not options.firm_column:
                error.options["firm_column"] = ",".join(map(table.as_option, named))
            raise
        is_summed = roles.lines or (repeats == "sum" and len(rows) < count)
        self.has_listed_prices = "price" in roles.figures and not is_summed
        """Whether the prices owe nothing to the sales, and so could be known ahead."""
        if not options.only_firms:
            rows = without_totals(rows, self.firms, roles.lines, warnings)
        self.rows = rows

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
            self.labels = sorted(set(labels), key=period_order)
            code = {label: i for i, label in enumerate(self.labels)}
            rows = rows.recoded(period=[code[label] for label in labels])
            self.naming = self._naming(gathering, rows)
            if len(gathering.period_columns) == 1:  # Before rows are added up as lines.
                self._check_no_new_year(gathering, rows)
            if not self._take_as_lines_if(self.naming.are_lines):
                break
        self.warnings += gathering.warnings + warnings
        self.lines = gathering.lines if self.roles.lines else None
        self.last_clock = {labels[code]: clock for code, clock in gathering.last_clock.items()}
        return self._by_name(rows, gathering.names.first)

    def _check_no_new_year(self, gathering: Gathering, rows: Rows) -> None:
        options, example = self._options, next(iter(gathering.periods.code))[0]
        are_parts = bool(options.repeats or options.order_lines or self.roles.lines)
        codes = {name: i for i, name in enumerate(self.naming.names)}
        by_name = rows.recoded(firm=[codes[name] for name in self.naming.names])
        column = gathering.period_columns[0].column
        check_no_new_year(self._table, column, example, by_name, self.labels, are_parts)

    def _may_not_be_wide(self) -> bool:
        """Whether only bare headers speak for a wide table, and a column of labels against it."""
        table, roles = self._table, self.roles
        if self._found.layout != "wide" or self._options.layout or self._options.only_firms:
            return False
        unread = set(range(len(table.headers))) - roles.columns
        has_labels = any(len(set(table.sample(i))) > 1 and not table.is_numeric(i) for i in unread)
        return has_labels and not any(map(names_a_firm, table.headers))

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
        if not self.roles.lines and length > self.max_rows + _ROOM_FOR_TITLES:
            check_count(length, self.max_rows, "rows")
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
        return gathering.rows(data, self.max_rows, self._max_firms)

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
        if columns and not (self.roles.lines and is_code(self._table.plain_headers[columns[-1]])):
            names = one_spelling(rows, names, self.roles.lines, self.warnings)
        is_wide = self.roles.layout == "wide"
        self.firms = sorted(names if is_wide else chosen_firms(names, self._options))
        codes = {name: i for i, name in enumerate(self.firms)}
        return rows.recoded(firm=[codes.get(name, -1) for name in names])


def _with_chosen_series(found: FoundTable) -> ColumnRoles:
    """In a wide table, the columns of the firms that are left out are not read at all."""
    roles = found.roles
    if roles.layout != "wide":
        return roles
    names = {header: firm_name(header) for header in roles.firms}
    chosen = chosen_firms(names.values(), found.options)
    return replace(roles, series=[s for s in roles.series if not s.firm or names[s.firm] in chosen])
