"""Settles the cut around heavy vertices that had to be packed.

Annealing cannot always make room for a vertex that is a good part of a block. Repair then packs such vertices
without regard to the cut. So that is done here, and the light vertices are partitioned again around them.
"""

from dataclasses import replace

import numpy as np

from hetpart_core import DoesNotFitError, Problem
from hetpart_core.kernels.csr import WORK
from hetpart_core.refinement.repair import repair_blocks
from hetpart_core.refinement.repair.fitting import HEAVY
from hetpart_native.instance import Instance
from hetpart_native.multilevel.scheme import partition_multilevel
from hetpart_native.multilevel.uncoarsening import Uncoarsening, best_of
from hetpart_native.presets import Preset


def around_heavy_vertices(
    problem: Problem, instance: Instance, preset: Preset, blocks: np.ndarray
) -> np.ndarray:
    """Returns the same blocks if they are within the limits, or if no vertex is heavy."""
    graph, least = instance.graph, HEAVY * instance.limit[WORK].min()
    if instance.step or instance.has_phases or graph.work.max() <= least or instance.state(blocks).feasible():
        return blocks
    heavy = graph.work > max(least, 2 * np.median(graph.work))
    if not heavy.any():
        return blocks
    try:
        packed = instance.adopt(repair_blocks(problem, instance.restore(blocks)))
    except DoesNotFitError:  # the pipeline's own repair will say why
        return blocks
    fixed = np.where(heavy, packed, graph.fixed if len(graph.fixed) else -1).astype(np.int32)
    limit = np.maximum(instance.limit, instance.state(packed).load)  # where the limits are out of reach
    pinned = replace(instance, graph=graph._replace(fixed=fixed), limit=limit)
    start = Uncoarsening(pinned, preset, packed)
    afresh = Uncoarsening(pinned, preset, partition_multilevel(pinned, preset))
    return best_of(start, start.cycled(), afresh).state.blocks
