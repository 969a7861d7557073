"""The key of a kernel in the cache: a hash of everything that its machine code depends on.

That is its own code and signatures; the code, constants and named tuples that it reaches by name, however
indirectly and from whichever file; this compiler; the libraries' versions; and the target.
"""

import functools
import hashlib
import importlib.metadata
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from hetpart_core.kernels.compiler.functions import Intrinsic, Routine
from hetpart_core.kernels.compiler.target import Target

VERSIONED = ("numpy", "math", "numba")  # modules whose contents their version vouches for


def key_of(kernel: Routine, target: Target) -> str:
    """Returns the hash of a kernel, or of a function that kernels call, which has no signatures."""
    words = [_toolchain(), repr(target), repr(getattr(kernel, "signatures", ())), *_describe(kernel, [])]
    return hashlib.sha256("\n".join(words).encode()).hexdigest()[:32]


def routines_of(kernel: Routine) -> list[Routine]:
    """The kernel and all that it calls."""
    seen: list[Routine] = []
    list(_describe(kernel, seen))
    return seen


@functools.cache
def _toolchain() -> str:
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(file.read_bytes())
    return repr((digest.hexdigest(), sys.version, np.__version__, *map(version_of, ("numba", "llvmlite"))))


def version_of(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:  # installed by hand or frozen into a program
        return importlib.import_module(package).__version__


def _describe(thing: Any, seen: list[Routine]) -> Iterator[str]:
    """What is not understood is refused, since a change to it would go unnoticed."""
    if isinstance(thing, Routine):
        if thing not in seen:
            seen.append(thing)
            yield from _describe_routine(thing, seen)
        yield f"routine {seen.index(thing)}"
    elif isinstance(thing, CodeType):
        yield repr((thing.co_code, thing.co_names, thing.co_varnames, thing.co_argcount))
        yield from _describe(thing.co_consts, seen)
    elif isinstance(thing, tuple):
        yield repr((type(thing), getattr(thing, "_fields", len(thing))))
        for part in thing:
            yield from _describe(part, seen)
    elif isinstance(thing, slice):  # Python 3.14 folds `a[:0]` into a constant
        yield "slice"
        yield from _describe((thing.start, thing.stop, thing.step), seen)
    elif isinstance(thing, frozenset):  # of `x in {1, 2}`; its order may differ between processes
        yield repr(sorted(list(_describe(part, seen)) for part in thing))
    elif isinstance(thing, np.ndarray | np.generic):
        yield repr((thing.dtype, thing.shape, thing.tobytes()))
    elif isinstance(thing, type) and issubclass(thing, tuple):
        yield repr((thing, getattr(thing, "_fields", ())))
        yield from _describe(thing.__new__.__defaults__, seen)
    elif isinstance(thing, Intrinsic):
        yield thing.name
    elif isinstance(thing, ModuleType) and thing.__name__ in VERSIONED:
        yield thing.__name__
    elif (
        thing is None
        or thing is ...
        or isinstance(thing, int | float | complex | str | bytes | range | np.dtype)
    ):
        yield repr(thing)
    else:
        raise TypeError(f"a kernel cannot depend on {thing!r}")


def _describe_routine(routine: Routine, seen: list[Routine]) -> Iterator[str]:
    function = routine.py_func
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield repr(routine.targetoptions)
    yield from _describe((function.__code__, function.__defaults__, cells), seen)
    names = names_in(function.__code__)
    scopes = [function.__globals__]
    for scope in scopes:
        for name in filter(scope.__contains__, names):
            thing = scope[name]
            yield name
            if isinstance(thing, ModuleType) and thing.__name__ not in VERSIONED:
                scopes += [] if any(vars(thing) is known for known in scopes) else [vars(thing)]
            elif not isinstance(thing, FunctionType):  # numba refuses it, so the name is an attribute's
                yield from _describe(thing, seen)


def names_in(code: CodeType) -> list[str]:
    inner = (name for part in code.co_consts if isinstance(part, CodeType) for name in names_in(part))
    return [*code.co_names, *inner]
