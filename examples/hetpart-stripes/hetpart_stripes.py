"""An example plugin: slices a mesh along one axis."""

import numpy as np

from hetpart_core import InputError, Option, Partitioner, Problem, hookimpl


def stripes(problem: Problem, axis: int) -> np.ndarray:
    coords, work = problem.graph.coords, problem.graph.work
    assert coords is not None  # needs_coords sees to that
    if axis >= coords.shape[1]:
        raise InputError(f"there is no axis {axis} in {coords.shape[1]} dimensions")
    order = np.argsort(coords[:, axis], kind="stable")
    ends = np.cumsum(problem.targets)[:-1]
    blocks = np.empty(problem.graph.n, dtype=np.int32)
    blocks[order] = np.searchsorted(ends, np.cumsum(work[order]))
    return blocks


@hookimpl
def hetpart_partitioners() -> list[Partitioner]:
    axis = Option("axis", int, 0, "The axis to slice along.", minimum=0, maximum=2)
    return [Partitioner("stripes", stripes, "Slices along an axis.", needs_coords=True, options=[axis])]
