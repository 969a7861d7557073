"""Estimates the halos of blocks that do not exist yet, from how fast a few balls in the graph grow."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import ranges
from hetpart_core.kernels.random import mixed
from hetpart_core.model.graph import Graph
from hetpart_core.model.halo import AnyProblem, Halo, with_halo
from hetpart_core.model.links import Links
from hetpart_core.model.problem import Context
from hetpart_core.model.rows import Rows

BALLS = 8
MOST_RADIUS = 32
UNEVEN = 1.2  # a block has so many times the halo of a ball
ARCS = 1 << 16  # the balls stop growing when they have followed so many


class Growth(NamedTuple):
    """The logarithms of radii, and of the vertices within them. Beyond the last they follow a power law."""

    radii: np.ndarray
    counts: np.ndarray
    dimension: float
    words: float = 1.0  # for each vertex around a block
    thickness: float = 1.0  # of a layer, in edges; the ghosts of a thinner one are counted per edge of it

    def ghosts(self, counts: np.ndarray, n: int, layers: int) -> np.ndarray:
        """Returns the ghosts of blocks of so many vertices, in a graph of n."""
        rest = np.maximum(n - counts, 1)
        counts = np.clip(counts, 1, rest)  # a block of more than half has the border of the rest
        radii = np.exp(np.interp(np.log(counts), self.counts, self.radii))
        around = np.exp(np.interp(np.log(radii + layers * self.thickness), self.radii, self.counts)) - counts
        crowded = np.expm1(-UNEVEN * np.maximum(around, 0) * self.inland(counts / n) / rest)
        return -self.words / self.thickness * rest * crowded

    def inland(self, shares: np.ndarray) -> np.ndarray:
        """Returns how much of the surface of such shares of the graph does not lie on its rim."""
        return 1 - np.minimum(shares, 1) ** (1 / self.dimension)


class Expected(NamedTuple):
    """By PU."""

    ghosts: np.ndarray
    word_seconds: np.ndarray
    latency_seconds: np.ndarray

    def halo(self, context: Context) -> Halo:
        sizes = context.targets / context.totals.work * context.total_size
        memory = context.workload.ghost_size * self.ghosts * (context.total_size / context.totals.vertices)
        return Halo(context.targets, sizes, memory, self.word_seconds + self.latency_seconds)


def with_estimated_halo(problem: AnyProblem, vertices: Graph | Rows, comm: Any = None) -> AnyProblem:
    """Returns the problem with room for the halos to be expected. Ranks find the same as one process."""
    if not problem.follows_halo:
        return problem
    if growth := growth_of(vertices, problem.totals.vertices, comm):
        for _ in range(2):  # the halos depend on the targets in turn
            problem = with_halo(problem, expected(problem, growth, problem.objective == "time").halo(problem))
    return problem


def growth_of(vertices: Graph | Rows, n: int, comm: Any = None) -> Growth | None:
    """Returns None for a graph of small components."""
    first = vertices.bounds[comm.rank] if isinstance(vertices, Rows) else 0
    joined = (lambda own: own) if comm is None else lambda own: np.concatenate(comm.allgather(own))
    growth = _grow_balls(vertices, n, first, joined)
    return growth and growth._replace(words=_words_per_neighbour(vertices, joined))


def _words_per_neighbour(vertices: Graph | Rows, joined: Callable[[np.ndarray], np.ndarray]) -> float:
    """Returns roughly how many words a block receives for each vertex beside it."""
    if (nets := vertices.nets) is None:
        return 1.0
    n, arcs, pins = joined(np.array([[vertices.n, len(vertices.indices), len(nets.indices)]])).sum(axis=0)
    if nets.kind == "square":
        return float((pins - n) / max(arcs, 1))
    # The block owns half of the nets on its border.
    return float((nets.count / n) ** 0.5 / 2 * (1.0 if nets.weights is None else nets.weights.mean()))


def _grow_balls(
    vertices: Graph | Rows, n: int, first: int, joined: Callable[[np.ndarray], np.ndarray]
) -> Growth | None:
    """Returns None if the balls end in small components. A member is known as `vertex * BALLS + ball`."""
    front = (mixed(np.arange(BALLS)) % np.uint64(n)).astype(np.int64) * BALLS + np.arange(BALLS)
    behind, counts, arcs = front[:0], [BALLS], 0
    while len(counts) <= MOST_RADIUS and counts[-1] < BALLS * n / 8:
        rows, balls = np.divmod(front, BALLS)
        own = (rows >= first) & (rows < first + vertices.n)
        starts = vertices.indptr[rows[own] - first]
        degrees = vertices.indptr[rows[own] - first + 1] - starts
        arcs += joined(degrees.sum(keepdims=True)).sum()
        if arcs > ARCS * (1 if len(counts) > 3 else 3) and len(counts) > 1:
            break
        met = vertices.indices[ranges(starts, degrees)].astype(np.int64) * BALLS + np.repeat(
            balls[own], degrees
        )
        met = np.sort(joined(met))
        behind, front = front, np.setdiff1d(met[np.diff(met, prepend=-1) > 0], np.append(behind, front), True)
        if not len(front):
            return None
        counts.append(counts[-1] + len(front))
    if len(counts) == 1:
        return None
    radii, logs, half = (
        np.log(np.arange(len(counts)) + 0.5),
        np.log(np.divide(counts, BALLS)),
        (len(counts) - 1) // 2,
    )
    dimension = max(float((logs[-1] - logs[half]) / (radii[-1] - radii[half])), 1.0)
    return Growth(np.append(radii, radii[-1] + 50 / dimension), np.append(logs, logs[-1] + 50), dimension)


def expected(context: Context, growth: Growth, timed: bool) -> Expected:
    """Returns what blocks that meet the targets will exchange. Unless it is `timed`, that takes no time."""
    n, layers, shares = (
        context.totals.vertices,
        context.workload.ghost_layers,
        context.targets / context.totals.work,
    )
    ghosts = np.where(shares > 0, growth.ghosts(shares * n, n, layers), 0.0)

    def price(links: Links) -> np.ndarray:
        """Returns each PU's mean. A subtree's own halo tells how much of its PUs' halos leaves it."""
        mean = np.zeros(context.k)
        for subtree, step in zip(links.path.T, links.step.T, strict=True):
            outer = growth.ghosts(np.bincount(subtree, shares) * n, n, layers)
            mean += step * np.minimum(outer / np.maximum(np.bincount(subtree, ghosts), 1e-9), 1)[subtree]
        return mean

    if timed and ghosts.any():
        # A block has about 6 neighbours in a plane and 14 in space, and a large one has more.
        typical = (2 ** min(growth.dimension + 1, 30) - 2) * growth.inland(shares)
        messages = typical * np.sqrt(ghosts / ghosts[shares > 0].mean())
        messages = np.minimum(np.minimum(messages, ghosts), np.count_nonzero(shares) - 1)
        return Expected(ghosts, 2 * ghosts * price(context.cost.word), messages * price(context.cost.latency))
    return Expected(ghosts, *np.zeros((2, context.k)))
