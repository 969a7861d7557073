"""The quotient graph of a distributed partition, which every rank knows, and each block's handler."""

import numpy as np

from hetpart_core.distributed.shard import Shard
from hetpart_core.kernels.buckets import bucket
from hetpart_core.refinement.quotient import Quotient, narrow_to_boundary, quotient_of
from hetpart_core.refinement.state import State


def quotient_on_ranks(shard: Shard, state: State, threads: int, near: np.ndarray | None = None) -> Quotient:
    """Returns all borders, or those that pass through the own vertices that are marked in `near`."""
    k, marks = state.k, np.ones(shard.n, np.bool_) if near is None else near.copy()
    own = quotient_of(
        shard.graph, state.blocks, k, narrow_to_boundary(shard.graph, state.blocks, marks, threads), threads
    )
    own_keys = own.tails.astype(np.int64) * k + own.heads
    parts = shard.comm.allgather((own_keys, own.cut, own.gain, own.lengths))
    keys, cuts, gains, lengths = map(np.concatenate, zip(*parts, strict=True))
    arcs, places = np.unique(keys, return_inverse=True)
    gain = np.full(len(arcs), -np.inf, np.float32)
    np.maximum.at(gain, places, gains)
    tails, heads = (ends.astype(np.int32) for ends in np.divmod(arcs, k))
    arc_of = np.repeat(np.searchsorted(arcs, own_keys).astype(np.int32), own.lengths)
    return Quotient(
        np.searchsorted(tails, np.arange(k + 1)),
        tails,
        heads,
        np.bincount(places, cuts).astype(np.float32),
        gain,
        np.bincount(places, lengths).astype(np.int64),
        bucket(arc_of, len(arcs), own.fronts.items),
    )


def share_out(effort: np.ndarray, sequence: np.ndarray, ranks: int) -> np.ndarray:
    """Returns a rank for each block, near where it lies: runs of the `sequence` with equal effort."""
    middles = np.cumsum(effort[sequence]) - effort[sequence] / 2
    handlers = np.empty(len(effort), np.int32)
    handlers[sequence] = np.minimum(middles / (effort.sum() or 1.0) * ranks, ranks - 1)
    return handlers
