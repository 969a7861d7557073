"""Makes each block one connected piece, as far as limits and memory allow."""

import numpy as np

from hetpart_core.kernels.csr import PHASES, Csr
from hetpart_core.model.counting import piece_roots
from hetpart_core.refinement.rebalance import PATIENCE, rebalance, shift_to_neighbours
from hetpart_core.refinement.state import make_state
from hetpart_core.refinement.strays import merge_strays


def connect(graph: Csr, blocks: np.ndarray, limit: np.ndarray, threads: int, thorough: bool) -> np.ndarray:
    """Hands stray pieces to their neighbours and rebalances. `blocks` is valid, and so is the result."""
    limit = np.where(
        limit < 0, limit, np.maximum(limit, make_state(graph.weights, blocks, limit, threads=threads).load)
    )
    fewest, trial = None, blocks
    for _ in range(PATIENCE):
        trial, before = trial.copy(), trial
        if not _merged(graph, trial, limit.shape[1], threads) and before is blocks:
            break  # what pieces are left touch no other block
        # Most load moves freely, which cuts less. The crumbs that this leaves then move with care.
        rebalance(graph, make_state(graph.weights, trial, limit), threads, thorough=thorough)
        _merged(graph, trial, limit.shape[1], threads)
        state = make_state(graph.weights, trial, limit)
        if len(limit) > PHASES or not shift_to_neighbours(graph, state, threads, keep_connected=True):
            rebalance(graph, state, threads, thorough=thorough)
        fewest, pieces = fewest or count_pieces(graph, blocks, threads), count_pieces(graph, trial, threads)
        if pieces < fewest and make_state(graph.weights, trial, limit, threads=threads).feasible():
            blocks, fewest = trial, pieces
    return blocks


def _merged(graph: Csr, blocks: np.ndarray, k: int, threads: int) -> bool:
    """Merges all strays that touch another block, and returns whether there were any."""
    any_merged = False
    while merge_strays(graph, blocks, k, threads):
        any_merged = True
    return any_merged


def count_pieces(graph: Csr, blocks: np.ndarray, threads: int = 1) -> int:
    return int((piece_roots(graph.indptr, graph.indices, blocks, threads) == np.arange(len(blocks))).sum())
