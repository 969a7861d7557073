"""What a vertex takes and what a block may hold, for work, memory and phases alike."""

import math
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.csr import MEMORY, PHASES, WORK
from hetpart_core.model.graph import Graph
from hetpart_core.model.problem import Context
from hetpart_core.model.rows import Rows


class Resources(NamedTuple):
    """Memory is a resource of its own only where it has to be.

    It is left out where no PU can overflow, and is counted as work where sizes are in proportion to that.
    """

    weights: np.ndarray  # by vertex and resource
    limit: np.ndarray  # by resource and PU; the limit on work is negative for a PU that must stay empty
    capacity: np.ndarray  # by PU: the limit on the resource that stands for memory, which is never relaxed
    targets: np.ndarray  # of work, by PU
    size_unit: float  # what one unit of the capacity is in the user's sizes

    def relaxed(self, work: np.ndarray | float) -> np.ndarray:
        """Returns the limits with at least this much work allowed, as far as memory holds it."""
        limit = self.limit.copy()
        most = np.minimum(work, self.capacity) if len(limit) == 1 else work
        limit[WORK] = np.where(limit[WORK] < 0, -1.0, np.maximum(limit[WORK], most))
        return limit

    def for_memory(self) -> "Resources":
        """Returns the resources without phases and without a limit on the work."""
        return self._replace(weights=frozen(self.weights[:, :PHASES]), limit=self.relaxed(np.inf)[:PHASES])


def resources_of(context: Context, vertices: Graph | Rows) -> Resources:
    """Returns the resources, each scaled to a moderate total so that its unit does not matter."""
    total = float(context.targets.sum())
    factor, idle = _factor(total), (context.limits == 0) & (context.capacity == 0)
    work, limit, targets = _scaled(vertices.work, factor), context.limits * factor, context.targets * factor
    has_phases = context.phases is not None
    if context.work_capacity is not None:
        columns, capacity = [work], context.work_capacity * factor
        rows, unit = [np.minimum(limit, capacity)], context.total_size / (total * factor)
    elif not has_phases and (context.capacity[~idle] >= 2 * context.total_size).all():
        columns, rows, capacity, unit = [work], [limit], np.full(context.k, np.inf), 1.0
    else:
        unit = 1 / _factor(context.total_size)
        capacity = context.capacity / unit
        columns, rows = [work, _scaled(vertices.size, 1 / unit)], [limit, capacity]
    if has_phases:
        (phases, limits, totals), n = _phases_of(context), int(context.summed(vertices.n))
        # The work is the sum of the phases, each scaled to one total so that none is lost in it.
        shares = n / len(limits) / totals
        columns, targets = [phases @ shares, columns[MEMORY], phases], context.targets / total * n
        rows = [shares @ limits * (1 + 1e-9), rows[MEMORY], *limits]
    rows[WORK][idle] = -1.0
    weights = work[:, None] if len(columns) == 1 else np.column_stack(columns)
    return Resources(frozen(weights), np.array(rows), capacity, targets, unit)


def _phases_of(problem: Context) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the weights, the limits and the totals of the phases that have any work."""
    assert problem.phases is not None and problem.phase_limits is not None and problem.totals.phases
    totals = problem.totals.phases.work
    factors = np.array([_factor(total) for total in totals[totals > 0]])
    limits = problem.phase_limits[totals > 0] * factors[:, None]
    return problem.phases[:, totals > 0] * factors, limits, totals[totals > 0] * factors


def _scaled(weights: np.ndarray, factor: float) -> np.ndarray:
    return weights if factor == 1 else weights * factor


def _factor(total: float) -> float:
    """Returns a power of two, by which scaling is exact."""
    return 1.0 if not total or 1 <= total < 2**53 else math.ldexp(1.0, min(20 - math.frexp(total)[1], 1023))
