"""The stack of a recursive bisection. A job is a range of vertices and the range of blocks that it fills."""

from collections.abc import Callable

import numpy as np

from hetpart_core.kernels.jit import inline
from hetpart_core.kernels.threads import VERTICES_PER_TASK, map_tasks


def run_jobs(run: Callable[[int, int, np.ndarray, bool], int], n: int, k: int, threads: int) -> None:
    """Calls `run(start, stop, jobs, once)`, which works off a stack or only splits its one job `once`.

    It returns the number of jobs that are left. Those run side by side.
    """

    def work(job: np.ndarray) -> None:
        start, stop, low, high = job.tolist()
        jobs = np.repeat(job[None], high - low + 1, axis=0)
        left = run(start, stop, jobs, threads > 1 and 2 * (stop - start) > VERTICES_PER_TASK)
        map_tasks(work, list(jobs[:left]), threads)

    work(np.array([0, n, 0, k], np.int64))


@inline
def middle_block(sums: np.ndarray, low: int, high: int) -> int:
    """Returns the first block of the second half. `sums` has the goals of all blocks before each."""
    middle = low + 1
    while middle + 1 < high and sums[middle] + sums[middle + 1] < sums[low] + sums[high]:
        middle += 1
    return middle


@inline
def push_halves(jobs: np.ndarray, top: int, vertex: int, block: int) -> int:
    """Splits the job at `top` before this vertex and this block, and returns the new number of jobs."""
    for i, value in enumerate((vertex, jobs[top, 1], block, jobs[top, 3])):
        jobs[top + 1, i] = value
    jobs[top, 1], jobs[top, 3] = vertex, block
    return top + 2
