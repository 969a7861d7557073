"""Contracts the edges that are far heavier than all others, before anything else is done.

No single vertex can move against such an edge. So the graph of the clusters that they join, such as the
columns of an ocean, is the one on which the cut is won, and it should get the effort of the finest level.
"""

import numpy as np

from hetpart_core.kernels.random import sample_of
from hetpart_core.model.counting import piece_roots
from hetpart_native.instance import Instance, small_goal
from hetpart_native.multilevel.clustering import STALLED
from hetpart_native.multilevel.contraction import Level, contract
from hetpart_native.settings import ReductionSettings


def reduction(instance: Instance, settings: ReductionSettings) -> Level | None:
    """Returns None unless the weights have a gap, and the edges above it make many small clusters."""
    graph, n = instance.graph, len(instance.vertices)
    if (threshold := below_gap(graph.edge_weights[sample_of(len(graph.indices))], settings)) is None:
        return None
    tails = np.repeat(np.arange(n, dtype=np.uint32), np.diff(graph.indptr))
    within = graph.fixed if len(graph.fixed) else np.zeros(n, np.int32)
    roots = piece_roots(graph.indptr, np.where(graph.edge_weights > threshold, graph.indices, tails), within)
    parent = (np.cumsum(roots == np.arange(n), dtype=np.int32) - 1)[roots]
    work = np.bincount(parent, graph.work)
    return (
        contract(graph, parent)
        if is_worthwhile(len(work) / n, work.max(), instance.goals, settings)
        else None
    )


def is_worthwhile(share: float, heaviest: float, goals: np.ndarray, settings: ReductionSettings) -> bool:
    """Returns whether clusters that number this share of the vertices are few and light enough."""
    return bool(share <= STALLED and heaviest <= settings.heaviest * small_goal(goals))


def below_gap(weights: np.ndarray, settings: ReductionSettings) -> float | None:
    """Returns a weight within the widest gap that leaves a tenth of a sample of the edges on either side."""
    sample = np.sort(weights)
    sample = sample[len(sample) // 10 : len(sample) - len(sample) // 10].astype(np.float64)
    if not len(sample) or sample[-1] <= settings.gap * sample[0]:
        return None
    ratios = sample[1:] / np.maximum(sample[:-1], 1e-9 * sample[-1])
    return float(sample[ratios.argmax() + 1] / settings.gap**0.5) if ratios.max() >= settings.gap else None
