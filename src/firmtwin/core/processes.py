"""The worker processes of a command."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

from firmtwin.core.errors import UnavailableError

Task = TypeVar("Task")
Result = TypeVar("Result")


def in_processes(
    work: Callable[[Task], Result], tasks: Iterable[Task], workers: int, **options: Any
) -> Iterator[Result]:
    """The results in order, unless joblib's `options` say otherwise. -1 workers use every core."""
    from joblib import Parallel, delayed, parallel_config  # Here: most commands need no worker.

    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=serve_parent, initargs=(os.getpid(),)
    ):
        parallel = Parallel(workers, **{"return_as": "generator", **options})
    try:
        yield from parallel(map(delayed(work), tasks))
    except BrokenExecutor:
        raise UnavailableError("a worker was killed, perhaps for lack of memory") from None


def serve_parent(parent: int) -> None:
    """Make a local worker leave Ctrl-C to its parent, and exit if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
