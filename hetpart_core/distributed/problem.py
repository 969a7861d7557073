"""Rows on ranks and a machine made into what a distributed plugin is asked to solve."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hetpart_core.distributed.messages import fetch, greatest, sums_by, total
from hetpart_core.model.densities import is_mixed
from hetpart_core.model.machine import Machine
from hetpart_core.model.nets import has_free_owners
from hetpart_core.model.problem import (
    Context,
    Settings,
    Totals,
    context_of,
    substitute_weights,
    totals_of,
)
from hetpart_core.model.rows import Rows

DENSITY_CLASSES = 1 << 14


@dataclass(frozen=True, eq=False, kw_only=True)
class DistributedProblem(Context):
    """A `Problem` with `comm` and this rank's `rows` in place of `graph`. The rest is the same on all ranks.

    Attributes:
        comm: An mpi4py communicator that is the algorithm's alone during the call.
        rows.bounds: Rank r holds the vertices from `bounds[r]` up to `bounds[r + 1]`, perhaps none.
        rows.n, rows.indptr, rows.indices: This rank's rows, symmetric and without a diagonal. Neighbours are
            global int64 numbers, in any order.
        rows.work, rows.size: As in a `Graph`.
        rows.edge_weights, rows.coords, rows.fixed, rows.phases: The same, and None on all ranks or on none.
        rows.nets: The `Nets` that this rank's rows read, by their global numbers, or None for a graph.
        previous: In repartitioning, the old PU of each of this rank's rows. Otherwise None.

    Example:
        >>> def stripes_on_ranks(problem: hp.DistributedProblem):
        ...     work = problem.rows.work
        ...     ends = (problem.comm.exscan(work.sum()) or 0) + np.cumsum(work)
        ...     return np.searchsorted(np.cumsum(problem.targets)[:-1], ends)
    """

    comm: Any
    rows: Rows

    @property
    def vertices(self) -> Rows:
        return self.rows

    def summed(self, own: Any) -> np.ndarray:
        return total(self.comm, own)


def make_problem_on_ranks(
    comm: Any, rows: Rows, machine: Machine, settings: Settings, threads: int
) -> DistributedProblem:
    """As `make_problem`, from sums over the ranks."""
    rows = rows._replace(**substitute_weights(rows, bool(total(comm, rows.work.sum())), machine, settings))
    context = context_of(
        _totals(comm, rows, machine.memory_kind == "bytes"), machine, settings, has_free_owners(rows)
    )
    return DistributedProblem(comm=comm, rows=rows, threads=threads, ranks=comm.size, **context)


def _totals(comm: Any, rows: Rows, in_bytes: bool) -> Totals:
    totals = totals_of(rows, partial(total, comm))
    size, vertex = max(comm.allgather((totals.largest_size, -rows.bounds[comm.rank] - totals.largest)))
    summed, at = partial(total, comm), partial(fetch, comm, rows.bounds)
    mixed = not (totals.one_weight or totals.phases) and is_mixed(rows, in_bytes, summed, at)
    mixture = _mixture(comm, rows) if mixed else None
    return totals._replace(largest=-int(vertex), largest_size=size, mixture=mixture)


def _mixture(comm: Any, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Returns the work and the size in narrow classes of density."""
    works = rows.work > 0
    both = works & (rows.size > 0)
    density = np.log(rows.work[both]) - np.log(rows.size[both])
    high, low = greatest(comm, [density.max(initial=-np.inf), -density.min(initial=np.inf)]) * [1, -1]
    classes = np.where(works, DENSITY_CLASSES + 1, DENSITY_CLASSES + 2)
    classes[both] = (density - low) / max(high - low, 1e-300) * DENSITY_CLASSES
    work, size = total(comm, [sums_by(classes, w, DENSITY_CLASSES + 3) for w in (rows.work, rows.size)])
    return work[work + size > 0], size[work + size > 0]
