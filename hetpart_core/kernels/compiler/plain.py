"""The plain back end: kernels as ordinary `numba.njit` functions, called and cached by numba itself.

numba's cache notices changes only in a function's own file, and files its entries by the function's name.
So numba gets copies of the functions, whose names hold a hash of all that their code depends on.
"""

import contextlib
import ctypes
import functools
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from hetpart_core.kernels.compiler.functions import Callee, Intrinsic, Routine
from hetpart_core.kernels.compiler.keys import VERSIONED, key_of, names_in
from hetpart_core.kernels.compiler.signatures import Array, Group, Parameter, mismatch
from hetpart_core.kernels.compiler.target import bounds_checked, this_target
from hetpart_core.kernels.compiler.watching import history

_SCALARS: dict[Parameter, Any] = {bool: ctypes.c_bool, int: ctypes.c_int64, float: ctypes.c_double}
_callees: dict[tuple[Routine, bool], Any] = {}
_nothing = numba.njit(lambda array, index: None)


class PlainEntry:
    """Takes and refuses the same arguments as an entry of `entry.py`, for one signature of a kernel."""

    def __init__(self, kernel: Routine, signature: Group, number: int) -> None:
        self.kernel, self.signature, self.number = kernel, signature, number

    def __call__(self, arguments: tuple[Any, ...], known: Any) -> Any:
        if mismatch(self.signature, arguments, ""):
            return ...
        return self.function(*_converted(self.signature, arguments))

    @functools.cached_property
    def function(self) -> Any:
        """Unlike the dispatcher, this takes a contiguous array for a strided one."""
        return self.dispatcher.get_overload(numba_types(self.signature))

    @functools.cached_property
    def dispatcher(self) -> Any:
        """Compiles or loads the kernel. A fault of the cache is no error; one of the kernel recurs."""
        types, dispatcher = numba_types(self.signature), None
        with contextlib.suppress(Exception):
            dispatcher = _compiled(self.kernel, self.number, types, cache=True)
        dispatcher = dispatcher or _compiled(self.kernel, self.number, types, cache=False)
        history.loaded += 1
        if not dispatcher.stats.cache_hits:
            history.announce_compiling()
        return dispatcher


def numba_types(signature: Group) -> tuple[Any, ...]:
    """Returns numba's type of each parameter."""
    return tuple(map(numba.typeof, _example(signature)))


def dispatcher_of(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Integer arguments all arrive as int64, or numba would compile anew for each width and literal value."""
    dispatcher: Any = numba.njit(**options, error_model="numpy", boundscheck=bounds_checked())(function)

    def resolve_widened(arguments: Any, keywords: Any) -> Any:
        widened = (numba.int64 if isinstance(kind, numba.types.Integer) else kind for kind in arguments)
        return type(dispatcher).get_call_template(dispatcher, tuple(widened), keywords)

    dispatcher.get_call_template = resolve_widened
    return dispatcher


def _example(parameter: Parameter) -> Any:
    if isinstance(parameter, Group):
        return tuple.__new__(parameter.kind, map(_example, parameter.parts))
    if isinstance(parameter, Array):
        return np.empty([4] * parameter.ndim, parameter.dtype)[:: 1 + parameter.strided]
    return parameter()


def _converted(parameter: Parameter, value: Any) -> Any:
    """Returns the value with exactly the declared type. numba has other types for read-only arrays."""
    if isinstance(parameter, Group):
        return tuple.__new__(parameter.kind, map(_converted, parameter.parts, value))
    if isinstance(parameter, Array):
        strides = value.strides if parameter.strided else None
        before = -min(strides[0] * len(value), 0) if strides else 0
        memory: Any = (ctypes.c_char * 2**60).from_address(value.ctypes.data - before)
        return np.ndarray(value.shape, parameter.dtype, memory, before, strides)
    return _SCALARS[parameter](value).value


def _compiled(kernel: Routine, number: int, types: tuple[Any, ...], cache: bool) -> Any:
    copy = _copy(kernel, cache)
    copy.__qualname__ += f"_{number}"  # writers of two signatures could mix up the entries of one name
    _link(copy, kernel.py_func, cache)
    dispatcher = dispatcher_of(copy, {"nogil": True, "cache": cache})
    dispatcher.compile(types)
    dispatcher.disable_compile()
    return dispatcher


def _callee(callee: Any, keyed: bool) -> Any:
    if isinstance(callee, Intrinsic):  # a prefetch is only a hint, and its name changes with LLVM
        return _nothing if callee.name == "prefetch" else callee.compiled
    if (callee, keyed) not in _callees:
        _callees[callee, keyed] = dispatcher_of(copy := _copy(callee, keyed), callee.targetoptions)
        _link(copy, callee.py_func, keyed)  # only now, since it may call itself
    return _callees[callee, keyed]


def _copy(routine: Routine, keyed: bool) -> FunctionType:
    """Returns a copy of the function that has no globals and empty cells yet."""
    function = routine.py_func
    cells = tuple(CellType() for _ in function.__closure__ or ())
    copy = FunctionType(
        function.__code__, {"__name__": function.__module__}, None, function.__defaults__, cells
    )
    copy.__qualname__ = f"{routine.__name__}_{key_of(routine, this_target()) if keyed else id(routine)}"
    return copy


def _link(copy: FunctionType, function: Any, keyed: bool) -> None:
    """Gives the copy all that the function refers to, with numba's functions in place of ours."""
    names = names_in(function.__code__)

    def replaced(thing: Any, modules: tuple[ModuleType, ...] = ()) -> Any:
        if isinstance(thing, Callee):
            return _callee(thing, keyed)
        if isinstance(thing, ModuleType) and thing.__name__ not in VERSIONED and thing not in modules:
            vars(module := ModuleType(thing.__name__)).update(scope(vars(thing), (*modules, thing)))
            return module
        return tuple(map(replaced, thing)) if type(thing) is tuple else thing

    def scope(things: dict[str, Any], modules: tuple[ModuleType, ...] = ()) -> dict[str, Any]:
        return things | {name: replaced(things[name], modules) for name in names if name in things}

    copy.__globals__.update(scope(function.__globals__))
    for cell, original in zip(copy.__closure__ or (), function.__closure__ or (), strict=True):
        cell.cell_contents = replaced(original.cell_contents)
