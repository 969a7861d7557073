"""A start from the graph alone: recursive bisection.

The whole recursion is one kernel, since a split of a small graph takes less time than a call from Python.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import WORK, Csr, is_fixed
from hetpart_core.kernels.jit import inline, kernel
from hetpart_core.kernels.random import below, mix
from hetpart_core.kernels.types import Float64s, Int32s, Int64Table, Uint32s
from hetpart_core.refinement.fm.search import copy
from hetpart_native.jobs import middle_block, push_halves, run_jobs
from hetpart_native.multilevel.bisection import Workspace, bisect, level_of, make_workspace
from hetpart_native.renumber import copy_inner_edges
from hetpart_native.settings import SLACK, BisectionSettings

ANCHOR = 3.0  # a fixed vertex on the wrong side counts as so many times its edges


class Recursion(NamedTuple):
    """What all tasks share."""

    order: Uint32s
    blocks: Int32s
    place: Uint32s
    goals: Float64s  # summed over the blocks before each, as are the next three
    floors: Float64s
    limits: Float64s
    roots: Float64s  # of the goals
    seed: int
    settings: BisectionSettings


def split_recursively(
    graph: Csr,
    goals: np.ndarray,
    floors: np.ndarray,
    limits: np.ndarray,
    settings: BisectionSettings,
    seed: int,
    threads: int,
) -> np.ndarray:
    """Returns blocks of which those with neighbouring numbers lie near each other."""
    n, sums = graph.n, np.zeros((4, len(goals) + 1))
    np.cumsum([goals, floors, np.minimum(limits, 2 * goals), np.sqrt(goals)], axis=1, out=sums[:, 1:])
    by_vertex = np.arange(n, dtype=np.uint32), np.empty(n, np.int32), np.zeros(n, np.uint32)
    recursion = Recursion(*by_vertex, sums[0], sums[1], sums[2], sums[3], seed, settings)

    def run(start: int, stop: int, jobs: np.ndarray, once: bool) -> int:
        own = recursion.order[start:stop]
        arcs = len(graph.indices) if len(own) == n else int((graph.indptr[own + 1] - graph.indptr[own]).sum())
        return _split(graph, recursion, make_workspace(len(own), arcs), jobs, once)

    run_jobs(run, n, len(goals), threads)
    return recursion.blocks


@inline
def _set_goals(recursion: Recursion, space: Workspace, work: float, low: int, high: int, seed: int) -> int:
    """Divides the blocks, and sets the goal and limit of each side. Returns the second side's first block."""
    goals = recursion.goals
    middle = middle_block(goals, low, high)
    reach = int(recursion.settings.jitter * (high - low))
    middle = min(max(middle - reach + below(2 * reach + 1, seed), low + 1), high - 1)
    space.limit[0] = space.limit[1] = np.inf
    for side, (first, end) in enumerate(((low, middle), (middle, high))):
        goal = space.goal[side] = work * (goals[end] - goals[first]) / (goals[high] - goals[low] + 1e-300)
        slack = 1.0 if end - first == 1 else SLACK
        room = slack * max(recursion.limits[end] - recursion.limits[first] - goal, 0.0)
        spare = slack * max(goal - recursion.floors[end] + recursion.floors[first], 0.0)
        space.limit[side] = min(space.limit[side], goal + room)
        space.limit[1 - side] = min(space.limit[1 - side], work - goal + spare)
    return middle


@inline
def _set_biases(
    graph: Csr,
    part: Csr,
    recursion: Recursion,
    own: np.ndarray,
    work: float,
    low: int,
    middle: int,
    high: int,
) -> None:
    """Draws heavy edges to the side with the larger blocks, of which later splits cut less."""
    goals, roots, bias, total, lean = recursion.goals, recursion.roots, part.weights[:, 1], 0.0, 0.0
    for sign, first, end in ((-1.0, low, middle), (1.0, middle, high)):
        goal = goals[end] - goals[first] + 1e-300
        lean += sign * (roots[end] - roots[first] - np.sqrt(goal)) / goal  # inner borders, as in the plane
    lean *= recursion.settings.foresight * np.sqrt(work / len(own)) / 2
    for v in range(len(own)):
        bias[v] = 0.0
        for e in range(part.indptr[v], part.indptr[v + 1]):
            bias[v] += part.edge_weights[e]
        total += bias[v]
    for v in range(len(own)):
        edges, bias[v] = bias[v], lean * (bias[v] - total * part.weights[v, WORK] / (work + 1e-300))
        if is_fixed(graph, own[v]) and low <= graph.fixed[own[v]] < high:
            bias[v] += ANCHOR * edges * (1 if graph.fixed[own[v]] < middle else -1)


@kernel
def _split(graph: Csr, recursion: Recursion, space: Workspace, jobs: Int64Table, once: bool) -> int:
    """Works off a stack that starts with one job, or only splits that `once`. Returns how many are left."""
    settings, waiting = recursion.settings, 1
    while waiting:
        waiting -= 1
        start, stop, low, high = jobs[waiting, 0], jobs[waiting, 1], jobs[waiting, 2], jobs[waiting, 3]
        own, n = recursion.order[start:stop], stop - start
        if high - low == 1 or not n:
            for v in own:
                recursion.blocks[v] = low
            continue
        space.starts[1, 0], work = n + 1, 0.0
        part = level_of(space, 0)
        space.starts[1, 1] = copy_inner_edges(graph, own, recursion.place, part)
        for i, v in enumerate(own):
            part.weights[i, WORK] = graph.weights[v, WORK]
            work += graph.weights[v, WORK]
        seed = np.int64(mix(recursion.seed + (low << 32) + high) >> np.uint64(2))
        middle = _set_goals(recursion, space, work, low, high, seed)
        _set_biases(graph, part, recursion, own, work, low, middle, high)
        bisect(space, settings, 2 + int((settings.tries - 2) * np.sqrt(n / len(graph.weights))), seed)
        kept = 0
        for i in range(n):
            space.search.moves[i - kept], own[kept] = own[i], own[i]
            kept += 1 - space.sides.blocks[i]
        copy(space.search.moves, own[kept:], n - kept)
        waiting = push_halves(jobs, waiting, start + kept, middle)
        if once:
            break
    return waiting
