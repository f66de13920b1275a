"""Compiles the models' inner loops with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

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
