"""The decorators of all compiled code.

A kernel's annotations are its signature (`types.py`), so it can be compiled before any input is known.
Kernels release the GIL and run on the threads of `threads.py`. They are compiled without numba's
reference counting, which would cost two atomic operations for every array in every call of a small
function. So a kernel cannot allocate: its caller hands in the results and the scratch space.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from hetpart_core.kernels.compiler.functions import Intrinsic, Routine
from hetpart_core.kernels.compiler.kernel import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])
Internal = Callable[..., Any]  # numba converts its scalar arguments, so Python's types say too little


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, with positional arguments."""
    return cast(Function, Kernel(function))


def rare(function: Function) -> Function:
    """For a kernel that most runs import and do not call. It is not compiled along with the usual ones."""
    cast(Kernel, function).rare = True
    return function


def inline(function: Internal) -> Internal:
    """Compile a small function that only kernels call."""
    return Routine(function, forceinline=True)


def subroutine(function: Internal) -> Internal:
    """As `inline`, for a long function: copies of it would only slow the compiler."""
    return Routine(function)


def view(function: Function) -> Function:
    """As `inline`, for a function that returns a bare slice, which numba forbids a call without counts."""
    return cast(Function, Routine(function, inline="always"))


# `prefetch(array, index)` asks the processor for an element. Nothing is read, so any index is safe.
prefetch: Internal = Intrinsic("prefetch")

# `compare_and_swap(array, index, old, new)` stores `new` if `old` is there, in one step, and says if it did.
compare_and_swap: Internal = Intrinsic("compare_and_swap")

# `yield_core()` lets any other thread run that waits for this core. Memory is read afresh after it.
yield_core: Internal = Intrinsic("yield_core")
