"""ParMETIS's routines as collective functions over a communicator and each rank's rows."""

import ctypes
from typing import Any

import numpy as np

from hetpart_core import DistributedProblem, Problem
from hetpart_core.toolkit import (
    Parts,
    Rows,
    c_communicator,
    check_countable,
    own_time,
    pointer,
    to_integers,
    unit_coords,
    warn,
)
from hetpart_parmetis.library import OK, Build, examine

UNCOUPLED = 2  # PARMETIS_PSR_UNCOUPLED: a vertex's part is what the array says, not its rank
LEAST_EPS = 0.001  # ParMETIS refuses a tolerance of 0
USUAL_ITR = 100.0  # for a migration cost of 1; at 1000 it tends to start afresh and move most vertices
MOST_CONSTRAINTS = 12  # MAXNCON
ITR_RANGE = (0.001, 1e6)

AnyProblem = Problem | DistributedProblem


def part_kway(problem: AnyProblem, parts: Parts, comm: Any, rows: Rows) -> np.ndarray:
    return _call(examine(), "PartKway", problem, parts, comm, rows, np.zeros(rows.n))


def part_geom_kway(problem: AnyProblem, parts: Parts, comm: Any, rows: Rows) -> np.ndarray:
    build = examine()
    coords = unit_coords(comm, rows).astype(build.real)
    dimensions = np.array([coords.shape[1]], build.integer)
    return _call(build, "PartGeomKway", problem, parts, comm, rows, np.zeros(rows.n), dimensions, coords)


def refine_kway(problem: AnyProblem, parts: Parts, comm: Any, rows: Rows, start: np.ndarray) -> np.ndarray:
    return _call(examine(), "RefineKway", problem, parts, comm, rows, start)


def adaptive_repart(problem: Problem, parts: Parts, comm: Any, rows: Rows, start: np.ndarray) -> np.ndarray:
    if problem.ranks == 1:
        warn("on one rank ParMETIS partitions afresh and moves many vertices; give pmAdapt two or more")
    # ParMETIS's ratio of the time for communication to that for redistribution.
    itr = np.clip(USUAL_ITR / max(problem.migration_cost, 1e-9), *ITR_RANGE)
    build = examine()
    moving = to_integers(rows.size, build.integer, least=1, comm=comm), np.array([itr], build.real)
    return _call(build, "AdaptiveRepart", problem, parts, comm, rows, start, moving=moving)


def _constraints(problem: AnyProblem, rows: Rows) -> list[np.ndarray]:
    """This rank's weights in each phase that has any, or else its work."""
    if rows.phases is None or not problem.totals.phases:
        return [rows.work]
    present = problem.totals.phases.work > 0
    return [rows.work] if present.sum() > MOST_CONSTRAINTS else list(rows.phases[:, present].T)


def _call(
    build: Build,
    routine: str,
    problem: AnyProblem,
    parts: Parts,
    comm: Any,
    rows: Rows,
    start: np.ndarray,
    *geometry: np.ndarray,
    moving: tuple[np.ndarray, ...] = (),
) -> np.ndarray:
    def integers(*values: int) -> np.ndarray:
        return np.array(values, build.integer)

    # The whole graph counts, because ParMETIS may gather it on one rank.
    check_countable(int(rows.bounds[-1]), comm.allreduce(len(rows.indices)), build.integer)
    answer, columns = start.astype(build.integer), _constraints(problem, rows)
    weights = np.column_stack([to_integers(column, build.integer, comm=comm) for column in columns])
    count = len(columns)
    arguments = (
        *(array.astype(build.integer) for array in (rows.bounds, rows.indptr, rows.indices)),
        weights,
        *moving[:1],
        to_integers(rows.edge_weights, build.integer, least=1, comm=comm),
        integers(2 if rows.edge_weights is None else 3),  # which weights are given
        integers(0),  # numbering from 0
        *geometry,
        integers(count),  # weights for each vertex
        integers(parts.k),
        np.repeat(parts.shares, count).astype(build.real),
        np.full(count, 1 + np.clip(problem.eps, LEAST_EPS, 1000), build.real),
        *moving[1:],
        integers(1, 0, problem.seed, UNCOUPLED),  # use these options; print nothing
        integers(0),  # receives the cut
        answer,
    )
    handle = c_communicator(comm, build.library, "ParMETIS")
    comm.Barrier()
    with own_time():
        status = build.library[f"ParMETIS_V3_{routine}"](*map(pointer, arguments), ctypes.byref(handle))
    if status != OK:
        raise RuntimeError(f"ParMETIS_V3_{routine} returned {status}")
    return answer
