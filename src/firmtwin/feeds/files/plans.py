"""What a file's rows say ahead of time: prices, costs and drivers."""

from collections.abc import Collection

from firmtwin.feeds.files.row_arrays import Rows
from firmtwin.feeds.files.vocabulary import DRIVER
from firmtwin.feeds.period_totals import Plans
from firmtwin.feeds.rows import PlannedRow


def planned_rows(
    rows: Rows,
    firms: list[str],
    labels: list[str],
    figures: Collection[str] = ("price", "unit_cost"),
) -> list[PlannedRow]:
    """The rows' drivers and these figures, by period."""
    rows = rows[rows.period.argsort(kind="stable")]
    known = {n: v.tolist() for n, v in rows.values.items() if n in figures or n.startswith(DRIVER)}
    planned = []
    for i, (firm, period) in enumerate(zip(rows.firm.tolist(), rows.period.tolist(), strict=True)):
        own = {name: column[i] for name, column in known.items() if column[i] == column[i]}
        planned.append(
            PlannedRow.model_construct(
                period=labels[period],
                firm=firms[firm],
                price=own.pop("price", None),
                unit_cost=own.pop("unit_cost", None),
                drivers={name.removeprefix(DRIVER): value for name, value in own.items()},
            )
        )
    return planned


def foresight(
    rows: Rows, firms: list[str], labels: list[str], coming: list[PlannedRow], with_prices: bool
) -> list[Plans]:
    """For each period, the next one's drivers, and its prices if they owe nothing to its sales."""
    ahead: dict[str, list[PlannedRow]] = {label: [] for label in labels[1:]}
    for row in planned_rows(rows[rows.period > 0], firms, labels, ["price"] * with_prices):
        ahead[row.period].append(row)
    following = [row for row in coming if row.period == coming[0].period]
    last = [row.model_copy(update={"unit_cost": None}) for row in following]
    return [*map(Plans, ahead.values()), Plans(last)]
