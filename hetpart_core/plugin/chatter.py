"""Keeps what other people's plugins print off standard output, where results go."""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Iterator

_lock = threading.Lock()
_users = 0  # the streams belong to the process, so the first user diverts them and the last restores them
_undo = contextlib.ExitStack()


@contextlib.contextmanager
def chatter_to_stderr() -> Iterator[None]:
    """For Python's `print` and C's `printf` alike."""
    global _users
    with _lock:
        if not _users:
            _divert()
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _undo.close()


def _divert() -> None:
    with contextlib.suppress(OSError):  # a stream may be closed
        _flush()
        saved = os.dup(1)
        _undo.callback(os.close, saved)
        _undo.callback(os.dup2, saved, 1)
        _undo.callback(_flush)
        os.dup2(2, 1)
    _undo.enter_context(contextlib.redirect_stdout(sys.stderr))


def _flush() -> None:
    if sys.stdout is not None:
        sys.stdout.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
