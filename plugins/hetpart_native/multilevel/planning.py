"""A linear programme for the share of each class of vertices that each block gets, in few pieces."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import diagonal_matrix
from hetpart_core.kernels.csr import MEMORY
from hetpart_native.instance import Instance

MARGIN = 0.015  # the share of a limit that is left to annealing; a smaller piece of a load is dropped
REWEIGHTINGS = 5
MAX_BUNDLES = 256


class Bounds(NamedTuple):
    """By block, as shares of the totals."""

    least: np.ndarray
    limits: np.ndarray  # a row for each phase
    capacity: np.ndarray


def plan(instance: Instance, work: np.ndarray, limits: np.ndarray, size: np.ndarray) -> np.ndarray | None:
    """Returns the shares by class and block, or None. Many PUs are planned in bundles.

    `work` is by phase and class, and `limits` by phase and block.
    """
    totals = work.sum(axis=1, keepdims=True)
    limits, capacity = limits / totals, np.minimum(instance.limit[MEMORY] / size.sum(), 1.0)
    capacity = capacity * max(1 - MARGIN / 2, (1 + 1 / (capacity.sum() or 1.0)) / 2)
    bundle, mean_limits = np.empty(instance.k, np.int64), limits.mean(axis=0)
    bundle[np.argsort(capacity / mean_limits, kind="stable")] = (
        np.arange(instance.k) * min(instance.k, MAX_BUNDLES) // instance.k
    )
    work, size = work / totals, size / size.sum()
    least = 0.5 * instance.goals / instance.goals.sum()
    bundled = np.array([np.bincount(bundle, own) for own in (least, capacity, *limits)])
    shares = _few_pieces(work, size, Bounds(bundled[0], bundled[2:], bundled[1]), instance.rng)
    if shares is None:
        return None
    shares = shares[:, bundle] * (mean_limits / bundled[2:].mean(axis=0)[bundle])
    load = shares * (work.mean(axis=0) + size)[:, None]
    matters = (load > MARGIN * load.sum(axis=0)) | (shares == shares.max(axis=1, keepdims=True))
    for own in work if len(work) > 1 else ():
        matters |= shares * own[:, None] > MARGIN * (own @ shares)
    return np.where(matters, shares, 0.0)


def _few_pieces(
    work: np.ndarray, size: np.ndarray, bounds: Bounds, rng: np.random.Generator
) -> np.ndarray | None:
    """Finds the least stretch of the limits that fits, and then the least sum of the pieces' square roots.

    That sum is about their border. Each round weighs a piece by the root's slope at its last size.
    """
    import scipy.sparse as sp
    from scipy.optimize import linprog

    least, limits, capacity = bounds.least, bounds.limits.mean(axis=0), bounds.capacity
    classes, k, each_limit = len(size), len(limits), bounds.limits.ravel()
    loads, used, mean = (
        sp.kron(own, diagonal_matrix(np.ones(k))) for own in (work, size[None], work.mean(axis=0)[None])
    )
    # The solver's tolerance is absolute.
    scale = diagonal_matrix(1 / np.maximum(np.concatenate([each_limit, capacity, limits]), 1e-12))
    last = np.append(-each_limit, np.zeros(2 * k))[:, None]
    rows = scale @ sp.hstack([sp.vstack([loads, used, -mean]), last])
    most = scale @ np.concatenate([np.zeros(len(each_limit)), capacity, -least])
    whole = sp.hstack([sp.kron(diagonal_matrix(np.ones(classes)), np.ones((1, k))), np.zeros((classes, 1))])
    cost, stretch = np.append(np.zeros(classes * k), 1.0), (1 - MARGIN, np.inf)
    shares = None
    for _ in range(1 + REWEIGHTINGS):
        solution = linprog(cost, rows, most, whole, np.ones(classes), [(0, None)] * (classes * k) + [stretch])
        if not solution.success:
            break
        shares, stretch = np.maximum(solution.x[:-1].reshape(classes, k), 0), (0, solution.x[-1] + 1e-7)
        area = np.maximum(size, 1e-3)[:, None]
        slope = area / np.sqrt(area * (shares + 0.02 * limits)) * rng.uniform(0.95, 1.05, shares.shape)
        cost = np.append(slope.ravel(), 0.0)
    return shares
