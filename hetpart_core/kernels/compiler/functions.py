"""Functions that kernels call. numba is asked about them only when a kernel is compiled."""

import functools
from collections.abc import Callable
from typing import Any


class Callee:
    """To numba it looks like the object that `compiled` returns."""

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("only a kernel can call this function")

    @property
    def compiled(self) -> Any:
        raise NotImplementedError

    @property
    def _numba_type_(self) -> Any:
        from hetpart_core.kernels.compiler.translation import type_of_callee

        return type_of_callee(self.compiled)


class Routine(Callee):
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.py_func, self.targetoptions = function, options  # numba inlines by these names
        self.__name__, self.__doc__ = function.__name__, function.__doc__

    def length(self) -> int:
        """Of its bytecode, which foretells the time to compile it."""
        return len(self.py_func.__code__.co_code)

    @functools.cached_property
    def compiled(self) -> Any:
        from hetpart_core.kernels.compiler.translation import dispatcher_without_runtime

        return dispatcher_without_runtime(self)


class Intrinsic(Callee):
    def __init__(self, name: str) -> None:
        self.name = name

    @property
    def compiled(self) -> Any:
        from hetpart_core.kernels.compiler import intrinsics

        return getattr(intrinsics, self.name)
