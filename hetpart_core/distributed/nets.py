"""The nets of rows that are spread over ranks, their pins, and the graph that stands in for them."""

from typing import Any

import numpy as np

from hetpart_core.distributed.messages import ExchangePlan, even_bounds, sums_by, total
from hetpart_core.kernels.arrays import frozen, offsets, ranges
from hetpart_core.model.nets import Kind, Nets
from hetpart_core.model.rows import Rows

GRAIN = 2.0**-24  # of the edge weights, whose sums are then the same in any order

Edges = tuple[np.ndarray, np.ndarray, np.ndarray]


def own_nets(
    bounds: np.ndarray, rank: int, indptr: np.ndarray, indices: np.ndarray, count: int, kind: Kind
) -> Nets:
    """Does as `make_nets`, for one rank's rows with checked columns."""
    n = len(indptr) - 1
    tails = np.repeat(np.arange(n), np.diff(indptr))
    if kind == "square":
        tails, indices = np.append(tails, np.arange(n)), np.append(indices, bounds[rank] + np.arange(n))
    return Nets(*_merged(n, tails, indices, np.zeros(len(tails)))[:2], int(count), kind)


def net_bounds(comm: Any, rows: Rows) -> np.ndarray:
    """Returns the first net of each rank, and their number."""
    assert rows.nets is not None
    return rows.bounds if rows.nets.kind == "square" else even_bounds(rows.nets.count, comm.size)


def pins_on_ranks(comm: Any, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Returns the pins of this rank's nets, by their global numbers."""
    assert rows.nets is not None
    pins = np.repeat(np.arange(*rows.bounds[comm.rank : comm.rank + 2]), np.diff(rows.nets.indptr))
    return dealt(comm, net_bounds(comm, rows), rows.nets.indices, pins)[:2]


def stand_in_on_ranks(comm: Any, rows: Rows) -> Edges:
    """Returns this rank's rows of the graph that `kernels/hypergraph.py` makes in one process."""
    from hetpart_core.kernels.hypergraph import pins_by_size, ring_reach

    first, pins = pins_on_ranks(comm, rows)
    sizes = np.diff(first)
    reach, size = ring_reach(total(comm, pins_by_size(sizes))), np.repeat(sizes, sizes)
    degrees, start = np.minimum(size - 1, 2 * reach), np.repeat(first[:-1], sizes)
    tails, step = np.repeat(np.arange(len(pins)), degrees), ranges(np.zeros(len(pins), int), degrees)
    step += np.where(step < reach, 1, -degrees[tails])
    heads = start[tails] + (tails - start[tails] + step) % size[tails]
    return dealt(comm, rows.bounds, pins[tails], pins[heads], np.ceil(1 / GRAIN / (size[tails] - 1)) * GRAIN)


def dealt(
    comm: Any, bounds: np.ndarray, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray | None = None
) -> Edges:
    """Sends entries to the ranks of their rows, and returns the sorted rows. Equal entries add up."""
    order = np.argsort(tails, kind="stable")
    plan = ExchangePlan(comm, np.searchsorted(tails[order], bounds))
    tails, heads = (plan.send(own[order].astype(np.int64)) for own in (tails, heads))
    weights = np.ones(len(tails)) if weights is None else plan.send(weights[order])
    return _merged(bounds[comm.rank + 1] - bounds[comm.rank], tails - bounds[comm.rank], heads, weights)


def _merged(n: int, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray) -> Edges:
    order = np.lexsort((heads, tails))
    tails, heads = tails[order], heads[order]
    is_new = (np.diff(tails, prepend=-1) | np.diff(heads, prepend=-1)) != 0
    summed = sums_by(np.cumsum(is_new) - 1, weights[order], 0)
    return (
        frozen(offsets(np.bincount(tails[is_new], minlength=n))),
        frozen(heads[is_new], np.int64),
        frozen(summed),
    )
