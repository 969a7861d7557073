"""Puts nearly the whole graph on one PU. Annealing seldom gets there from an even split."""

from typing import TYPE_CHECKING

import numpy as np

from hetpart_core.kernels.csr import WORK

if TYPE_CHECKING:
    from hetpart_native.multilevel.uncoarsening import Uncoarsening


def quicker_alone(run: "Uncoarsening") -> int | None:
    """Returns the fastest block that holds the whole graph, if it would beat the present step."""
    step, whole = run.instance.step, run.state.load.sum(axis=1, keepdims=True)
    seconds = np.where((step.limit >= whole).all(axis=0), step.cost.per_work * whole[WORK], np.inf)
    return int(seconds.argmin()) if seconds.min() * step.unit < run.score().value else None


def leave_to(run: "Uncoarsening", block: int) -> None:
    """Gives the block all but one vertex for each other block. These have the fewest neighbours."""
    graph, shard, others = run.graph, run.level.shard, np.delete(np.arange(run.state.k), block)
    degrees = np.diff(graph.indptr).astype(np.int64)
    own = graph.free(np.argsort(degrees, kind="stable"))[: len(others)]
    offers, rank = (shard.comm.allgather(degrees[own]), shard.comm.rank) if shard else ([degrees[own]], 0)
    places = np.argsort(np.argsort(np.concatenate(offers), kind="stable"))
    if len(places) < len(others):
        return
    places = places[sum(map(len, offers[:rank])) :][: len(own)]
    blocks, chosen = np.full(graph.n, block, np.int32), places < len(others)
    blocks[own[chosen]] = others[places[chosen]]
    run.state, run.marks[:] = run.instance.state(graph.pinned(blocks), run.level), True
