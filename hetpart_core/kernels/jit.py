"""The one way in which kernels are compiled.

Kernels release the GIL and run on the threads of `threads.py`. They are compiled without numba's
reference counting, which would cost two atomic operations for every array in every call of a small
function. So a kernel cannot allocate: its caller hands in the results and the scratch space.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from hetpart_core.progress import logger

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _CompileNotice(event.Listener):
    """Explains the pause of a first run, once."""

    def __init__(self) -> None:
        self.said = False
        self.cached = True

    def on_start(self, started: event.Event) -> None:
        if self.said or not started.data["dispatcher"].py_func.__module__.startswith("hetpart_"):
            return
        self.said = True
        if self.cached:
            logger.warning("Compiling kernels. This takes under a minute, and later runs skip it.")
        else:
            logger.warning("Compiling kernels. Set NUMBA_CACHE_DIR to a writable folder to keep them.")

    def on_end(self, ended: event.Event) -> None:
        pass


_notice = _CompileNotice()
event.register("numba:compile", _notice)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, cached beside its source or else in the user's cache."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # numba found no writable folder
        _notice.cached = False
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a function that only kernels call. Calling it from Python crashes."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
