"""The limit on a model's time."""

import threading
import time

import pytest
from numba import njit
from numba.extending import overload

from firmtwin.core.errors import FirmtwinError
from firmtwin_agent.model_threads import ModelThreads

SLOW = 1.2


def slow_to_compile():
    pass


@overload(slow_to_compile)
def _compile_slowly():
    time.sleep(SLOW)
    return lambda: 7


def timed(call):
    def work(task):
        with task.timed("the firm failed"):
            return call()

    return work


def test_time_spent_compiling_does_not_count_against_a_model():
    threads, stopping, released = ModelThreads(0.9), threading.Event(), threading.Event()
    threading.Thread(target=threads.watch, args=(stopping,), daemon=True).start()
    hanging = threads.start(timed(released.wait))
    compiling = threads.start(timed(njit(lambda: slow_to_compile())))
    try:
        with pytest.raises(FirmtwinError, match=r"no answer within 0\.9 s"):
            hanging.result(30)
        assert compiling.result(30) == 7
    finally:
        stopping.set()
        released.set()
