"""Gives each empty block a vertex that its limits admit."""

import numpy as np

from hetpart_core.kernels.csr import WORK, Csr


def fill_empty_blocks(graph: Csr, blocks: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Returns the same array if there is nothing to do, or else a copy."""
    weights, counts = graph.weights, np.bincount(blocks, minlength=limit.shape[1])
    empty = np.flatnonzero((counts == 0) & (limit.T >= weights.min(axis=0, initial=np.inf)).all(axis=1))
    if not len(empty) or counts.max() < 2:
        return blocks
    tails = np.repeat(np.arange(graph.n), np.diff(graph.indptr))
    loss = np.bincount(tails, (blocks[tails] == blocks[graph.indices]) * graph.edge_weights, graph.n)
    cheapest_first, blocks, start = graph.free(np.argsort(loss, kind="stable")), blocks.copy(), 0
    # The tightest blocks choose first: a roomy one can use whatever they leave.
    for block in empty[np.argsort(limit[WORK, empty], kind="stable")]:
        while start < len(cheapest_first) and counts[blocks[cheapest_first[start]]] == 1:
            start += 1
        if start == len(cheapest_first):
            break
        for offered in (cheapest_first[start : start + 64], cheapest_first):
            admitted, spare = (weights[offered] <= limit[:, block]).all(axis=1), counts[blocks[offered]] > 1
            if (admitted & spare).any():
                v = offered[(admitted & spare).argmax()]
                counts[blocks[v]] -= 1
                blocks[v], counts[block] = block, 1
                break
        else:  # every vertex that the block admits is alone in its own, so the lightest spare one replaces it
            v, alone = offered[spare][np.lexsort(weights[offered[spare]].T[::-1])[0]], offered[admitted]
            for u in alone[(limit.T[blocks[alone]] >= weights[v]).all(axis=1)][:1]:
                counts[blocks[v]] -= 1
                blocks[v], blocks[u], counts[block] = blocks[u], block, 1
    return blocks
