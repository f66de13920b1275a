"""The plan for the coming periods, from which the rows, the workbook and the report are made."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import Field

from firmtwin.advice.figures import counted, figure, in_full, money
from firmtwin.core.fields import Frozen, Quantity

MONEY_NOTE = "Sales are money, not units, and so are production and demand."
_NAMED_FIRMS = 3
"""A sentence that holds for more firms than this gives their count."""
_COMPARED = ("production", "demand", "price", "profit")
_BASE_CASE = Field(description="Only in a what-if: without it.", exclude_if=lambda x: x is None)


class PlanRow(Frozen):
    """One firm in one coming period. A figure that is not known is null."""

    period: str
    firm: str
    production: Quantity | None = Field(description="To begin in the period. Null: no advice.")
    demand: float | None = Field(description="The mean.")
    demand_low: Quantity | None = Field(description="With demand_high, an 80% interval.")
    demand_high: Quantity | None
    price: float | None
    stock: Quantity | None = Field(description="Expected at the period's end.")
    profit: float | None
    sellout_risk: float | None = Field(description="The chance that some demand is not met.")
    base_production: Annotated[Quantity | None, _BASE_CASE] = None
    base_demand: Annotated[float | None, _BASE_CASE] = None
    base_price: Annotated[float | None, _BASE_CASE] = None
    base_profit: Annotated[float | None, _BASE_CASE] = None
    notes: list[str] = Field(description="What needs attention, and how to read the figures.")
    reason: str | None = Field(description="Why this production. In a firm's first row only.")
    assumptions: list[str] = Field(description="In a firm's first row only.")


class PeriodFigures(NamedTuple):
    """The figures of a `PlanRow`."""

    production: float | None = None
    demand: float | None = None
    demand_low: float | None = None
    demand_high: float | None = None
    price: float | None = None
    stock: float | None = None
    profit: float | None = None
    sellout_risk: float | None = None

    def cells(self) -> dict[str, str]:
        """The figures that are known, as text under a table's headings."""
        known = self.demand_low is not None
        interval = f"{figure(self.demand_low)} to {figure(self.demand_high)}" if known else "-"
        cells = {
            "make": in_full(self.production),
            "demand": figure(self.demand),
            "80% range": interval,
            "sell-out risk": "-" if self.sellout_risk is None else f"{self.sellout_risk:.0%}",
            "closing stock": figure(self.stock),
            "price": money(self.price),
            "profit": figure(self.profit),
        }
        return {heading: text for heading, text in cells.items() if text != "-"}


_HEADINGS = tuple(PeriodFigures(*[0] * len(PeriodFigures._fields)).cells())


class FirmPlan(NamedTuple):
    """One firm's part. Without advice it has no periods, and its notes say why."""

    firm: str
    periods: Sequence[PeriodFigures] = ()
    reason: str | None = None
    notes: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    caveats: Sequence[str] = ()
    """What the effect of a what-if on this firm rests on."""
    recent_sales: Sequence[float] = ()
    """For the charts, oldest first. NaN is a period whose sales are not known."""
    base: Sequence[PeriodFigures] = ()
    """The periods without the what-if, if one touches this firm."""

    @property
    def size(self) -> float:
        """Expected revenue, or demand where there is no price."""
        return sum((each.demand or 0) * abs(each.price or 1) for each in self.periods)


