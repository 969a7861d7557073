"""Samples the edges of a coarse graph that has kept nearly all of them, as those of a power law do.

Every level would otherwise cost as much as the finest. An edge stays with a chance that follows its share of
the edge weight at its two ends, and its weight is divided by that chance. So a light vertex keeps its edges,
and every cut keeps its expected weight.
"""

from itertools import accumulate

import numpy as np

from hetpart_core.kernels.csr import Csr, look_ahead
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.random import mix
from hetpart_core.kernels.threads import map_tasks
from hetpart_core.kernels.types import Float32s, Int64s
from hetpart_native.multilevel.clustering import Rule

NO_NAMES = np.empty(0, np.int64)


def sparsified(parts: list[Csr], finer_arcs: int, rule: Rule, threads: int) -> list[Csr]:
    """Returns the consecutive parts of a graph's rows, thinned in place if they have too many arcs."""
    firsts, settings = list(accumulate((part.n for part in parts), initial=0)), rule.settings
    most = max(settings.sparsity * finer_arcs, settings.degree * firsts[-1], settings.fewest_arcs)
    if sum(len(part.indices) for part in parts) <= 1.2 * most:
        return parts
    chance, tasks = np.empty(firsts[-1], np.float32), range(len(parts))
    map_tasks(lambda i: set_chances(parts[i], most / len(chance), chance[firsts[i] :]), tasks, threads)
    return map_tasks(lambda i: sampled(parts[i], firsts[i], chance, rule.seed), tasks, threads)


def sampled(rows: Csr, first: int, chance: np.ndarray, seed: int, names: np.ndarray = NO_NAMES) -> Csr:
    """Returns the rows from vertex `first` on, thinned in place. On ranks, `names` has the global numbers."""
    arcs = _sample(rows, first, chance, names, seed)
    return rows._replace(indices=rows.indices[:arcs], edge_weights=rows.edge_weights[:arcs])


@kernel
def set_chances(rows: Csr, degree: float, chance: Float32s) -> None:
    """Sets for each vertex the chance that it draws an edge of weight 1, for at most this mean degree."""
    for v in range(len(rows.weights)):
        strength = np.float32(1e-30)
        for e in range(rows.indptr[v], rows.indptr[v + 1]):
            strength += rows.edge_weights[e]
        chance[v] = degree / 2 / strength


@kernel
def _sample(rows: Csr, first: int, chance: Float32s, names: Int64s, seed: int) -> int:
    """Returns the number of arcs that are left. Both arcs of an edge draw the same number."""
    arcs = start = np.uint32(0)
    for v in range(first, first + len(rows.weights)):
        own, stop = chance[v], rows.indptr[v - first + 1]
        for e in range(start, stop):
            look_ahead(rows, chance, e)
            u, weight = rows.indices[e], rows.edge_weights[e]
            likelihood = min(weight * (own + chance[u]) + np.float32(1e-30), np.float32(1))
            a, b = (names[u], names[v]) if len(names) else (np.int64(u), v)
            draw = np.int32(mix((min(a, b) << 32) + max(a, b) + seed) >> np.uint64(40))
            rows.indices[arcs], rows.edge_weights[arcs] = u, weight / likelihood
            arcs = np.uint32(arcs + np.uint32(np.float32(draw) < likelihood * np.float32(1 << 24)))
        start, rows.indptr[v - first + 1] = stop, arcs
    return int(np.int64(arcs))
