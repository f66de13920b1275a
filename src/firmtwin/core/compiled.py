"""Compiles the models' inner loops with numba."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile at the first call, and keep the machine code for later processes.

    numba keeps it beside the source, or else in the user's cache folder or NUMBA_CACHE_DIR. Where
    none of them can be written, each process compiles afresh. It notices a change to the
    function's own file only, so a compiled function calls none from another file.
    """
    try:
        return cast(Function, njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(Function, njit(error_model="numpy")(function))


def inner(function: Function) -> Function:
    """Compile a step that only compiled functions of its own file call, and that makes no array.

    It needs no entrance from Python and no reference counts, which are most of numba's work.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, njit(error_model="numpy", **options)(function))


class _SayOnce(event.Listener):
    """A first command takes many seconds longer than the next, and its user should know why."""

    has_said = False

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__
        if not self.has_said and module.startswith("firmtwin."):
            self.has_said = True
            logging.getLogger(__name__).info("Compiling the models; this happens once.")

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _SayOnce())  # type: ignore[no-untyped-call]
