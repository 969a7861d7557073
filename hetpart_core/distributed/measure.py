"""The metrics of a partition whose rows stay on their ranks."""

from typing import Any

import numpy as np

from hetpart_core.distributed.groups import count_split_on_ranks
from hetpart_core.distributed.messages import ExchangePlan, fetch, sums_by, total
from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.constraints import count_fixed
from hetpart_core.model.counting import piece_roots
from hetpart_core.model.metrics import Counts, Metrics, count_term, count_traffic, metrics_of
from hetpart_core.model.rows import Rows

SLICES = 8  # rows in random order have nearly every neighbour on another rank, too many to ask for at once


def block_sums(problem: DistributedProblem, blocks: np.ndarray) -> np.ndarray:
    """Returns the work and the size in each block."""
    rows = problem.rows
    loads = sums_by(blocks, rows.work, problem.k)
    return total(
        problem.comm, [loads, loads if rows.size is rows.work else sums_by(blocks, rows.size, problem.k)]
    )


def neighbours_blocks(problem: DistributedProblem, blocks: np.ndarray) -> np.ndarray:
    """Returns the block at the head of each own arc."""
    rows = problem.rows
    return np.concatenate(
        [fetch(problem.comm, rows.bounds, blocks, some) for some in np.array_split(rows.indices, SLICES)]
    )


def count_term_on_ranks(
    problem: DistributedProblem, name: str, blocks: np.ndarray, met: np.ndarray
) -> tuple[np.ndarray, int]:
    """Does as `count_term`, with a vertex of its own for each of the `neighbours_blocks` in `met`."""
    rows = problem.rows
    stars = rows._replace(
        indptr=frozen(rows.indptr, np.int64), indices=np.arange(rows.n, rows.n + len(met), dtype=np.int32)
    )
    sums, count = count_term(problem, name, stars, np.append(blocks, met))
    return total(problem.comm, sums), int(total(problem.comm, count))


def measure_rows(problem: DistributedProblem, blocks: np.ndarray) -> Metrics:
    comm, rows, met = problem.comm, problem.rows, neighbours_blocks(problem, blocks)
    traffic = count_traffic(problem, lambda name: count_term_on_ranks(problem, name, blocks, met))
    inside = np.repeat(blocks, np.diff(rows.indptr)) == met
    pieces = total(comm, np.bincount(blocks[_leads_a_piece(comm, rows, blocks, inside)], minlength=problem.k))
    demands = (
        *count_split_on_ranks(comm, rows, blocks),
        *total(comm, count_fixed(rows.fixed, blocks)).tolist(),
    )
    counts = Counts(int(rows.bounds[-1]), int(total(comm, len(inside))) // 2, *traffic, pieces, *demands)
    return metrics_of(problem, counts, *block_sums(problem, blocks))


def _leads_a_piece(comm: Any, rows: Rows, blocks: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Returns whether each own vertex is the lowest of its connected piece. `inside` marks the uncut arcs.

    Local pieces hook onto lower ones across the edges between ranks, and pointers jump to the lowest.
    """
    n, bounds, first = rows.n, rows.bounds, rows.bounds[comm.rank]
    tails = np.repeat(np.arange(n, dtype=np.int32), np.diff(rows.indptr))
    local, own = tails.copy(), (rows.indices >= first) & (rows.indices < first + n)
    local[own] = rows.indices[own] - first  # the others become self-loops
    parent = piece_roots(rows.indptr, local, blocks).astype(np.int64) + first
    # One end of an edge is enough. Their parity says which, so that all ranks keep about as many.
    odd = (rows.indices.astype(np.uint8) ^ tails.astype(np.uint8)) & 1 != first & 1
    joins = inside & ~own & ((rows.indices < first) == odd)
    tails, heads = tails[joins], rows.indices[joins]
    del local, own, odd, joins
    while True:
        for some in np.array_split(heads, SLICES):
            some[:] = fetch(comm, bounds, parent, some)  # any vertex of the same piece will do
        apart = parent[tails] != heads
        tails, heads = tails[apart], heads[apart]
        if not total(comm, len(tails)):
            return parent == np.arange(first, first + n)
        higher, places = np.unique(np.maximum(parent[tails], heads), return_inverse=True)
        lowest = higher.copy()
        np.minimum.at(lowest, places, np.minimum(parent[tails], heads))
        plan = ExchangePlan(comm, np.searchsorted(higher, bounds))
        np.minimum.at(parent, plan.send(higher) - first, plan.send(lowest))
        moving = np.arange(n)
        while total(comm, len(moving)):
            above = fetch(comm, bounds, parent, parent[moving])
            rose = above != parent[moving]
            parent[moving] = above
            moving = moving[rose]
