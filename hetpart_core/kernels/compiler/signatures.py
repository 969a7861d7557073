"""Reads a kernel's signatures from its annotations."""

import itertools
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

import numpy as np


class Array(NamedTuple):
    dtype: np.dtype
    ndim: int
    strided: bool = False  # only for one dimension


class Group(NamedTuple):
    kind: type  # a named tuple, or tuple itself
    parts: tuple["Parameter", ...]


Parameter = type | Array | Group  # the types are bool, int and float


def signatures_of(function: Callable[..., Any]) -> list[Group]:
    """One for each choice among the parameters that are annotated with a union."""
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    hints = [function.__annotations__.get(name) for name in names]
    choices = [get_args(hint) if get_origin(hint) is Union else [hint] for hint in hints]
    return [Group(tuple, tuple(map(parameter_of, choice))) for choice in itertools.product(*choices)]


def parameter_of(hint: Any) -> Parameter:
    if hint in (bool, int, float):
        return hint
    if get_origin(hint) is Annotated:
        return Array(np.dtype(get_args(hint)[1]), *get_args(hint)[2:])
    if get_origin(hint) is tuple:
        return Group(tuple, tuple(map(parameter_of, get_args(hint))))
    if hasattr(hint, "_fields"):
        return Group(hint, tuple(parameter_of(hint.__annotations__[field]) for field in hint._fields))
    raise TypeError(f"a kernel takes numbers, the arrays of kernels.types and tuples of those, not {hint}")


def dtypes_of(parameter: Parameter) -> list[np.dtype]:
    """Of all arrays in it, in order."""
    if isinstance(parameter, Group):
        return [dtype for part in parameter.parts for dtype in dtypes_of(part)]
    return [parameter.dtype] if isinstance(parameter, Array) else []


def mismatch(parameter: Parameter, value: Any, name: str) -> str | None:
    """Names the first array or tuple in `value` that is not as declared."""
    if isinstance(parameter, Group):
        if not isinstance(value, tuple) or len(value) != len(parameter.parts):
            return f"{name} must be a tuple of {len(parameter.parts)}"
        names = [f"{name}.{field}" for field in getattr(parameter.kind, "_fields", range(len(value)))]
        return next(filter(None, map(mismatch, parameter.parts, value, names)), None)
    if isinstance(parameter, Array) and not (
        isinstance(value, np.ndarray)
        and (value.dtype, value.ndim) == parameter[:2]
        and (parameter.strided or value.flags.c_contiguous)
        and value.flags.aligned
    ):
        given = (
            f"{value.dtype} with strides {value.strides}" if isinstance(value, np.ndarray) else type(value)
        )
        kind = f"{'' if parameter.strided else 'contiguous '}{parameter.ndim}-d array"
        return f"{name} must be a {kind} of {parameter.dtype}, not {given}"
    return None
