"""Finds out which files are opened while a reader runs."""

import contextlib
import ctypes
import functools
import os
import struct
import sys
from collections.abc import Collection, Iterator
from typing import Any

_IN_OPEN = 0x20
_lists: dict[object, list[Any]] = {}  # one for each `python_opens` that is under way


@contextlib.contextmanager
def python_opens(opened: list[Any]) -> Iterator[None]:
    """Add to `opened` each path that any thread opens for reading within this context."""
    _install_audit_hook()
    _lists[key := object()] = opened
    try:
        yield
    finally:
        del _lists[key]


@functools.cache
def _install_audit_hook() -> None:
    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _lists and not arguments[2] & os.O_WRONLY:
            for opened in list(_lists.values()):
                opened.append(arguments[0])

    sys.addaudithook(hear)


@contextlib.contextmanager
def native_opens(paths: Collection[str], opened: list[Any]) -> Iterator[None]:
    """Add to `opened` those of `paths` that any process opens within this context, if there is inotify."""
    libc = ctypes.CDLL(None) if paths and sys.platform == "linux" else None
    if libc is None or (descriptor := libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)) < 0:
        yield
        return
    with open(descriptor, "rb", buffering=0) as events:
        watched = {libc.inotify_add_watch(descriptor, os.fsencode(path), _IN_OPEN): path for path in paths}
        yield
        for watch, mask, _, _ in struct.iter_unpack("iIII", events.read() or b""):
            if mask & _IN_OPEN:
                opened.append(watched[watch])
