"""Keeps an output from replacing a file that was read.

A command, or a function that both reads and writes, runs within `guarding_inputs`. Each file that is read
there is noted, and every write asks `refuse_overwrite` first.
"""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple

from hetpart_core.errors import InputError
from hetpart_core.io.watching import native_opens, python_opens


class _Files(NamedTuple):
    inputs: dict[str, None]  # absolute paths, in the order of their first use
    outputs: set[str]


_files: ContextVar[_Files | None] = ContextVar("files", default=None)


@contextlib.contextmanager
def guarding_inputs(guard: bool = True) -> Iterator[None]:
    """Protect the files that are read within this context. Nested contexts share one record.

    With `guard` off nothing is noted or refused, for a file that the user wants updated in place.
    """
    token = _files.set((_files.get() or _Files({}, set())) if guard else None)
    try:
        yield
    finally:
        _files.reset(token)


def note_inputs(*paths: object) -> None:
    """Note files that are being read, or will be. Whatever is no path is ignored."""
    if files := _files.get():
        named = (os.fsdecode(path) for path in paths if isinstance(path, str | bytes | os.PathLike))
        # `abspath` would drop a "link/.." that leads elsewhere.
        files.inputs.update((path if os.path.isabs(path) else _from_here(path), None) for path in named)


def _from_here(path: str) -> str:
    try:
        return os.path.join(os.getcwd(), path)
    except OSError:  # the working directory is gone
        return path


@contextlib.contextmanager
def noting_opened_files(*, native: bool = False) -> Iterator[None]:
    """Note every file that Python opens for reading, for code that does not note its own.

    With `native`, an output that a C library or another program opens meanwhile is noted as well.
    """
    if not (files := _files.get()):
        yield
        return
    opened: list[Any] = []
    try:
        with python_opens(opened), native_opens(files.outputs if native else (), opened):
            yield
    finally:
        note_inputs(*opened)


def refuse_overwrite(output: str | os.PathLike[str]) -> None:
    """Raise an InputError if the output is one of the noted inputs, under whatever name or link."""
    if not (files := _files.get()) or not os.path.isfile(output):
        return
    files.outputs.add(os.path.realpath(output))
    for path in files.inputs:
        if os.path.isfile(path) and os.path.samefile(path, output):
            raise InputError(
                f"{output}: this is the input {path.removeprefix(_from_here(''))}; choose another output"
            )
