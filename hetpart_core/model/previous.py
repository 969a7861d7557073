"""Makes a whole partition of an old one whose PUs are partly lost."""

import numpy as np

from hetpart_core.model.problem import Problem


def unassigned(problem: Problem) -> np.ndarray:
    """Returns for each vertex whether its old PU is lost, or must now get nothing."""
    is_active = np.zeros(problem.k + 1, bool)
    is_active[problem.active] = True
    return ~is_active[problem.previous]


def reassigned(problem: Problem) -> np.ndarray:
    """`problem.previous`, with each vertex of a lost or idle PU in the nearest block that is left."""
    assert problem.previous is not None
    lost, blocks = unassigned(problem), problem.previous.copy()
    blocks[lost] = problem.active[0]
    if lost.any() and not lost.all():
        from scipy.sparse.csgraph import dijkstra

        kept, pattern = np.flatnonzero(~lost), problem.graph.to_scipy()
        if pattern.nnz < 2**31:  # older versions of SciPy search only with 32-bit indices
            pattern.indptr = pattern.indptr.astype(np.int32)
            pattern.indices = pattern.indices.astype(np.int32)
        *_, nearest = dijkstra(
            pattern, indices=kept, unweighted=True, min_only=True, return_predecessors=True
        )
        blocks[nearest >= 0] = problem.previous[nearest[nearest >= 0]]
    return blocks
