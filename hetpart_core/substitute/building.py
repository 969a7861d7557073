"""Builds the C library with the site's compilers, and keeps what they make in the kernels' cache."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from hetpart_core.errors import PartitionerError
from hetpart_core.kernels.compiler import cache

SOURCES = Path(__file__).with_name("c")
FLAGS = ("-std=gnu11", "-O2", "-fPIC", "-fvisibility=hidden", "-Wall", "-Wextra")
_WRAPPED = ("OMPI_CC", "MPICH_CC")  # the compiler that an mpicc calls


def c_compiler() -> list[str]:
    if not (command := _found("CC", "cc", "gcc", "clang")):
        raise PartitionerError(
            "hetpart builds a small C library once, but finds no compiler; install one, or name it in CC"
        )
    return command


def mpi_compiler(beside: str | None = None) -> list[str]:
    """Return the wrapper that MPICC names, or the one `beside` a program, or else the one on the path."""
    if not (command := _found("MPICC", *([str(Path(beside).with_name("mpicc"))] if beside else []), "mpicc")):
        raise PartitionerError("calls of ParMETIS need mpicc, which hetpart does not find; name it in MPICC")
    return command


def _found(variable: str, *usual: str) -> list[str] | None:
    commands = (
        [shlex.split(os.environ[variable])]
        if os.environ.get(variable, "").strip()
        else [[own] for own in usual]
    )
    return next(([path, *rest] for name, *rest in commands if (path := shutil.which(name))), None)


def settings_header(server: str = "", widths: str = "") -> dict[str, str]:
    """Return the header that tells `call.c` how to start hetpart, unless the environment does."""

    def literal(text: str) -> str:
        return "".join(f"\\{byte:03o}" for byte in os.fsencode(text))

    return {"settings.h": f'#define SERVER "{literal(server)}"\n#define WIDTHS "{literal(widths)}"\n'}


def built(compiler: list[str], sources: list[str], flags: list[str], headers: Mapping[str, str]) -> bytes:
    """Return the file that the compiler makes of the sources. Of many ranks, only one builds it."""
    flags = [*FLAGS, *shlex.split(os.environ.get("HETPART_CFLAGS", "")), *flags]
    state = os.stat(compiler[0])
    recipe = (
        compiler,
        state.st_mtime_ns,
        state.st_size,
        sources,
        flags,
        dict(headers),
        platform.machine(),
        platform.libc_ver(),
    )
    digest = hashlib.sha256(repr((recipe, [os.environ.get(name) for name in _WRAPPED])).encode())
    for path in sorted(SOURCES.iterdir()):
        digest.update(path.read_bytes())
    return _cached(f"c-{digest.hexdigest()[:32]}", lambda: _compiled(compiler, sources, flags, headers))


def _cached(entry: str, make: Callable[[], bytes]) -> bytes:
    while (code := cache.read(entry)) is None:
        with cache.claim(entry) as free:
            if free and (code := cache.read(entry)) is None:
                cache.write(entry, code := make())
                return code
        time.sleep(0.02)
    return code


def _compiled(compiler: list[str], sources: list[str], flags: list[str], headers: Mapping[str, str]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="hetpart-") as folder:
        for name, text in headers.items():
            Path(folder, name).write_text(text)
        command = [
            *compiler,
            "-I",
            folder,
            *(str(SOURCES / name) for name in sources),
            *flags,
            "-o",
            f"{folder}/made",
        ]
        done = subprocess.run(
            command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL
        )
        if done.returncode and "relay.c" in sources and (plain := _found("CC", "cc")):
            # The wrappers of conda's MPIs name a compiler that need not be installed.
            wrapped = dict.fromkeys(_WRAPPED, shlex.join(plain)) | os.environ
            done = subprocess.run(command, capture_output=True, text=True, errors="replace", env=wrapped)
        if done.returncode:
            lines = (done.stderr + done.stdout).splitlines() or [f"status {done.returncode}"]
            cause = next((line for line in lines if "error" in line.lower()), lines[-1])
            raise PartitionerError(f"{compiler[0]} cannot build hetpart's C library: {cause.strip()}")
        return Path(folder, "made").read_bytes()
