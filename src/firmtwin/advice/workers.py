"""Does the same work for each firm of a feed, on every core where that pays."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from firmtwin.core.processes import in_processes
from firmtwin.feeds.panel import Panel

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[Iterable[Result], int], Iterable[Result]]
"""Passes results through, given their number."""

_WORTH_WORKERS_SECONDS = 6
"""A worker needs about two seconds to start."""
_BATCH_SECONDS = 2
"""Each batch carries the firms' names and the market's totals, so it should not be tiny."""


def for_each_firm(
    work: Callable[[Panel, Task], Result], panel: Panel, tasks: Sequence[Task], seconds: float
) -> Iterator[Result]:
    """The results in order. `seconds` is a rough guess at the whole work on one core."""
    if seconds < _WORTH_WORKERS_SECONDS or len(tasks) < 2:
        yield from (work(panel, task) for task in tasks)
        return
    _ = panel.totals, panel.starts  # Cached here, so that no batch works them out again.
    size = max(round(len(tasks) * _BATCH_SECONDS / seconds), 1)
    batches = (tasks[start : start + size] for start in range(0, len(tasks), size))
    for results in in_processes(partial(_batch, work, panel), batches, -1, batch_size=1):
        yield from results


def _batch(
    work: Callable[[Panel, Task], Result], panel: Panel, tasks: Sequence[Task]
) -> list[Result]:
    return [work(panel, task) for task in tasks]
