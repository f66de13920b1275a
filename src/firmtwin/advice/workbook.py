"""The plan as a workbook: a flat table to filter, a calendar of production, and the notes."""

import io
import re
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import Any

import xlsxwriter

from firmtwin.advice.figures import decimals_for
from firmtwin.advice.production_plan import ProductionPlan, stated_once

_DAY = re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d")  # A spreadsheet has no date before 1900.
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1A2230"}
_ATTENTION = "#FDF6E4"
_A4 = 9


def workbook(plan: ProductionPlan) -> bytes:
    """The xlsx file. Within a period, the firms that need attention come first."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        book.set_properties({"title": plan.title()})
        writer = _Writer(book)
        _plan_sheet(writer, plan)
        if plan.periods[1:]:
            _production_sheet(writer, plan)
        _notes_sheet(writer, plan)
    return file.getvalue()


class _Writer:
    """Writes the sheets row by row, each value as its own type and never as a formula."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._format = cache(lambda **style: book.add_format({"valign": "top", **style}))

    def start(self, name: str, widths: Sequence[float]) -> Any:
        """Begin a sheet that prints one page wide, with its first row on every page."""
        self._sheet = sheet = self._book.add_worksheet(name)
        self.rows = 0
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def cell(self, column: int, value: object, **style: object) -> None:
        """Write to the current row."""
        sheet, at = self._sheet, (self.rows, column)
        if value is None or value == "":
            sheet.write_blank(*at, None, self._format(**style))
        elif isinstance(value, date):
            sheet.write_datetime(*at, value, self._format(num_format="yyyy-mm-dd", **style))
        elif isinstance(value, int | float):
            sheet.write_number(*at, value, self._format(**style))
        elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
            # xlsxwriter would take this for its own markup, and write it unescaped.
            sheet.write_rich_string(*at, text[0], text[1], text[2:], self._format(**style))
        else:
            sheet.write_string(*at, text, self._format(**style))

    def end_row(self) -> None:
        """Go on to the next row."""
        self.rows += 1


def _plan_sheet(writer: _Writer, plan: ProductionPlan) -> None:
    figures = plan.figure_names
    columns = ["period", "firm", *figures, "notes"]
    sheet = writer.start("Plan", [_period_width(plan), _name_width(plan), *[15] * len(figures), 70])
    for column, name in enumerate(columns):
        writer.cell(column, name, **_HEADER)
    writer.end_row()
    standing_out = {firm.firm for firm in plan.advised if plan.own_notes(firm)}
    for row in plan.rows([*plan.advised, *plan.unadvised]):
        tint = {"bg_color": _ATTENTION} if row["firm"] in standing_out else {}
        writer.cell(0, _as_date(row["period"]), align="left", **tint)
        writer.cell(1, row["firm"], **tint)
        for column, name in enumerate(figures, start=2):
            shape = _number_format(name, row[name])
            writer.cell(column, row[name], num_format=shape, bold=name == "production", **tint)
        writer.cell(len(columns) - 1, " ".join(row["notes"]), text_wrap=True, indent=1, **tint)
        writer.end_row()
    sheet.autofilter(0, 0, writer.rows - 1, len(columns) - 1)
    sheet.freeze_panes(1, 2)


def _production_sheet(writer: _Writer, plan: ProductionPlan) -> None:
    widths = [_name_width(plan), *[_period_width(plan)] * len(plan.periods)]
    sheet = writer.start("Production by period", widths)
    writer.cell(0, "firm", **_HEADER)
    for column, period in enumerate(plan.periods, start=1):
        writer.cell(column, _as_date(period), align="right", **_HEADER)
    writer.end_row()
    for firm in plan.advised:
        writer.cell(0, firm.firm)
        for column, each in enumerate(firm.periods, start=1):
            shape = _number_format("production", each.production)
            writer.cell(column, each.production, num_format=shape)
        writer.end_row()
    sheet.freeze_panes(1, 1)
    if len(plan.periods) > 13:  # More than a quarter of weeks is too small on one page.
        sheet.fit_to_pages(0, 0)
        sheet.set_print_scale(80)
        sheet.repeat_columns(0)


def _notes_sheet(writer: _Writer, plan: ProductionPlan) -> None:
    writer.start("Notes", [130]).hide_gridlines(2)
    sections = {
        plan.title(): [plan.basis(), *plan.caveats, *plan.common_notes, plan.LEGEND],
        "Assumptions": plan.assumptions(),
        "How the data were read": plan.warnings,
        "Reasons": stated_once((each.firm, [each.reason]) for each in plan.advised if each.reason),
    }
    for heading, lines in sections.items():
        if lines:
            writer.cell(0, heading, bold=True, font_size=13)
            for line in lines:
                writer.end_row()
                writer.cell(0, line, text_wrap=True)
            writer.rows += 2


def _as_date(period: str) -> date | str:
    return date.fromisoformat(period) if _DAY.fullmatch(period) else period


def _number_format(name: str, value: float | None) -> str:
    if name == "sellout_risk":
        return "0%"
    decimals = 0 if value is None or value % 1 == 0 else decimals_for(value, 4)
    if name.endswith(("price", "profit")):
        decimals = max(decimals_for(value or 0, 3), 2)
    return f"#,##0.{'0' * min(decimals, 30)}".rstrip(".")


def _name_width(plan: ProductionPlan) -> int:
    return min(max(10, *(len(firm.firm) for firm in plan.firms)), 50) + 2


def _period_width(plan: ProductionPlan) -> int:
    return max(10, *map(len, plan.periods)) + 2
