"""Compiles all kernels ahead of their use."""

import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hetpart_core.errors import InputError
from hetpart_core.kernels.compiler import cache
from hetpart_core.kernels.compiler.fallback import falling_back, is_plain
from hetpart_core.kernels.compiler.kernel import Kernel
from hetpart_core.plugin.registry import load_registry
from hetpart_core.progress import stage


def compile_kernels() -> dict[str, Any]:
    """Fill the kernel cache, on all cores, so that no later run on such a processor has to compile.

    Returns:
        A dictionary with the number of `kernels`, how many were `missing`, and the `folders` that hold them.

    Raises:
        InputError: No folder takes them.

    Example:
        >>> _ = hp.compile_kernels()
        >>> hp.compile_kernels()["missing"]
        0
    """
    kernels = all_kernels()
    if not is_plain():
        with falling_back(kernels[0]):
            missing, homes = _compile(kernels)
    if is_plain():
        missing, homes = _compile_plain(kernels)
    if not all(homes):
        tried = " or ".join(map(str, cache.folders()))
        raise InputError(f"cannot write the kernels to {tried}; set NUMBA_CACHE_DIR to a folder with room")
    return {"kernels": len(kernels), "missing": missing, "folders": sorted(set(map(str, homes)))}


def _compile(kernels: list[Kernel]) -> tuple[int, list[Path | None]]:
    """Returns how many were missing, and the folder of each, or None if it could not be kept."""
    from hetpart_core.kernels.compiler.building import build, require_pass

    if missing := [kernel for kernel in kernels if cache.read(kernel.key) is None]:
        if not cache.is_writable():
            return len(missing), [None]
        require_pass()
    build(missing, lambda left: stage(f"Compiling kernels: {len(missing) - left} of {len(missing)} done"))
    return len(missing), [cache.home(own.key) or cache.write(own.key, own.code or b"") for own in kernels]


def _compile_plain(kernels: list[Kernel]) -> tuple[int, list[Path | None]]:
    """Does the same with the plain back end, whose kernels numba keeps."""
    missing, homes = 0, []
    for done, kernel in enumerate(kernels):
        stage(f"Compiling kernels: {done} of {len(kernels)} done")
        records = [entry.dispatcher.stats for entry in kernel.plain_entries]
        homes += [record.cache_path for record in records]
        missing += not all(record.cache_hits for record in records)
    return missing, homes


def all_kernels() -> list[Kernel]:
    """Of the core and of the plugins that come with it."""
    packages = ["hetpart_core", *sorted(load_registry().built_in)]
    modules = [importlib.import_module(name) for package in packages for name in _with_kernels(package)]
    found = (thing for module in modules for thing in vars(module).values() if isinstance(thing, Kernel))
    return list(dict.fromkeys(found))


def _with_kernels(package: str) -> Iterator[str]:
    """Not every module can be imported: some need an outside tool."""
    for folder in map(Path, getattr(sys.modules.get(package), "__path__", ())):
        for file in sorted(folder.rglob("*.py")):
            if b"\n@kernel" in file.read_bytes():
                parts = file.relative_to(folder).with_suffix("").parts
                yield ".".join((package, *parts)).removesuffix(".__init__")
