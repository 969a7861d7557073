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
from hetpart_core.kernels.types import Float32s
from hetpart_native.multilevel.clustering import Rule


def sparsified(parts: list[Csr], finer_arcs: int, rule: Rule, threads: int) -> list[Csr]:
    """Returns the consecutive parts of a graph's rows, thinned in place if they have too many arcs."""
    firsts, settings = list(accumulate((part.n for part in parts), initial=0)), rule.settings
    most = max(settings.sparsity * finer_arcs, settings.degree * firsts[-1], settings.fewest_arcs)
    if sum(len(part.indices) for part in parts) <= 1.2 * most:
        return parts
    chance, tasks = np.empty(firsts[-1], np.float32), range(len(parts))
    map_tasks(lambda i: _chances(parts[i], most / len(chance) / 2, chance[firsts[i] :]), tasks, threads)
    kept = map_tasks(lambda i: _sample(parts[i], firsts[i], chance, rule.seed), tasks, threads)
    return [
        part._replace(indices=part.indices[:arcs], edge_weights=part.edge_weights[:arcs])
        for part, arcs in zip(parts, kept, strict=True)
    ]


@kernel
def _chances(rows: Csr, draws: float, chance: Float32s) -> None:
    """Sets for each vertex the chance that it draws an edge of weight 1."""
    for v in range(len(rows.weights)):
        strength = np.float32(1e-30)
        for e in range(rows.indptr[v], rows.indptr[v + 1]):
            strength += rows.edge_weights[e]
        chance[v] = draws / strength


@kernel
def _sample(rows: Csr, first: int, chance: Float32s, seed: int) -> int:
    """Returns the number of arcs that are left. Both arcs of an edge draw the same number."""
    arcs = start = np.uint32(0)
    for v in range(first, first + len(rows.weights)):
        own, stop = chance[v], rows.indptr[v - first + 1]
        for e in range(start, stop):
            look_ahead(rows, chance, e)
            u, weight = rows.indices[e], rows.edge_weights[e]
            likelihood = min(weight * (own + chance[u]) + np.float32(1e-30), np.float32(1))
            draw = np.int32(mix((min(u, v) << 32) + max(u, v) + seed) >> np.uint64(40))
            rows.indices[arcs], rows.edge_weights[arcs] = u, weight / likelihood
            arcs = np.uint32(arcs + np.uint32(np.float32(draw) < likelihood * np.float32(1 << 24)))
        start, rows.indptr[v - first + 1] = stop, arcs
    return int(np.int64(arcs))
