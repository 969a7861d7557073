"""Targets where work and size differ: the least makespan if vertices could be divided at will."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetpart_core.kernels.random import sampled_arcs
from hetpart_core.model.graph import Graph
from hetpart_core.model.rows import Rows
from hetpart_core.model.targets import optimal_loads

EVEN_SPREAD = 0.3  # the standard deviation of the logarithm of work per size, up to which it may be scatter
UNRELATED = 0.2  # the correlation between neighbours below which it is

Summed = Callable[[Any], np.ndarray]
At = Callable[[np.ndarray, np.ndarray], np.ndarray]


def fractional_plan(
    work: np.ndarray, size: np.ndarray, speed: np.ndarray, memory: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Returns the least makespan, loads that reach it, and the most work that each PU could hold.

    Take the PUs in falling order of speed per memory. Any prefix of them does best by filling its memory
    with the vertices densest in work, and the other PUs must share what is left by speed. The bound is
    the worst of these cases; it equals the optimum of the linear programme.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        densest_first = np.argsort(np.nan_to_num(size / work, nan=0.0, posinf=np.inf))
    sizes, works = (np.concatenate([[0.0], np.cumsum(weights[densest_first])]) for weights in (size, work))
    usable = np.flatnonzero((speed > 0) & (memory > 0))
    order = usable[np.argsort(memory[usable] / speed[usable], kind="stable")]
    speeds, memories = speed[order], np.minimum(memory[order], sizes[-1])

    filled = np.concatenate([[0.0], np.interp(np.cumsum(memories)[:-1], sizes, works)])
    makespan = float(((works[-1] - filled) / np.cumsum(speeds[::-1])[::-1]).max())
    loads, most = np.zeros((2, len(speed)))
    # Algorithm 1 with the roles exchanged: time is the cap, and PUs below it share one density.
    loads[order] = optimal_loads(works[-1], np.minimum(memory[order], 1e9 * sizes[-1]), makespan * speeds)
    most[order] = np.interp(memories, sizes, works)
    return makespan, loads, most


def is_mixed(vertices: Graph | Rows, in_bytes: bool, summed: Summed = np.asarray, at: At = np.take) -> bool:
    """Returns whether work per size differs so that fast PUs should pick the dense regions.

    Only a shredded partition could profit from a small scatter from one vertex to the next. So that does not
    count if neighbours are unrelated in it, or if it comes from the degree, as sizes in bytes do. On ranks,
    `summed` adds up over all of them, and `at` looks up values by global vertex numbers.
    """
    work, size = vertices.work, vertices.size
    both = (work > 0) & (size > 0)
    density = np.log(work, np.zeros(len(work)), where=both) - np.log(size, np.zeros(len(work)), where=both)
    count, total, lopsided, sized = summed(
        np.array([both.sum(), density.sum(), ((work > 0) != (size > 0)).sum(), size.any()], float)
    )
    if lopsided or not sized:
        return bool(sized)
    density -= both * (total / count)
    variance = summed(np.square(density).sum()) / count
    if in_bytes or variance > EVEN_SPREAD**2:
        return bool(variance > EVEN_SPREAD**2)
    tails, arcs = sampled_arcs(vertices)
    products = density[tails] * at(density, vertices.indices[arcs])
    covariance, sampled = summed(np.array([products.sum(), len(arcs)], float))
    return bool(covariance >= UNRELATED * variance * sampled)
