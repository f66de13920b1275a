"""Runs the models in threads of their own, so that one that hangs holds up no other run."""

import contextvars
import ctypes
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

from firmtwin.core.errors import FirmtwinError

_WATCH_SECONDS = 0.5


class Task(Future[Any]):
    """Work in a model thread. It fails if one timed call in it takes too long."""

    def __init__(self, work: Callable[["Task"], Any], limit: float) -> None:
        super().__init__()
        self.work, self.context = work, contextvars.copy_context()  # The logs name its run.
        self._limit = limit
        self._call: tuple[str, float] | None = None
        self._seconds = 0.0

    @contextmanager
    def timed(self, failure: str, at_least: float = 0) -> Iterator[None]:
        """A call into a model. `failure` opens the error if it takes longer than the limit."""
        self._seconds, self._call = 0.0, (failure, max(self._limit, at_least))
        try:
            yield
        finally:
            self._call = None

    def overdue_after(self, seconds: float) -> FirmtwinError | None:
        """Count more seconds against the present call."""
        self._seconds += seconds
        if (call := self._call) is None or self._seconds <= call[1]:
            return None
        return FirmtwinError(
            f"{call[0]}: its model gave no answer within {call[1]:g} s (FIRMTWIN_MODEL_SECONDS)"
        )


class ModelThreads:
    """As many threads as there are tasks at once, which is one unless a model is slow."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._lock = threading.Lock()
        self._idle: list[SimpleQueue[Task]] = []
        self._busy: dict[Task, int] = {}

    def start(self, work: Callable[[Task], Any]) -> Task:
        """Begin at once."""
        with self._lock:
            if not self._idle:
                self._idle.append(SimpleQueue())
                # A daemon, unlike an executor's thread, cannot keep the process from ending.
                threading.Thread(target=self._serve, args=(self._idle[0],), daemon=True).start()
            self._idle.pop().put(task := Task(work, self._limit))
        return task

    def watch(self, stopping: threading.Event) -> None:
        """Fail overdue tasks. Time is counted in beats, so a suspended machine blames no model."""
        while not stopping.wait(_WATCH_SECONDS):
            with self._lock:
                for task, thread in list(self._busy.items()):
                    seconds = 0 if _is_compiling(thread) else _WATCH_SECONDS
                    if error := task.overdue_after(seconds):
                        task.set_exception(error)
                        # Ends a thread that loops in Python. One that sleeps is only left behind.
                        ctypes.pythonapi.PyThreadState_SetAsyncExc(
                            ctypes.c_ulong(self._busy.pop(task)), ctypes.py_object(SystemExit)
                        )

    def _serve(self, tasks: SimpleQueue[Task]) -> None:
        while self._run(tasks):
            pass

    def _run(self, tasks: SimpleQueue[Task]) -> bool:
        """Do the next task. False if this thread was given up meanwhile."""
        task, result, error = tasks.get(), None, None
        with self._lock:
            self._busy[task] = threading.get_ident()
        try:
            result = task.context.run(task.work, task)
        except BaseException as raised:
            error = raised
        with self._lock:
            if self._busy.pop(task, None) is None:
                return False
            self._idle.append(tasks)
        if error:
            task.set_exception(error)
        else:
            task.set_result(result)
        return True


def _is_compiling(thread: int) -> bool:
    """A model's first call after an install compiles it, which can take long on a busy machine."""
    frame = sys._current_frames().get(thread)
    modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
    return frame is not None and any(module.startswith("numba.core") for module in modules)
