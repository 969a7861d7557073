"""Renumbers blocks, among PUs that are alike, so that vertices come to lie where they are wanted."""

import numpy as np


def kinds_of(limit: np.ndarray) -> np.ndarray:
    """Returns a number for each block, the same for those whose columns of limits are."""
    return np.unique(limit.T, axis=0, return_inverse=True)[1].ravel()


def relabelled(blocks: np.ndarray, wanted: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """Returns the blocks under new numbers. `wanted` is a block for each vertex, or -1."""
    chosen = wanted >= 0
    return matching(blocks[chosen], wanted[chosen], kind)[blocks]


def matching(have: np.ndarray, want: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """Returns a new number for each block: greedily, the one that it is most often paired with."""
    k, alike = len(kind), kind[have] == kind[want]
    pairs, overlap = np.unique(have[alike].astype(np.int64) * k + want[alike], return_counts=True)
    number, taken = np.full(k, -1, np.int32), np.zeros(k, bool)
    for block, new in zip(*np.divmod(pairs[np.argsort(-overlap, kind="stable")], k), strict=True):
        if number[block] < 0 and not taken[new]:
            number[block], taken[new] = new, True
    left, free = np.flatnonzero(number < 0), np.flatnonzero(~taken)
    number[left[np.argsort(kind[left], kind="stable")]] = free[np.argsort(kind[free], kind="stable")]
    return number
