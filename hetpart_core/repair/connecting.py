"""Makes each block one connected piece, as far as limits and memory allow."""

import numpy as np

from hetpart_core.kernels.assignment import assign, overloaded
from hetpart_core.kernels.csr import Csr, csr_of
from hetpart_core.kernels.measure import piece_roots
from hetpart_core.kernels.rebalance import scatter, shift_to_neighbours
from hetpart_core.metrics import block_weights
from hetpart_core.model.problem import Problem

ATTEMPTS = 3


def connect(problem: Problem, blocks: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Hand stray pieces to their neighbours and rebalance. `blocks` is valid, and so is the result."""
    graph = csr_of(problem.graph)
    limits = np.maximum(limits, np.where(limits < 0, limits, block_weights(problem, blocks)[0]))
    fewest, trial = _count_pieces(graph, blocks), blocks
    for _ in range(ATTEMPTS):
        if fewest == len(np.unique(blocks)):
            break
        trial = trial.copy()
        while merge_strays(graph, trial, problem.k):
            pass
        state = assign(graph, trial, limits, problem.capacity)
        if not shift_to_neighbours(graph, state, problem.threads, keep_connected=True):
            if not shift_to_neighbours(graph, state, problem.threads):
                scatter(graph, state)
        pieces = _count_pieces(graph, trial)
        if pieces < fewest and not overloaded(assign(graph, trial, limits, problem.capacity)).any():
            blocks, fewest = trial, pieces
    return blocks


def _count_pieces(graph: Csr, blocks: np.ndarray) -> int:
    return int((piece_roots(graph.indptr, graph.indices, blocks) == np.arange(len(blocks))).sum())


def merge_strays(graph: Csr, blocks: np.ndarray, k: int) -> bool:
    """Each block keeps its heaviest piece. Others join the kept piece that they are most tied to."""
    n = len(blocks)
    roots = piece_roots(graph.indptr, graph.indices, blocks)
    pieces = np.flatnonzero(roots == np.arange(n))
    lightest_first = pieces[np.argsort(np.bincount(roots, graph.work, n)[pieces], kind="stable")]
    kept = np.zeros(k, np.int64)
    kept[blocks[lightest_first]] = lightest_first
    stray = kept[blocks] != roots
    degrees = np.diff(graph.indptr)
    edges = np.flatnonzero(np.repeat(stray, degrees) & ~stray[graph.indices])
    if not len(edges):
        return False
    tails = np.searchsorted(graph.indptr, edges, side="right") - 1
    links, link_of = np.unique(
        roots[tails].astype(np.int64) * k + blocks[graph.indices[edges]], return_inverse=True
    )
    weakest_first = links[np.argsort(np.bincount(link_of, graph.edge_weights[edges]), kind="stable")]
    home = blocks.copy()
    home[weakest_first // k] = weakest_first % k
    blocks[:] = home[roots]
    return True
