"""Registers ParMETIS: pmGraph, pmGeom, pmAdapt, the refiner pmRefine, and geoPMRef."""

import numpy as np

from hetpart_core import Partitioner, Problem, Refiner, hookimpl
from hetpart_core.toolkit import on_rows, reassigned, requires
from hetpart_parmetis.binding import adaptive_repart, part_geom_kway, part_kway, refine_kway
from hetpart_parmetis.library import load

# ParMETIS fails on a rank without vertices, and its geometric start moves vertices between ranks.
LEAST_ROWS = 64

pm_graph = on_rows(part_kway, LEAST_ROWS)
pm_geom = on_rows(part_geom_kway, LEAST_ROWS)
pm_refine = on_rows(refine_kway, LEAST_ROWS)
_unavailable = requires(load, mpi=True)


def pm_adapt(problem: Problem) -> np.ndarray | None:
    if problem.previous is None:
        return pm_graph(problem)
    return on_rows(adaptive_repart, LEAST_ROWS)(problem, reassigned(problem))


@hookimpl
def hetpart_partitioners() -> list[Partitioner]:
    return [
        Partitioner(
            "pmGraph",
            pm_graph,
            "ParMETIS's multilevel k-way partitioning.",
            distributed=pm_graph,
            unavailable=_unavailable,
            mpi=True,
            objectives=["cut"],
        ),
        Partitioner(
            "pmGeom",
            pm_geom,
            "ParMETIS's k-way partitioning, started from a space-filling curve.",
            needs_coords=True,
            distributed=pm_geom,
            unavailable=_unavailable,
            mpi=True,
            objectives=["cut"],
        ),
        Partitioner(
            "pmAdapt",
            pm_adapt,
            "In repartition, ParMETIS's adaptive repartitioning; otherwise as pmGraph.",
            distributed=pm_graph,
            unavailable=_unavailable,
            mpi=True,
            objectives=["cut"],
        ),
        Partitioner("geoPMRef", summary="Balanced k-means, refined by ParMETIS.", chain="geoKM+pmRefine"),
    ]


@hookimpl
def hetpart_refiners() -> list[Refiner]:
    return [
        Refiner(
            "pmRefine",
            pm_refine,
            "ParMETIS's k-way refinement.",
            unavailable=_unavailable,
            mpi=True,
            distributed=pm_refine,
            objectives=["cut"],
        )
    ]
