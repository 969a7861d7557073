"""Makes each block one connected piece, as far as limits and memory allow."""

import numpy as np

from hetpart_core.kernels.csr import PHASES, Csr
from hetpart_core.model.counting import piece_roots
from hetpart_core.refinement.rebalance import PATIENCE, rebalance, shift_to_neighbours
from hetpart_core.refinement.state import make_state
from hetpart_core.refinement.strays import merge_strays


def connect(graph: Csr, blocks: np.ndarray, limit: np.ndarray, threads: int) -> np.ndarray:
    """Hands stray pieces to their neighbours and rebalances. `blocks` is valid, and so is the result."""
    limit = np.where(
        limit < 0, limit, np.maximum(limit, make_state(graph.weights, blocks, limit, threads=threads).load)
    )
    fewest, trial = count_pieces(graph, blocks), blocks
    for _ in range(PATIENCE):
        if fewest == len(np.unique(blocks)):
            break
        trial = trial.copy()
        # Most load moves freely, which cuts less. The crumbs that this leaves then move with care.
        for careful in (False, len(limit) <= PHASES):
            while merge_strays(graph, trial, limit.shape[1]):
                pass
            state = make_state(graph.weights, trial, limit)
            if not (careful and shift_to_neighbours(graph, state, threads, keep_connected=True)):
                rebalance(graph, state, threads)
        pieces = count_pieces(graph, trial)
        if pieces < fewest and make_state(graph.weights, trial, limit, threads=threads).feasible():
            blocks, fewest = trial, pieces
    return blocks


def count_pieces(graph: Csr, blocks: np.ndarray) -> int:
    return int((piece_roots(graph.indptr, graph.indices, blocks) == np.arange(len(blocks))).sum())
