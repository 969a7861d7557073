"""Compiles missing kernels side by side, and shares that work with other processes on the same cache."""

import atexit
import contextlib
import os
import time
from collections.abc import Callable, Sequence
from typing import Any

from hetpart_core.kernels.compiler import cache
from hetpart_core.kernels.compiler.fallback import CompileError, one_line
from hetpart_core.kernels.compiler.keys import routines_of
from hetpart_core.kernels.compiler.selftest import require_pass
from hetpart_core.kernels.compiler.watching import history
from hetpart_core.kernels.compiler.worker import Worker, answering, can_start, in_worker
from hetpart_core.kernels.cores import available_cores
from hetpart_core.progress import logger

MOST_WORKERS = 12  # more would only wait for the longest kernel
POLL_SECONDS = 0.05
PATIENCE_SECONDS = 120.0  # with another process that holds a claim, and may have been suspended

_idle: list[Worker] = []
os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _stop_workers() -> None:
    while _idle:
        _idle.pop().stop()


def build_for(needed: Any, imported: Sequence[Any]) -> None:
    """Along with the other kernels that have been imported, which are likely to be needed soon."""
    require_pass()
    history.announce_compiling()
    ours = [kernel for kernel in imported if kernel.py_func.__module__.startswith("hetpart_")]
    ours = [kernel for kernel in ours if needed.rare or not kernel.rare]
    build([needed] if in_worker() else list(dict.fromkeys([needed, *ours])))


def build(kernels: Sequence[Any], report: Callable[[int], None] = lambda left: None) -> None:
    """Give each kernel its code. `report` learns how many are left."""
    with contextlib.closing(_Batch([kernel for kernel in kernels if not kernel.is_compiled()])) as batch:
        while left := len(batch.waiting) + len(batch.busy):
            history.note_compiling()
            report(left)
            batch.hand_out()
            batch.collect()


class _Batch:
    def __init__(self, kernels: list[Any]) -> None:
        self.waiting = {kernel: routines_of(kernel) for kernel in kernels}
        self.busy: dict[Worker, tuple[Any, contextlib.ExitStack]] = {}
        self.count = min(available_cores(), MOST_WORKERS)
        self.deadline = time.monotonic() + (0.0 if in_worker() else PATIENCE_SECONDS)

    def hand_out(self) -> None:
        """Until all workers are busy, or other processes are at all the kernels that are left."""
        while len(self.busy) < self.count and any(map(self.begin, self.by_priority())):
            pass

    def by_priority(self) -> list[Any]:
        """The longest first, but a kernel goes last if another worker has compiled most of what it calls."""
        others = {routine for worker in self.busy for routine in worker.routines}
        others -= _idle[-1].routines if _idle else set()

        def priority(kernel: Any) -> int:
            return sum(own.length() * (-1 if own in others else 1) for own in self.waiting[kernel])

        return sorted(self.waiting, key=priority, reverse=True)

    def begin(self, kernel: Any) -> bool:
        with contextlib.ExitStack() as claim:
            if not claim.enter_context(cache.claim(kernel.key)) and time.monotonic() < self.deadline:
                return False
            routines = self.waiting.pop(kernel)
            if kernel.is_compiled():
                return True
            if worker := _take_worker(self.count - len(self.busy)):
                self.busy[worker] = kernel, claim.pop_all()
                worker.ask(kernel)
                worker.routines.update(routines)
            else:
                _finish(kernel, None)
        return True

    def collect(self) -> None:
        for worker in answering(list(self.busy), POLL_SECONDS) if self.busy or self.waiting else ():
            kernel, claim = self.busy[worker]
            _finish(kernel, worker)
            claim.close()
            del self.busy[worker]
            _idle.append(worker)

    def close(self) -> None:
        for worker, (_, claim) in self.busy.items():
            worker.stop()
            claim.close()


def _take_worker(wanted: int) -> Worker | None:
    """Others start along with the first, so that they are ready when a larger batch follows a small one."""
    for gone in [worker for worker in _idle if worker.process.poll() is not None]:
        _idle.remove(gone)
        gone.stop()
    with contextlib.suppress(OSError):
        while can_start() and len(_idle) < wanted:
            _idle.insert(0, Worker())
    return _idle.pop() if _idle else None


def _finish(kernel: Any, worker: Worker | None) -> None:
    """Takes the code from the worker. A kernel that no worker could find is compiled here."""
    try:
        if (code := worker.answer() if worker else None) is None:
            from hetpart_core.kernels.compiler.translation import translate

            code = translate(kernel, kernel.symbols())
    except Exception as error:
        raise CompileError(one_line(error), kernel) from error
    kernel.code = code
    history.compiled += 1
    if cache.write(kernel.key, code) is None and not history.unkept:
        history.unkept = True
        logger.warning("The kernels cannot be kept. Set NUMBA_CACHE_DIR to a writable folder with room.")
