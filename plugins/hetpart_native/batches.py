"""Runs a pass over a network side by side, although most of its vertices would lie on any seam.

The vertices take their turns in batches. All of a batch propose a move from the old state, on any number of
threads. One thread then carries out the moves that still fit, which takes no look at an edge. A batch has
windows from all over the numbering, so few of its vertices are neighbours.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import inline, prefetch
from hetpart_core.kernels.random import SAMPLE
from hetpart_core.kernels.threads import ARCS_PER_TASK, map_with_worker
from hetpart_core.kernels.types import Int64s, Uint32s
from hetpart_native.renumber import SCATTERED, far_edges

WINDOW = 32  # vertices
BATCHES = 4, 16  # at least and at most


class Batch(NamedTuple):
    number: int
    of: int
    starts: Int64s  # by task: its first vertex, and then the end of the last
    counts: Int64s  # by task: how many of its vertices propose a move
    movers: Uint32s  # those vertices, from each task's start on


def is_network(graph: Csr) -> bool:
    """Returns whether the graph is large enough for batches, and has too little locality for ranges."""
    return len(graph.indices) >= ARCS_PER_TASK and far_edges(graph, 2) > SCATTERED


def make_batches(graph: Csr, threads: int) -> list[Batch]:
    """The tasks follow the number of threads, since what a vertex proposes does not depend on them."""
    arcs = len(graph.indices)
    count = int(np.clip(2 * arcs // ARCS_PER_TASK, *BATCHES))
    tasks = int(np.clip(4 * arcs // (count * ARCS_PER_TASK), threads, 3 * threads)) if threads > 1 else 1
    sample = np.arange(0, graph.n, graph.n // (4 * SAMPLE) + 1)
    before = graph.indptr[sample] + (arcs / graph.n) * sample  # a vertex costs about as much as its arcs
    starts = np.append(sample, graph.n)[np.searchsorted(before, np.arange(tasks + 1) * (2 * arcs / tasks))]
    starts[-1] = graph.n
    shared = starts, np.zeros(tasks, np.int64), np.empty(graph.n, np.uint32)
    return [Batch(number, count, *shared) for number in range(count)]


def run_batches(
    batches: list[Batch],
    propose: Callable[[Batch, int, int], None],
    commit: Callable[[Batch], float],
    threads: int,
) -> float:
    """Calls `propose(batch, task, worker)` and then `commit(batch)`. Returns the sum of its results."""
    total = 0.0
    for batch in batches:
        map_with_worker(partial(propose, batch), range(len(batch.counts)), threads)
        total += commit(batch)
    return total


@inline
def windows(batch: Batch, task: int) -> range:
    """Returns the first vertices of the batch's windows that may reach into the task."""
    period = batch.of * WINDOW
    return range(
        batch.starts[task] // period * period + batch.number * WINDOW, batch.starts[task + 1], period
    )


@inline
def vertices_of(batch: Batch, task: int, window: int) -> range:
    return range(
        np.uint32(max(window, batch.starts[task])), np.uint32(min(window + WINDOW, batch.starts[task + 1]))
    )


@inline
def fetch_window(graph: Csr, batch: Batch, window: int) -> None:
    """Fetches the rows of the window after this one, which the processor cannot foresee."""
    n, period = len(graph.weights), batch.of * WINDOW
    for v in range(window + 2 * period, window + 2 * period + WINDOW + 1, 16):
        prefetch(graph.indptr, v)
    for v in range(window + period, window + period + WINDOW, 8):
        prefetch(graph.weights, v * graph.weights.shape[1])
    first = graph.indptr[min(window + period, n)]
    for e in range(first, min(graph.indptr[min(window + period + WINDOW, n)], first + 32 * WINDOW), 16):
        prefetch(graph.indices, e)
