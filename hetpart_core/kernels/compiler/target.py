"""The processor that kernels are compiled for, and LLVM's optimizer and loader for it."""

import functools
import os
from typing import Any, NamedTuple

from llvmlite import binding as llvm


class Target(NamedTuple):
    triple: str
    cpu: str
    features: str
    bounds_checked: bool


@functools.cache
def this_target() -> Target:
    """This host, unless numba's variables name another processor."""
    cpu = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if cpu == "generic" else _host_features())
    return Target(llvm.get_process_triple(), cpu, features, bounds_checked())


def bounds_checked() -> bool:
    return os.environ.get("NUMBA_BOUNDSCHECK", "") not in ("", "0")


def _host_features() -> str:
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot read them on every system
        return ""


def _machine(target: Target) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    family = llvm.Target.from_triple(target.triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(family.name[:3], "default")  # as the loader needs it
    return family.create_target_machine(target.cpu, target.features, opt=3, reloc=relocation, jit=True)


def machine_code(module: Any, target: Target, unrolling: bool) -> bytes:
    """The module, optimized, as an object file."""
    machine, tuning = _machine(target), llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization, tuning.loop_unrolling = True, False, unrolling
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return machine.emit_object(module)


@functools.cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(this_target()))


def load(code: bytes, symbols: list[str]) -> list[int]:
    """The addresses of these functions of an object file, which stays in memory for good."""
    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    addresses = [engine.get_function_address(symbol) for symbol in symbols]
    if not all(addresses):
        raise RuntimeError(f"LLVM's loader did not find {symbols}")
    return addresses
