"""Results go to standard output; progress and warnings go to standard error."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

T = TypeVar("T")

# Markup is off, so that a firm named [red] stays text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def with_progress(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Pass the items through, with a progress bar where standard error is a terminal."""
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=err,
        transient=True,
        redirect_stdout=False,
        disable=not err.is_terminal,
    ) as progress:
        yield from progress.track(items, total=total, description=label)


def number(value: float | None, decimals: int = 1) -> str:
    """A figure for a table: a dash if unknown, whole if large, three digits if small."""
    if value is None:
        return "-"
    if isinstance(value, int) or abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.3g}" if 0 < abs(value) < 1 and decimals > 1 else f"{value:.{decimals}f}"