@dataclass(frozen=True)
class ProductionPlan:
    """What every firm should make in the coming periods, and what that rests on."""

    LEGEND: ClassVar = (
        "Demand is the mean of the forecast; it falls within its range 8 times in 10. "
        "Stock and profit are what to expect if the plan is followed."
    )

    source: str
    """The name of the file or the run."""
    learned: Sequence[str]
    """The periods that were learned from."""
    periods: Sequence[str]
    firms: Sequence[FirmPlan]
    is_money: bool = False
    what_if: Mapping[str, str | float] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    """From reading the file."""

    def rows(self, firms: Sequence[FirmPlan] | None = None) -> Iterator[dict[str, Any]]:
        """Each `PlanRow` as a plain dict, by period and firm."""
        for step, period in enumerate(self.periods):
            for firm in self.firms if firms is None else firms:
                own = firm.notes if step == 0 or not firm.periods else ()
                figures = firm.periods[step] if firm.periods else PeriodFigures()
                base = firm.base[step] if firm.base else figures
                yield {
                    "period": period,
                    "firm": firm.firm,
                    **figures._asdict(),
                    **{f"base_{name}": getattr(base, name) for name in _COMPARED if self.what_if},
                    "notes": list(dict.fromkeys([*own, *self.caveats, *firm.caveats])),
                    "reason": None if step else firm.reason,
                    "assumptions": [] if step else list(firm.assumptions),
                }

    @property
    def figure_names(self) -> list[str]:
        """The fields of a row that hold numbers."""
        return [*PeriodFigures._fields, *(f"base_{name}" for name in _COMPARED if self.what_if)]

    @cached_property
    def caveats(self) -> list[str]:
        """What changes the meaning of every figure, and so goes wherever a figure goes."""
        changes = ", ".join(f"{name}={change}" for name, change in self.what_if.items())
        shared = _shared([firm.caveats for firm in self.firms if firm.periods])
        return [MONEY_NOTE] * self.is_money + [f"What if {changes}."] * bool(changes) + shared

    @cached_property
    def advised(self) -> list[FirmPlan]:
        """The firms that get advice: first those that need attention, and the larger first."""
        advised = [firm for firm in self.firms if firm.periods]
        return sorted(advised, key=lambda firm: (not self.own_notes(firm), -firm.size))

    @cached_property
    def unadvised(self) -> list[FirmPlan]:
        """The firms that get none."""
        return [firm for firm in self.firms if not firm.periods]

    @cached_property
    def common_notes(self) -> list[str]:
        """The notes that hold for all of several firms, and so single none out."""
        notes = [firm.notes for firm in self.firms if firm.periods]
        return _shared(notes) if notes[1:] else []

    def own_notes(self, firm: FirmPlan) -> list[str]:
        """Why a firm needs attention, if it does."""
        return [note for note in firm.notes if note not in self.common_notes]

    def assumptions(self) -> list[str]:
        """Each assumption once, with the firms that it holds for unless it holds for all."""
        pairs = (
            (
                firm.firm,
                [said for said in (*firm.caveats, *firm.assumptions) if said not in self.caveats],
            )
            for firm in self.advised
        )
        return stated_once(pairs, len(self.advised))

    def table(self, firms: Sequence[FirmPlan]) -> tuple[list[str], list[list[list[str]]]]:
        """Headings, and the cells by firm and line. A column with nothing known is left out."""
        cells = [[each.cells() for each in self._lines_of(firm)] for firm in firms]
        known = {heading for rows in cells for row in rows for heading in row}
        headings = [heading for heading in _HEADINGS if heading in known]
        return headings, [[[row.get(h, "-") for h in headings] for row in rows] for rows in cells]

    def _lines_of(self, firm: FirmPlan) -> Sequence[PeriodFigures]:
        if not self.what_if:
            return firm.periods
        return [*chain(*zip(firm.base or firm.periods, firm.periods, strict=True))]

    @cached_property
    def lines(self) -> list[dict[str, str]]:
        """What tells a firm's lines in a table apart, by heading: the period, and the case."""
        periods = [{"period": period} for period in self.periods] if self.periods[1:] else [{}]
        cases = [{"case": "base"}, {"case": "what if"}] if self.what_if else [{}]
        return [period | case for period in periods for case in cases]

    def title(self) -> str:
        """As in `Plan for 2025-05-26 to 2025-06-16`."""
        first, last = self.periods[0], self.periods[-1]
        is_count = first.isdigit() and not 1800 < int(first) < 2200
        if first == last:
            return f"Plan for {'period ' * is_count}{first}"
        return f"Plan for {'periods ' * is_count}{first} to {last}"

    def basis(self) -> str:
        """What was learned from, in a sentence."""
        if not self.learned:
            return f"{self.source} has no past period yet."
        extent = extent_of(len(self.firms), len(self.learned), self.learned[0], self.learned[-1])
        return f"Learned from {self.source}: {extent}."


def _shared(said: Sequence[Sequence[str]]) -> list[str]:
    return [each for first in said[:1] for each in first if all(each in own for own in said)]


def extent_of(firms: int, periods: int, first: str, last: str) -> str:
    """As in `3 series over 52 periods, from 2024-01-05 to 2024-12-27`."""
    dates = first if first == last else f"from {first} to {last}"
    return f"{counted(firms, 'series')} over {counted(periods, 'period')}, {dates}"


def stated_once(said: Iterable[tuple[str, Iterable[str]]], firms: int | None = None) -> list[str]:
    """Each sentence once, led by the firms that it was said of, unless those are all `firms`.

    >>> stated_once([("Jam", ["No cost.", "No stock."]), ("Tea", ["No cost."])], 2)
    ['No cost.', 'Jam: No stock.']
    """
    names: dict[str, list[str]] = {}
    for name, sentences in said:
        for sentence in sentences:
            names.setdefault(sentence, []).append(name)
    return [
        sentence if len(whose) == firms else f"{_some(whose)}: {sentence}"
        for sentence, whose in sorted(names.items(), key=lambda item: -len(item[1]) if firms else 0)
    ]


def _some(names: Sequence[str]) -> str:
    if len(names) <= _NAMED_FIRMS + 1:
        return ", ".join(names)
    return f"{', '.join(names[:_NAMED_FIRMS])} and {len(names) - _NAMED_FIRMS:,} more"
