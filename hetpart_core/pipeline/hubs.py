"""Hubs bring their many neighbours along as ghosts, which repair cannot see. Here they get room."""

from dataclasses import replace
from typing import Any

import numpy as np

from hetpart_core.distributed.messages import total
from hetpart_core.model.constraints import FREE
from hetpart_core.model.graph import Graph
from hetpart_core.model.halo import AnyProblem
from hetpart_core.model.rows import Rows

SKEW = 3  # a graph has hubs if a neighbour has so many times the degree of a vertex, on average
MOST_HUBS = 4  # that move in one round, for each PU of the machine


def has_hubs(vertices: Graph | Rows, comm: Any) -> bool:
    degrees = np.diff(vertices.indptr).astype(np.float64)
    n, arcs, squares = total(comm, [len(degrees), degrees.sum(), np.square(degrees).sum()])
    return bool(squares * n > SKEW * arcs**2)


def lodged(
    problem: AnyProblem, blocks: np.ndarray, used: np.ndarray, pins: np.ndarray, comm: Any
) -> np.ndarray:
    """Returns the blocks after the largest hubs of overflowing PUs have gone where most memory is free.

    Their new PUs are entered in `pins`.
    """
    vertices, totals = problem.vertices, problem.totals
    free, degrees = np.where(problem.capacity > 0, problem.memory - used, -np.inf), np.diff(vertices.indptr)
    mean_degree = total(comm, degrees.sum()) / total(comm, len(degrees))
    movable = True if vertices.fixed is None else vertices.fixed == FREE
    hubs = np.flatnonzero((free[blocks] < 0) & (degrees > SKEW * mean_degree) & movable)
    hubs = hubs[np.argsort(-degrees[hubs], kind="stable")[: MOST_HUBS * problem.k]]
    needs = vertices.size[hubs] + problem.workload.ghost_size * degrees[hubs] * (
        totals.size / totals.vertices
    )
    offers = [(needs, blocks[hubs])] if comm is None else comm.allgather((needs, blocks[hubs]))
    needs, homes = map(np.concatenate, zip(*offers, strict=True))
    for hub in np.argsort(-needs, kind="stable")[: MOST_HUBS * problem.k].tolist():
        if free[homes[hub]] < 0 and free.max() - needs[hub] > free[homes[hub]]:
            free[homes[hub]] += needs[hub] / 2  # other vertices keep many of its neighbours as ghosts
            homes[hub] = free.argmax()
            free[homes[hub]] -= needs[hub]
    first = 0 if comm is None else sum(len(own) for own, _ in offers[: comm.rank])
    blocks, homes = blocks.copy(), homes[first : first + len(hubs)]
    moved = homes != blocks[hubs]
    blocks[hubs[moved]] = pins[hubs[moved]] = homes[moved]
    return blocks


def with_pins(problem: AnyProblem, pins: np.ndarray) -> AnyProblem:
    """Returns the problem with more fixed vertices. Repair would send a hub back to its neighbours."""
    vertices = problem.vertices
    fixed = pins.copy() if vertices.fixed is None else np.maximum(vertices.fixed, pins)
    own: Any = (
        {"graph": vertices.replace(fixed=fixed)}
        if isinstance(vertices, Graph)
        else {"rows": vertices._replace(fixed=fixed)}
    )
    return replace(problem, **own)
