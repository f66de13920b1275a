"""Where the runs of a sweep are computed: this machine's cores, or a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from importlib.util import find_spec

from joblib import cpu_count

from firmtwin.core.errors import InputError, UnavailableError
from firmtwin.core.processes import in_processes
from firmtwin.sweep.task import Finished, Task, perform

MAX_WORKERS = 256
_CONNECT_SECONDS = 10
_WAIT_FOR_WORKER_SECONDS = 60


def check_backend(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and not (workers == -1 or 1 <= workers <= MAX_WORKERS):
        raise InputError(f"--workers must be from 1 to {MAX_WORKERS}, or -1 for every core")
    if scheduler is not None and workers is not None:
        raise InputError("choose one of --workers and --scheduler: a cluster has its own workers")
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty; give an address such as tcp://HOST:8786")
    if scheduler is not None and find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask: install firmtwin with its extra, firmtwin[dask]")


def on_this_machine(tasks: list[Task], workers: int | None) -> Iterator[Finished]:
    """Results as they finish. One worker is this process itself."""
    count = min(cpu_count() if workers in (None, -1) else workers, len(tasks))
    return in_processes(perform, tasks, max(count, 1), return_as="generator_unordered")


def on_cluster(tasks: list[Task], address: str) -> Iterator[Finished]:
    """Results as they finish. Dask itself reruns the work of a worker that is lost."""
    from distributed import Client, KilledWorker, as_completed

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise UnavailableError(f"no Dask scheduler answers at {address!r}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
        except TimeoutError:
            raise UnavailableError(f"the Dask scheduler at {address!r} has no workers") from None
        try:
            # The scheduler unpickles the tasks too.
            if not client.run_on_scheduler(find_spec, "firmtwin"):  # type: ignore[no-untyped-call]
                raise UnavailableError(f"firmtwin is not installed on the Dask scheduler {address}")
            installed = client.run(find_spec, "firmtwin")
            if lacking := [worker for worker, found in installed.items() if not found]:
                raise UnavailableError(f"firmtwin is not installed on the Dask worker {lacking[0]}")
            futures = client.map(perform, tasks, pure=False, batch_size=1000)
            for future in as_completed(futures):  # type: ignore[no-untyped-call]
                yield future.result()
        except (CancelledError, KilledWorker, OSError) as error:
            raise UnavailableError(f"the Dask cluster at {address!r} failed: {error}") from None
