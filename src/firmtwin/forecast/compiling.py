"""Keeps the first run's compilation short."""

from typing import Any, cast

from numba import njit

from firmtwin.core.compiled import Function


def inner(function: Function) -> Function:
    """Compile a step that only compiled functions of its own file call, and that makes no array.

    It needs no entrance from Python and no reference counts, which are most of numba's work.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, njit(error_model="numpy", **options)(function))
