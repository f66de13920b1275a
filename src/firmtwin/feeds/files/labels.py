"""The label of every period that a table names."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_ROUNDS
from firmtwin.core.wording import listed
from firmtwin.feeds.files.bounds import check_count
from firmtwin.feeds.files.dates import shape_of
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.period_cells import PeriodReader
from firmtwin.feeds.files.period_columns import PeriodColumn, joined_label
from firmtwin.feeds.files.row_arrays import Rows
from firmtwin.feeds.files.table import Table

_LAST_IN_A_YEAR = {"month": (12,), "week": (52, 53), "quarter": (4,)}


def period_labels(
    table: Table,
    columns: Sequence[PeriodColumn],
    written: dict[tuple[str, ...], int],
    options: ReadOptions,
    warnings: list[str],
) -> tuple[list[str], PeriodReader]:
    """The label of each way in which a period is `written`, which maps it to its first row."""
    check_count(len(written), MAX_ROUNDS, "periods")
    parts = [part for _, part in columns]

    def locate(text: str) -> str:
        number = next(number for key, number in written.items() if key[0] == text)
        return f"{table.name_of(number)}, {table.column_name(columns[0].column)}"

    reader = PeriodReader(options, locate, warnings)
    whole: dict[str, str] = {}
    if parts[0] is None:
        texts = list(dict.fromkeys(key[0] for key in written))
        whole = reader.read(texts, table.role(columns[0].column))
    if parts == [None]:
        return [whole[key[0]] for key in written], reader
    labels = []
    for key, number in written.items():
        texts = [whole.get(key[0], key[0]), *key[1:]]
        try:
            labels.append(joined_label(dict(zip(parts, texts, strict=True))))
        except (ValueError, OverflowError):
            names = " and ".join(table.column_name(part.column) for part in columns)
            place = f"{table.name_of(number)}, {names}"
            raise InputError(f"{place}: {listed(texts)} do not make a period") from None
    return labels, reader


def check_no_new_year(
    table: Table, column: int, example: str, rows: Rows, labels: list[str], are_parts: bool
) -> None:
    """Weeks 51, 52, 1, 2 with no year would be sorted into the wrong order, or added together.

    `are_parts` says that rows are known to share periods, as those of each customer do.
    """
    units = {"N": "month", "Wn": "week", "Qn": "quarter"}
    unit = units.get(shape_of(example)[0]) or table.role(column) or ""
    if unit not in _LAST_IN_A_YEAR or not all(map(str.isdecimal, labels)) or "1" not in labels:
        return
    if max(map(int, labels)) not in _LAST_IN_A_YEAR[unit]:
        return
    rows = rows[rows.number.argsort(kind="stable")]
    runs: dict[int, list[int]] = defaultdict(list)
    for firm, period in zip(rows.firm.tolist(), rows.period.tolist(), strict=True):
        runs[firm].append(int(labels[period]))
    for run in [*runs.values(), *(newest_first[::-1] for newest_first in runs.values())]:
        drops = [(a, b) for a, b in pairwise(run) if b < a]
        are_new_years = all(a in _LAST_IN_A_YEAR[unit] and b == 1 for a, b in drops)
        if len(run) > 2 and drops and are_new_years and (len(drops) == 1 or not are_parts):
            way = "; if the rows are parts of one year, give --repeats sum" * (len(drops) > 1)
            raise InputError(
                f"{table.column_name(column)} runs from {unit} {drops[0][0]} on to {unit} 1, "
                f"but gives no year; add a column of years{way}"
            )
