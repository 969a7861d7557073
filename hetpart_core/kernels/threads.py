"""Runs kernels side by side on a pool of threads.

Work is cut into tasks by its size alone, never by the number of threads, and tasks do not see each
other's writes. That is why a seed gives the same result at any thread count.
"""

import contextlib
import functools
import itertools
import threading
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from hetpart_core.kernels.cores import available_cores
from hetpart_core.kernels.pool import Offer

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

ARCS_PER_TASK = 1 << 17  # of a simple pass
VERTICES_PER_TASK = 1 << 13  # of a search, which does far more for each

# Readers take only a path, so the caller's number of threads reaches their work here.
_reading_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@contextlib.contextmanager
def reading_on(threads: int | None) -> Iterator[None]:
    token = _reading_threads.set(threads or _reading_threads.get())
    try:
        yield
    finally:
        _reading_threads.reset(token)


def reading_threads() -> int:
    return _reading_threads.get() or available_cores()


class _Team:
    """Counts the threads that a map, together with the maps within its tasks, may still put to work."""

    def __init__(self, free: int) -> None:
        self.free, self.lock = free, threading.Lock()

    def take(self, wanted: int) -> int:
        with self.lock:
            taken = max(min(wanted, self.free), 0)
            self.free -= taken
        return taken

    def give(self, count: int) -> None:
        with self.lock:
            self.free += count


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


def map_tasks(run: Callable[[Task], Outcome], tasks: Sequence[Task], threads: int) -> list[Outcome]:
    """`[run(task) for task in tasks]` on up to `threads` threads, the calling one included.

    A task may map tasks of its own. They get the threads that the outer map has no more use for.
    """
    return [run(tasks[0])] if len(tasks) == 1 else map_with_worker(lambda task, _: run(task), tasks, threads)


def map_with_worker(
    run: Callable[[Task, int], Outcome], tasks: Sequence[Task], threads: int
) -> list[Outcome]:
    """As `map_tasks`, but `run` also gets its thread's number, to pick scratch space by."""
    if threads == 1 or len(tasks) <= 1:
        return [run(task, 0) for task in tasks]
    team = _team.get() or _Team(threads - 1)
    outcomes: list[Any] = [None] * len(tasks)
    tickets = itertools.count()
    failed = False

    def work(worker: int) -> None:
        nonlocal failed
        outer = _team.set(team)
        try:
            while not failed and (index := next(tickets)) < len(tasks):
                outcomes[index] = run(tasks[index], worker)
        except BaseException:
            failed = True
            raise
        finally:
            _team.reset(outer)
            team.give(1)

    offers = [Offer(functools.partial(work, 1 + i)) for i in range(team.take(min(threads, len(tasks)) - 1))]
    try:
        work(0)
    finally:
        taken = [offer for offer in offers if not offer.withdraw()]
        team.give(len(offers) - len(taken))
        for offer in taken:
            offer.wait()
        team.give(-1)
    for offer in taken:
        for error in offer.error:
            raise error
    return outcomes


def map_in_order(run: Callable[[int, int], object], before: Sequence[set[int]], threads: int) -> None:
    """Call `run(task, worker)` for each task once the earlier tasks in `before[task]` are done."""
    waiting, done, changed = list(range(len(before))), set[int](), threading.Condition()

    def take() -> int | None:
        with changed:
            while waiting:
                for task in waiting:
                    if before[task] <= done:
                        waiting.remove(task)
                        return task
                changed.wait()
        return None

    def work(worker: int) -> None:
        try:
            while (task := take()) is not None:
                run(task, worker)
                with changed:
                    done.add(task)
                    changed.notify_all()
        finally:  # after an error nothing must wait for the task that failed
            with changed:
                waiting.clear()
                changed.notify_all()

    map_tasks(work, range(min(threads, len(before))), threads)


def chunks(n: int, size: int = 0, most: int = 64) -> list[tuple[int, int]]:
    """`range(n)` as at most `most` even pieces of about `size` or more; a power of two of them."""
    if (count := min(most, n // (size or ARCS_PER_TASK // 8))) < 2:
        return [(0, n)]
    count = 1 << (count.bit_length() - 1)
    return [(n * i // count, n * (i + 1) // count) for i in range(count)]


def map_chunks(run: Callable[..., Outcome], n: int, threads: int, *arguments: Any) -> list[Outcome]:
    """Call `run(*arguments, start, stop)` for the chunks of `range(n)`."""
    return map_tasks(lambda chunk: run(*arguments, *chunk), chunks(n), threads)


def map_slices(run: Callable[[slice], Outcome], n: int, threads: int) -> list[Outcome]:
    """As `map_chunks`, for NumPy, which also releases the GIL."""
    return map_tasks(lambda chunk: run(slice(*chunk)), chunks(n, most=32), threads)


def copied(source: np.ndarray, dtype: Any, threads: int) -> np.ndarray:
    """A contiguous copy. The first touch of new memory costs most, and threads can share that."""
    copy = np.empty(source.shape, dtype)
    map_slices(lambda own: np.copyto(copy[own], source[own], "unsafe"), len(copy), threads)
    return copy


def map_rows(run: Callable[..., Outcome], n: int, arcs: int, threads: int, *arguments: Any) -> list[Outcome]:
    """As `map_chunks`, for a pass over all arcs, where fewer rows make a task."""
    rows = max(1, ARCS_PER_TASK * n // (n + arcs + 1))
    return map_tasks(lambda chunk: run(*arguments, *chunk), chunks(n, rows), threads)
