"""Schedules work on pairs of neighbouring blocks by an edge colouring of the quotient graph.

Pairs of one colour share no block, so they run side by side and the result does not depend on how.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.buckets import Buckets, bucket
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.quotient import Quotient
from hetpart_core.kernels.threads import map_with_worker


class Pairs(NamedTuple):
    ends: np.ndarray  # two blocks in each row
    borders: Buckets  # the vertices of either that touch the other


def pairs_of(quotient: Quotient) -> Pairs:
    k = len(quotient.indptr) - 1
    low, high = np.minimum(quotient.tails, quotient.heads), np.maximum(quotient.tails, quotient.heads)
    keys, pair_of_arc = np.unique(low.astype(np.int64) * k + high, return_inverse=True)
    pair_of_entry = np.repeat(pair_of_arc.astype(np.int32), np.diff(quotient.fronts.first))
    return Pairs(
        np.stack(np.divmod(keys, k), axis=1), bucket(pair_of_entry, len(keys), quotient.fronts.items)
    )


def colour_classes(pairs: Pairs, k: int, chosen: np.ndarray) -> list[np.ndarray]:
    """The chosen pairs as one matching after another, long borders first."""
    waiting = chosen[np.argsort(-np.diff(pairs.borders.first)[chosen].astype(np.int64), kind="stable")]
    classes = []
    while len(waiting):
        taken = np.zeros(len(waiting), np.bool_)
        _match(pairs.ends, waiting, np.zeros(k, np.bool_), taken)
        classes.append(waiting[taken])
        waiting = waiting[~taken]
    return classes


@kernel
def _match(ends: np.ndarray, waiting: np.ndarray, busy: np.ndarray, taken: np.ndarray) -> None:
    for i in range(len(waiting)):
        a, b = ends[waiting[i], 0], ends[waiting[i], 1]
        if not (busy[a] or busy[b]):
            taken[i] = busy[a] = busy[b] = True


def for_each_pair(
    run: Callable[[np.ndarray, int], object],
    pairs: Pairs,
    k: int,
    chosen: np.ndarray,
    threads: int,
    grain: int,
) -> None:
    """Call `run(batch, worker)` for batches of the chosen pairs with about `grain` border vertices or more."""
    lengths = np.diff(pairs.borders.first)
    for matching in colour_classes(pairs, k, chosen):
        count = max(1, min(len(matching), 4 * threads, int(lengths[matching].sum()) // grain))
        map_with_worker(run, [matching[i::count].copy() for i in range(count)], threads)
