"""Writes a file so that it is either complete or as it was before."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from hetpart_core.errors import InputError
from hetpart_core.io.drafts import replacing
from hetpart_core.io.overwriting import refuse_overwrite


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` when the block ends without an error.

    A symbolic link is followed and kept. Devices and pipes cannot be replaced and are written directly.
    """
    check_writable(path)
    try:
        if (descriptor := _own_descriptor(path)) is not None:
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as file:
                yield file
        elif _is_stream(path):
            with open(path, "wb") as file:
                yield file
        else:
            with replacing(Path(os.path.realpath(path))) as replacement:
                yield replacement
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from None


def write_whole(path: str | os.PathLike[str], content: bytes | str) -> None:
    """Write a file so that it is either complete or as it was before. Raises InputError."""
    with atomic_write(path) as file:
        file.write(content if isinstance(content, bytes) else content.encode(errors="backslashreplace"))


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `atomic_write` would raise later, as far as that can be known."""
    if not is_file_name(path):
        return
    refuse_overwrite(path)
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if os.path.isdir(target):
        raise InputError(f"{path}: cannot write: it is a folder")
    if not os.path.isdir(folder):
        raise InputError(f"{path}: cannot write: there is no folder {folder}")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path}: cannot write: the folder is read-only; name another output file")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise InputError(f"{path}: cannot write: the file is read-only")


def is_file_name(path: str | os.PathLike[str]) -> bool:
    """Whether the path names no device, pipe or descriptor."""
    return _own_descriptor(path) is None and not _is_stream(path)


def _own_descriptor(path: str | os.PathLike[str]) -> int | None:
    """Opening /dev/stdout anew would truncate a file that the shell has redirected it to."""
    folder, name = os.path.split(os.path.abspath(path))
    if folder in ("/dev/fd", "/proc/self/fd") and name.isdecimal():
        return int(name)
    return {"stdout": 1, "stderr": 2}.get(name) if folder == "/dev" else None


def _is_stream(path: str | os.PathLike[str]) -> bool:
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
