"""The last resort, where the greedy packings fail. It is bounded by work done, and never by a clock."""

import numpy as np

from hetpart_core.kernels.arrays import diagonal_matrix
from hetpart_core.kernels.csr import WORK
from hetpart_core.refinement.repair.packing import MAX_STEPS
from hetpart_core.refinement.repair.subset_exchange import exchange_subsets
from hetpart_core.refinement.state import State, make_state

MAX_VARIABLES = 1500  # of the integer programme
FEW_VARIABLES = 100  # with more, it pays only where weights repeat, and gets fewer nodes


def pack_tightly(weights: np.ndarray, state: State, for_memory: bool = False) -> None:
    """Changes the blocks only if it succeeds. Failure does not prove that there is no packing."""
    blocks, limit, usable = state.blocks, state.limit, np.count_nonzero(state.limit[WORK] >= 0)
    if not len(blocks):
        return
    kinds, kind_of = np.unique(weights, axis=0, return_inverse=True)
    kind_of, few_kinds = kind_of.ravel(), len(kinds) * usable <= MAX_VARIABLES
    if not (few_kinds or for_memory):  # only memory justifies shredding a large partition
        return
    found = exchange_subsets(weights, blocks, limit, MAX_STEPS * (1 + for_memory))
    candidates = [] if found is None else [found]
    if found is not None and few_kinds:
        candidates.insert(0, _placed(blocks, kind_of, _counts(found, kind_of, state.k)))
    elif few_kinds and (2 * len(kinds) <= len(blocks) or len(kinds) * usable <= FEW_VARIABLES):
        counts = _solved_counts(kinds, _counts(blocks, kind_of, state.k), limit)
        candidates = [] if counts is None else [_placed(blocks, kind_of, counts)]
    for packed in candidates:
        # The solver's tolerance is not ours, and sums in another order round differently.
        if make_state(weights, packed, limit).feasible():
            blocks[:] = packed
            return


def _counts(blocks: np.ndarray, kind_of: np.ndarray, k: int) -> np.ndarray:
    """Returns how many vertices of each kind, by row, each block has."""
    return np.bincount(kind_of * k + blocks, minlength=(kind_of.max() + 1) * k).reshape(-1, k)


def _placed(blocks: np.ndarray, kind_of: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Returns the partition with these counts in which the most vertices stay."""
    packed = blocks.copy()
    for kind, vacant in enumerate(counts.copy()):
        displaced = []
        for v in np.flatnonzero(kind_of == kind).tolist():
            if vacant[blocks[v]]:
                vacant[blocks[v]] -= 1
            else:
                displaced.append(v)
        packed[displaced] = np.repeat(np.arange(len(vacant)), vacant)
    return packed


def _solved_counts(kinds: np.ndarray, counts: np.ndarray, limit: np.ndarray) -> np.ndarray | None:
    """Returns counts that fit and are near these, by an integer programme, which can move many at once."""
    import scipy.sparse as sp
    from scipy.optimize import Bounds, LinearConstraint, milp

    usable = np.flatnonzero(limit[WORK] >= 0)
    totals = counts.sum(axis=1)
    each_block = diagonal_matrix(np.ones(len(usable)))
    held = counts[:, usable].ravel()
    both = np.ones((1, 2))  # each count is of those that stay plus those that come, and the latter cost
    nodes = 5 * FEW_VARIABLES**2 // max(len(held), FEW_VARIABLES)
    solution = milp(
        np.repeat([0.0, 1.0], len(held)),
        integrality=1,
        bounds=Bounds(0, np.concatenate([held, np.full(len(held), np.inf)])),
        constraints=[
            LinearConstraint(
                sp.kron(both, sp.kron(diagonal_matrix(np.ones(len(kinds))), np.ones((1, len(usable))))),
                totals,
                totals,
            ),
            LinearConstraint(sp.kron(both, sp.kron(kinds.T, each_block)), ub=limit[:, usable].ravel()),
        ],
        options={"node_limit": nodes, "mip_rel_gap": 0.9},
    )
    if solution.x is None:
        return None
    solved = np.zeros_like(counts)
    solved[:, usable] = np.rint(solution.x).reshape(2, len(kinds), -1).sum(axis=0)
    return solved
