"""Run a grid on its seeds, and skip what an interrupted sweep already finished."""

from collections.abc import Callable, Iterable, Sequence

from firmtwin.core.code_digest import code_digest
from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_SEED
from firmtwin.sweep.backends import check_backend, on_cluster, on_this_machine
from firmtwin.sweep.grid import Point
from firmtwin.sweep.journal import Journal
from firmtwin.sweep.results import Run
from firmtwin.sweep.task import Finished, Task

MAX_ROWS = 1_000_000

Watcher = Callable[[Iterable[Finished], int, int], Iterable[Finished]]
"""Passes results through. It is told how many runs there are to do, and how many were reused."""


def run_sweep(
    points: Sequence[Point],
    seeds: Sequence[int],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Journal | None = None,
    watcher: Watcher | None = None,
) -> list[Run]:
    """Every point on every seed, in that order, wherever and in whatever order they were run."""
    check_backend(workers, scheduler)
    if (rows := len(seeds) * sum(len(point.scenario.firms) for point in points)) > MAX_ROWS:
        raise InputError(f"the sweep would have {rows:,} rows; the limit is {MAX_ROWS:,}")
    if not all(0 <= seed <= MAX_SEED for seed in seeds):
        raise InputError(f"seeds must be from 0 to {MAX_SEED}")

    cells = [(point, seed) for point in points for seed in seeds]
    tasks = [Task(point.scenario, seed, point.label, code_digest()) for point, seed in cells]
    keys = [task.key for task in tasks]
    finished = dict(journal.finished) if journal else {}
    to_do = list(
        {k: task for k, task in zip(keys, tasks, strict=True) if k not in finished}.values()
    )
    # The longest go first, so that no worker is left alone with one at the end.
    to_do.sort(key=lambda task: -task.scenario.rounds * len(task.scenario.firms))

    results: Iterable[Finished] = (
        on_this_machine(to_do, workers) if scheduler is None else on_cluster(to_do, scheduler)
    )
    if watcher:
        results = watcher(results, len(to_do), sum(key in finished for key in keys))
    for result in results:
        finished[result.key] = result
        if journal:
            journal.add(result)
    return [Run(*cell, finished[key].firms) for cell, key in zip(cells, keys, strict=True)]
