"""Does the same work for each firm of a feed, on every core where that pays."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import TypeVar

from firmtwin.core.errors import UnavailableError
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
    from joblib import Parallel, delayed, parallel_config

    from firmtwin.core.processes import serve_parent

    _ = panel.totals, panel.starts  # Cached here, so that no batch works them out again.
    size = max(round(len(tasks) * _BATCH_SECONDS / seconds), 1)
    batches = (tasks[start : start + size] for start in range(0, len(tasks), size))
    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=serve_parent, initargs=(os.getpid(),)
    ):
        parallel = Parallel(-1, return_as="generator", batch_size=1)
    try:
        for results in parallel(delayed(_batch)(work, panel, batch) for batch in batches):
            yield from results
    except BrokenExecutor:
        raise UnavailableError("a worker was killed, perhaps for lack of memory") from None


def _batch(
    work: Callable[[Panel, Task], Result], panel: Panel, tasks: Sequence[Task]
) -> list[Result]:
    return [work(panel, task) for task in tasks]
