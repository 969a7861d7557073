"""Has numba translate a kernel into LLVM's code, and makes an object file of that."""

import ctypes
from typing import Any

from llvmlite import binding as llvm
from numba.core.registry import cpu_target

from hetpart_core.kernels.compiler.deferring import link_into
from hetpart_core.kernels.compiler.entry import define_entry
from hetpart_core.kernels.compiler.functions import Routine
from hetpart_core.kernels.compiler.keys import routines_of
from hetpart_core.kernels.compiler.plain import dispatcher_of, numba_types
from hetpart_core.kernels.compiler.signatures import signatures_of
from hetpart_core.kernels.compiler.target import machine_code, this_target

LONGEST_UNROLLED = 4000  # in a longer kernel unrolled loops run no faster, and take long to compile
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def translate(kernel: Routine, symbols: list[str]) -> bytes:
    """An object file with an entry of each of these names, one for each signature."""
    entries = cpu_target.target_context.create_module("entries")
    libraries = []
    for symbol, signature in zip(symbols, signatures_of(kernel.py_func), strict=True):
        arguments = numba_types(signature)
        kernel.compiled.compile(arguments)
        compiled = kernel.compiled.overloads[arguments]
        define_entry(entries, symbol, compiled)
        libraries.append(compiled.library)
    module = llvm.parse_assembly(str(entries))
    link_into(module, libraries)
    for part in (*module.functions, *module.global_variables):
        if not part.is_declaration and part.name not in symbols:
            part.linkage = "internal"
    code = machine_code(
        module, this_target(), sum(map(Routine.length, routines_of(kernel))) < LONGEST_UNROLLED
    )
    _check_needs(module, kernel)
    return code


def _check_needs(module: Any, kernel: Routine) -> None:
    """The loader would end the process over a function that only numba's runtime has."""
    process = ctypes.CDLL(None)
    for part in (*module.functions, *module.global_variables):
        if part.is_declaration and not part.name.startswith("llvm.") and not hasattr(process, part.name):
            raise TypeError(f"the kernel {kernel.__name__} needs {part.name} of numba's runtime")


def dispatcher_without_runtime(routine: Routine) -> Any:
    return dispatcher_of(routine.py_func, _OPTIONS | routine.targetoptions)


def type_of_callee(compiled: Any) -> Any:
    cpu_target.typing_context.refresh()  # an intrinsic may have been defined only now
    return cpu_target.typing_context.resolve_value_type(compiled)
