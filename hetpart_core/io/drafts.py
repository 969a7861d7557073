"""Writes files under no name or a hidden one, and leaves nothing behind if the process is ended."""

import contextlib
import ctypes
import os
import shutil
import signal
import stat
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_drafts: set[Path] = set()


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[BinaryIO]:
    """Yield a new file that takes the place of `target` when the block ends without an error."""
    draft = target.with_name(f".hetpart-{os.urandom(8).hex()}.tmp")
    with _removed_at_the_end(draft):
        unnamed = _unnamed_file(target.parent)
        with unnamed or open(draft, "xb") as file:
            _copy_mode(target, file)
            yield file
            _sync(file)
            if unnamed:
                _give_name(unnamed, draft, target)
        os.replace(draft, target)


@contextlib.contextmanager
def replacing_files(folder: Path) -> Iterator[Path]:
    """Yield a new folder whose files move into `folder` when the block ends without an error."""
    draft = folder / f".hetpart-{os.urandom(8).hex()}.tmp"
    with _removed_at_the_end(draft):
        draft.mkdir()
        yield draft
        for name in os.listdir(draft):
            os.replace(draft / name, folder / name)


def _unnamed_file(folder: Path) -> BinaryIO | None:
    """Return a file that even SIGKILL does not leave behind, where the file system has such files."""
    try:
        return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    except (AttributeError, OSError):
        return None


def _give_name(file: BinaryIO, draft: Path, target: Path) -> None:
    try:
        # Only with a descriptor does Python call linkat, which follows the link in /proc.
        os.link(f"/proc/self/fd/{file.fileno()}", draft, src_dir_fd=file.fileno())
    except OSError:
        file.seek(0)
        with open(draft, "xb") as copy:
            _copy_mode(target, copy)
            shutil.copyfileobj(file, copy)
            _sync(copy)


def _copy_mode(target: Path, file: BinaryIO) -> None:
    with contextlib.suppress(OSError):  # a new file, or a file system without modes
        os.fchmod(file.fileno(), stat.S_IMODE(target.stat().st_mode))


def _sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


@contextlib.contextmanager
def _removed_at_the_end(draft: Path) -> Iterator[None]:
    """Remove the draft when the context ends, or when SIGTERM or SIGHUP is about to end the process."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    taken = [number for number in (signal.SIGTERM, signal.SIGHUP) if in_main_thread and _is_default(number)]
    _drafts.add(draft)
    try:
        for number in taken:
            signal.signal(number, _remove_drafts_and_end)
        yield
    finally:
        try:
            _remove(draft)
        finally:
            _drafts.discard(draft)
            for number in taken:
                signal.signal(number, signal.SIG_DFL)


def _remove(draft: Path) -> None:
    if draft.is_dir():
        shutil.rmtree(draft)
    draft.unlink(missing_ok=True)


def _is_default(number: int) -> bool:
    """Ask the system, as `signal.getsignal` does not know of handlers that C code such as PETSc has set."""
    return not ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))(number)


def _remove_drafts_and_end(number: int, _: object) -> None:
    for draft in list(_drafts):
        with contextlib.suppress(OSError):
            _remove(draft)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
