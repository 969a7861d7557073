"""The threads that help with a map.

Waking a thread can take longer than a task. So a helper that has run out of work, and a caller that waits for
its helpers, stay awake for a moment without the GIL.
"""

import functools
import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hetpart_core.kernels.compiler.kernel import IN_PYTHON
from hetpart_core.kernels.compiler.watching import history
from hetpart_core.kernels.cores import MAX_THREADS
from hetpart_core.kernels.jit import kernel, yield_core
from hetpart_core.kernels.types import Int32s

PATIENCE = 2000  # times that a thread yields its core before it sleeps; about a millisecond


class Offer:
    """A call that a helper may make. Nothing must depend on one turning up."""

    def __init__(self, run: Callable[[], None]) -> None:
        self.run, self.error = run, list[BaseException]()
        self.finished, self.running = np.zeros(1, np.int32), threading.Lock()
        self.running.acquire()
        self.pool = _pool()
        self.pool.post(self)

    def carry_out(self) -> None:
        try:
            self.run()
        except BaseException as error:
            self.error.append(error)
        del self.run  # and with it the caller's arrays
        self.running.release()
        self.finished[0] = 1

    def withdraw(self) -> bool:
        """Returns whether that was in time."""
        try:
            self.pool.offers.remove(self)
        except ValueError:
            return False
        return True

    def wait(self) -> None:
        self.pool.linger(self.finished, 0)
        self.running.acquire()


class _Pool:
    def __init__(self) -> None:
        self.executor = ThreadPoolExecutor(MAX_THREADS, "hetpart")
        self.offers, self.posted = deque[Offer](), np.zeros(1, np.int32)
        self.idle = list[None]()  # one item for each helper that is awake or on its way
        self.lingers = False

    def post(self, offer: Offer) -> None:
        if (
            history.loaded and not self.lingers
        ):  # a process that runs no kernel should not compile one for this
            self.lingers = _await_change(self.posted, -1)
        self.offers.append(offer)
        self.posted[0] = (int(self.posted[0]) + 1) % 2**30
        if len(self.offers) > len(self.idle):
            self.idle.append(None)
            self.executor.submit(self.help)

    def help(self) -> None:
        while True:
            seen = int(self.posted[0])
            if not self.offers:
                self.linger(self.posted, seen)
            self.idle.pop()
            try:
                offer = self.offers.popleft()
            except IndexError:
                return
            offer.carry_out()
            self.idle.append(None)

    def linger(self, number: np.ndarray, old: int) -> None:
        """Waits a moment for the number to change."""
        if self.lingers and number[0] == old and not _await_change(number, old):
            IN_PYTHON[0] = 0  # this thread is about to sleep


@functools.cache
def _pool() -> _Pool:
    return _Pool()


os.register_at_fork(after_in_child=_pool.cache_clear)


@kernel
def _await_change(number: Int32s, old: int) -> bool:
    for _ in range(PATIENCE):
        if number[0] != old:
            return True
        yield_core()
    return False
