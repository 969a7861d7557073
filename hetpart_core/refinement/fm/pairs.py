"""Schedules work on pairs of neighbouring blocks by an edge colouring of the quotient graph.

Pairs of one colour share no block, so they run side by side and the result does not depend on how.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from hetpart_core.kernels.buckets import Buckets, bucket
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.threads import map_in_order
from hetpart_core.kernels.types import Bools, Int64s, Int64Table
from hetpart_core.refinement.balancer import HUB_DEGREE
from hetpart_core.refinement.fm.band import Band, make_band
from hetpart_core.refinement.quotient import Quotient

Scratch = TypeVar("Scratch")

BORDER_PER_BATCH = 200  # vertices


class Pairs(NamedTuple):
    ends: Int64Table  # two blocks in each row
    borders: Buckets  # the vertices of either that touch the other


def pairs_of(quotient: Quotient) -> Pairs:
    k = len(quotient.indptr) - 1
    low, high = np.minimum(quotient.tails, quotient.heads), np.maximum(quotient.tails, quotient.heads)
    keys, pair_of_arc = np.unique(low.astype(np.int64) * k + high, return_inverse=True)
    pair_of_entry = np.repeat(pair_of_arc.astype(np.int32), np.diff(quotient.fronts.first))
    return Pairs(
        np.stack(np.divmod(keys, k), axis=1), bucket(pair_of_entry, len(keys), quotient.fronts.items)
    )


def colour_classes(pairs: Pairs, k: int) -> list[np.ndarray]:
    """Returns the pairs as one matching after another, long borders first."""
    waiting = np.argsort(-np.diff(pairs.borders.first).astype(np.int64), kind="stable")
    classes = []
    while len(waiting):
        taken = np.zeros(len(waiting), np.bool_)
        _match(pairs.ends, waiting, np.zeros(k, np.bool_), taken)
        classes.append(waiting[taken])
        waiting = waiting[~taken]
    return classes


@kernel
def _match(ends: Int64Table, waiting: Int64s, busy: Bools, taken: Bools) -> None:
    for i in range(len(waiting)):
        a, b = ends[waiting[i], 0], ends[waiting[i], 1]
        if not (busy[a] or busy[b]):
            taken[i] = busy[a] = busy[b] = True


def band_worker(
    run: Callable[[np.ndarray, Band, Scratch], int],
    equip: Callable[[Band], Scratch],
    place: Callable[[], np.ndarray],
    graph: Csr,
    lengths: np.ndarray,
    depth: int,
) -> Callable[[np.ndarray, int], None]:
    """Returns `work(batch, worker)` for a batch of borders with these lengths.

    It calls `run(batch, band, scratch)`, which returns how many found room. So each thread's scratch space
    grows with the bands that it meets, and not with the graph.
    """
    n, kits = graph.n, dict[int, tuple[Band, Scratch]]()

    def work(batch: np.ndarray, worker: int) -> None:
        longest = int(lengths[batch].max())
        room = min(longest * (depth + 2), n) + 2 * HUB_DEGREE
        while len(batch):
            if worker not in kits or len(kits[worker][0].vertices) < room:
                own = kits[worker][0].place if worker in kits else place()
                band = make_band(own, room, room * (len(graph.indices) // n + 2), graph.weights.shape[1])
                kits[worker] = band, equip(band)
            batch, room = batch[run(batch, *kits[worker]) :], 2 * len(kits[worker][0].vertices)

    return work


def for_each_pair(run: Callable[[np.ndarray, int], object], pairs: Pairs, k: int, threads: int) -> None:
    """Calls `run(batch, worker)` for batches of pairs.

    A batch waits only for the earlier ones that share a block with it, not for their whole colour.
    """
    matchings = colour_classes(pairs, k)
    lengths, batches = np.diff(pairs.borders.first), []
    if matchings and (threads == 1 or lengths.sum() < 2 * BORDER_PER_BATCH * len(matchings)):
        run(np.concatenate(matchings), 0)
        return
    for matching in matchings:
        count = max(1, min(len(matching), 8 * threads, int(lengths[matching].sum()) // BORDER_PER_BATCH))
        batches += [matching[i::count].copy() for i in range(count)]
    latest, before = np.full(k, -1), []
    for i, batch in enumerate(batches):
        before.append(set(latest[pairs.ends[batch]].ravel().tolist()) - {-1})
        latest[pairs.ends[batch]] = i
    map_in_order(lambda i, worker: run(batches[i], worker), before, threads)
