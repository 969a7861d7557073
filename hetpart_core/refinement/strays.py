"""Hands the stray pieces of blocks to their neighbours."""

import numpy as np

from hetpart_core.kernels.csr import Csr
from hetpart_core.model.counting import piece_roots


def merge_strays(graph: Csr, blocks: np.ndarray, k: int) -> bool:
    """Returns whether any piece has joined a neighbour, the one with which it shares the most edge weight.

    Each block keeps its pieces with fixed vertices, or else its heaviest.
    """
    n, pinned = len(blocks), graph.fixed >= 0
    roots = piece_roots(graph.indptr, graph.indices, blocks)
    pieces = np.flatnonzero(roots == np.arange(n))
    if len(pieces) == len(np.unique(blocks[pieces])):
        return False
    lightest_first = pieces[np.argsort(np.bincount(roots, graph.work, n)[pieces], kind="stable")]
    kept = np.zeros(k, np.int64)
    kept[blocks[lightest_first]] = lightest_first
    stray = kept[blocks] != roots
    if len(pinned):
        stray = (stray | np.isin(blocks, blocks[pinned])) & ~np.isin(roots, roots[pinned])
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
