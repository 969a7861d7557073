"""Restates a problem in the units in which our own algorithms and repair work."""

import math
from dataclasses import replace
from typing import Any, TypeVar

from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.problem import Problem, Terms

Posed = TypeVar("Posed", bound=Terms)


def rescaled(problem: Posed) -> Posed:
    """Returns the same problem with weights of a moderate magnitude, whose squares cannot overflow.

    Sizes in proportion to the work become the work itself, so that their unit makes no difference.
    """
    name = "graph" if isinstance(problem, Problem) else "rows"
    vertices = getattr(problem, name)
    weights, changes = {"work": vertices.work, "size": vertices.size}, dict[str, Any]()
    work, size = float(problem.targets.sum()), problem.total_size
    if (factor := _factor(work)) != 1:
        weights["work"] = frozen(vertices.work * factor)
        changes["makespan"] = problem.makespan * factor
        for field in ("targets", "limits", "work_capacity", "phase_targets", "phase_limits"):
            if (amounts := getattr(problem, field, None)) is not None:
                changes[field] = frozen(amounts * factor)
        if getattr(vertices, "phases", None) is not None:
            weights["phases"] = frozen(vertices.phases * factor)
    size_factor = _factor(size)
    if problem.work_capacity is not None:
        size_factor = factor * (1.0 if vertices.size is vertices.work else work / size)
        weights["size"], changes["capacity"] = weights["work"], frozen(problem.work_capacity * factor)
    elif size_factor != 1:
        weights["size"], changes["capacity"] = (
            frozen(own * size_factor) for own in (vertices.size, problem.capacity)
        )
    if factor == size_factor == 1 and weights["size"] is vertices.size:
        return problem
    changes |= {"memory": frozen(problem.memory * size_factor), "size_unit": problem.size_unit / size_factor}
    return replace(problem, total_size=size * size_factor, **changes, **{name: vertices._replace(**weights)})


def _factor(total: float) -> float:
    """Returns a power of two, by which scaling is exact."""
    return 1.0 if not total or 1 <= total < 2**53 else math.ldexp(1.0, min(20 - math.frexp(total)[1], 1023))
