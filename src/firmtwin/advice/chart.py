"""A firm's recent sales and its forecast, as an inline SVG."""

from collections.abc import Iterable
from html import escape
from itertools import groupby
from math import isnan

from firmtwin.advice.figures import figure
from firmtwin.advice.production_plan import FirmPlan, ProductionPlan

_LARGE, _SMALL = (340, 120), (110, 26)


def sales_chart(plan: ProductionPlan, firm: FirmPlan, *, is_large: bool) -> str:
    """Past sales as a line, then the demand with its 80% band. A large one has axes."""
    width, height = _LARGE if is_large else _SMALL
    past, coming = firm.recent_sales, firm.periods
    values = [sales for sales in past if not isnan(sales)]
    values += [value or 0 for each in coming for value in (each.demand, each.demand_high)]
    values += [each.production or 0 for each in coming if is_large]
    lowest, highest = min(0, *values), max(0, *values)
    left, top, bottom = (6 * len(figure(highest)) + 8, 6, 18) if is_large else (0, 2, 2)
    step = (width - left - 2) / (len(past) + len(coming))

    def x(place: float) -> str:
        return f"{left + (place + 0.5) * step:.1f}"

    def y(value: float) -> str:
        return f"{top + (highest - value) / (highest - lowest or 1) * (height - top - bottom):.1f}"

    def line(points: Iterable[tuple[float, float]]) -> str:
        places = [f"{x(place)} {y(value)}" for place, value in points]
        return f"M{' '.join(places)}h0" if places else ""  # h0 makes a lone point a dot.

    def steps(name: str) -> list[tuple[float, float]]:
        figures = enumerate((getattr(each, name) for each in coming), start=len(past))
        return [(at + side, v) for at, v in figures if v is not None for side in (-0.5, 0.5)]

    stretches = groupby(enumerate(past), key=lambda point: isnan(point[1]))
    paths = {
        "band": line(steps("demand_high") + steps("demand_low")[::-1]),
        "sales": "".join(line(points) for is_gap, points in stretches if not is_gap),
        "demand": line(steps("demand")),
    }
    labels = ""
    if is_large:
        made = enumerate((each.production or 0 for each in coming), start=len(past))
        paths = {"axis": f"M{left} {y(0)}H{width}M{left} {y(highest)}H{width}", **paths}
        paths["make"] = "".join(line([point]) for point in made)
        first = plan.learned[-len(past)] if past else plan.periods[0]
        texts = [(left - 4, y(value), "end", figure(value)) for value in sorted({0, highest})]
        texts += [(left, f"{height - 6}", "start", first)]
        texts += [(width, f"{height - 6}", "end", plan.periods[-1])]
        labels = "".join(
            f'<text x="{at}" y="{level}" dy="3" text-anchor="{anchor}">{escape(text)}</text>'
            for at, level, anchor, text in texts
        )
    drawn = "".join(f'<path class="{name}" d="{path}"/>' for name, path in paths.items())
    return (
        f'<svg viewBox="0 0 {width} {height}" width="{width}" role="img" '
        f'aria-label="Recent sales and forecast demand">{drawn}{labels}</svg>'
    )
