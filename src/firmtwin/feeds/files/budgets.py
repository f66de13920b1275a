"""A finance export has budgets and forecasts among its actual figures, told apart by a label."""

from string import digits

from firmtwin.feeds.files.column_roles import ColumnRoles
from firmtwin.feeds.files.grid import once_each
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import words_of

_ACTUAL = {
    *("actual", "actuals", "act", "history", "historical", "observed", "ist", "reel", "realise"),
    *("real", "realizado", "consuntivo", "werkelijk"),
}
_PROJECTED = {
    *("budget", "bud", "forecast", "forecasted", "fcst", "fc", "plan", "planned", "target"),
    *("projected", "projection", "predicted", "outlook", "soll", "prognose", "prevision"),
    *("presupuesto", "previsione", "orcamento", "begroting"),
}
_FILLERS = {"", "sales", "fy", "q", "v", "version", "latest", "rolling", "revised", "original"}
_MOST_LABELS = 8


def version_column(table: Table, roles: ColumnRoles) -> int | None:
    """The column whose every label says that its row is actual, or that it is not."""
    firms = {name.column for name in roles.names if name.is_main}
    for column in sorted(set(range(len(table.headers))) - firms):
        labels = set(table.texts(column)) - {"", table.headers[column]}
        if len(labels) <= _MOST_LABELS and table.kind(column) in (None, "status"):
            actual = {label for label in labels if _is_actual(label)}
            if actual and all(map(_is_projected, labels - actual)):
                return column
    return None


def projected_rows(part: Table, column: int) -> list[bool]:
    """Whether each row is a budget or a forecast."""
    return once_each(_is_projected, part.texts(column))


def _is_actual(label: str) -> bool:
    return _says_only(label, _ACTUAL)


def _is_projected(label: str) -> bool:
    return _says_only(label, _PROJECTED)


def _says_only(label: str, meaning: set[str]) -> bool:
    """ "Budget FY2025" does. "Budget travel" and "Family plan" are things that are sold."""
    words = {word.strip(digits) for word in words_of(label)} - _FILLERS
    return bool(words) and words <= meaning
