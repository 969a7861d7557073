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
    """Compile a small function that only kernels call. Calling it from Python crashes."""
    return _internal(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """As `inline`, for a long function: copies of it would only slow the compiler."""
    return _internal(function, forceinline=False)


def _internal(function: Function, forceinline: bool) -> Function:
    """Integer arguments all arrive as int64, or numba would compile anew for each width and literal value."""
    dispatcher = numba.njit(forceinline=forceinline, no_cpython_wrapper=True, **_OPTIONS)(function)
    resolve = dispatcher.get_call_template

    def resolve_widened(arguments: Any, keywords: Any) -> Any:
        widened = (numba.int64 if isinstance(kind, numba.types.Integer) else kind for kind in arguments)
        return resolve(tuple(widened), keywords)

    dispatcher.get_call_template = resolve_widened
    return cast(Function, dispatcher)


def view(function: Function) -> Function:
    """As `inline`, for a function that returns a slice: only reference counts could carry one out of a call."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
