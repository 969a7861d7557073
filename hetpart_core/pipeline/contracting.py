"""Contracts each group to one vertex and makes room for fixed vertices, in one process or on ranks."""

from dataclasses import replace
from typing import Any

import numpy as np

from hetpart_core.distributed.groups import group_rows, quotient_rows
from hetpart_core.distributed.messages import lowest, total
from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.errors import DoesNotFitError, InputError
from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.threads import reading_on
from hetpart_core.model.arrays import is_whole
from hetpart_core.model.constraints import FREE, Grouping, group_roots
from hetpart_core.model.graph import Graph
from hetpart_core.model.halo import AnyProblem
from hetpart_core.model.problem import SUMMING, Context, Problem
from hetpart_core.model.rows import Rows
from hetpart_core.model.units import format_memory

_TERMS = (
    "targets",
    "limits",
    "capacity",
    "work_capacity",
    "saturated",
    "makespan",
    "phase_targets",
    "phase_limits",
)


def contracted(problem: Problem) -> Problem:
    """Returns the problem with a vertex for each group, or raises if a group cannot be placed."""
    roots = group_roots(problem.graph.n, problem.graph.together, problem.graph.dofs)
    return problem if roots is None else _with_groups_merged(problem, roots)


def on_terms(merged: AnyProblem, vertices: Graph | Rows, comm: Any, terms: AnyProblem) -> AnyProblem:
    """Returns what plugins solve: the `merged` problem, with the targets and bounds of the user's.

    Raises if what is fixed does not fit even without ghosts.
    """
    own: dict[str, Any] = {name: getattr(terms, name) for name in _TERMS}
    own["capacity"] = frozen(np.minimum(terms.capacity, merged.capacity))
    if isinstance(merged, Problem) and merged.original is not None:
        own["original"] = terms
    problem = replace(merged, **own)
    if vertices.fixed is None:
        return problem
    problem = _with_room_for_fixed(problem, vertices, merged.capacity, comm)
    if problem.phases is None or problem.phase_limits is None:
        return problem
    members = np.flatnonzero(vertices.fixed > FREE)
    by_phase = np.array(
        [np.bincount(vertices.fixed[members], w[members], problem.k) for w in problem.phases.T]
    )
    least = total(comm, by_phase + 0.0) * (1 + SUMMING)
    return replace(problem, phase_limits=frozen(np.maximum(problem.phase_limits, least)))


def contracted_on_ranks(problem: DistributedProblem) -> tuple[DistributedProblem, np.ndarray | None]:
    """Does as `contracted`, and also returns the global number of each row's group if there are any."""
    comm, rows, parent = problem.comm, problem.rows, None
    if rows.fixed is not None and len(unknown := lowest(comm, rows.fixed[rows.fixed >= problem.k])):
        raise InputError(f"a vertex is fixed on PU {unknown[0]}, but the PUs are 0 to {problem.k - 1}")
    if rows.together is not None or rows.dofs > 1:
        groups = group_rows(comm, rows)
        merged, parent = quotient_rows(comm, rows, groups), groups.keys
        capacity, fixed = _check_groups(problem, rows, groups, merged.size, comm, rows.bounds[comm.rank])
        problem = replace(problem, rows=merged._replace(fixed=fixed), capacity=capacity)
    return problem, parent


def _with_groups_merged(problem: Problem, roots: np.ndarray) -> Problem:
    from hetpart_core.model.quotient import quotient_graph

    is_root = roots == np.arange(len(roots))
    parent = (np.cumsum(is_root, dtype=np.int32) - 1)[roots]
    with reading_on(problem.threads):
        merged = quotient_graph(problem.graph, parent, problem.threads)
        capacity, fixed = _check_groups(problem, problem.graph, Grouping(parent), merged.size)
        merged = merged.replace(fixed=fixed)
    previous = None if problem.previous is None else frozen(_majority(problem.previous, parent, is_root))
    return replace(
        problem, graph=merged, capacity=capacity, previous=previous, original=problem, parent=frozen(parent)
    )


def _check_groups(
    context: Context,
    vertices: Graph | Rows,
    groups: Grouping,
    sizes: np.ndarray,
    comm: Any = None,
    first: int = 0,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Returns the PUs' capacities for groups of these sizes, and the PU on which each group is fixed.

    A group that fits no PU or is fixed to two raises on all ranks. `first` is this rank's first vertex.
    """

    def first_of(members: np.ndarray) -> int:
        return int(lowest(comm, first + np.flatnonzero(members))[0])

    def first_group(faulty: np.ndarray) -> tuple[str, np.ndarray]:
        members = groups.keys == lowest(comm, groups.keys[faulty])[0]
        labels = np.empty(0) if vertices.together is None else vertices.together[members]
        return _name(lowest(comm, labels[labels > FREE], 2), first_of(members), vertices.dofs), members

    most, fixed, pus = context.capacity.max(), vertices.fixed, None
    if len(largest := -lowest(comm, -sizes[sizes > most])):
        raise DoesNotFitError(
            f"{first_group(groups.spread(sizes == largest))[0]} needs {_memory(context, largest[0])} of "
            f"memory and the largest PU holds {_memory(context, most)}"
        )
    if fixed is not None:
        pus = frozen(groups.max(fixed))
        if total(comm, np.count_nonzero(clashing := (fixed > FREE) & (fixed != groups.spread(pus)))):
            name, members = first_group(clashing)
            two = lowest(comm, fixed[members & (fixed > FREE)], 2)
            examples = (f"vertex {first_of(members & (fixed == pu))} to PU {pu}" for pu in two)
            raise InputError(f"{name} is fixed to two PUs: {' and '.join(examples)}")
    # Fractions summed in another order round differently. Half of the rounding allowance is kept for that.
    fractional = total(comm, int(not is_whole(vertices.size)))
    return frozen(context.capacity * (1 - SUMMING / 2)) if fractional else context.capacity, pus


def _majority(blocks: np.ndarray, parent: np.ndarray, is_root: np.ndarray) -> np.ndarray:
    """Returns for each group the block that holds most of its members."""
    own = blocks[is_root]
    if (own[parent] != blocks).any():
        span = int(blocks.max()) + 2
        pairs, counts = np.unique(parent.astype(np.int64) * span + blocks + 1, return_counts=True)
        pairs = pairs[np.lexsort((-counts, pairs // span))]
        own[:] = pairs[np.unique(pairs // span, return_index=True)[1]] % span - 1
    return own


def _with_room_for_fixed(
    problem: AnyProblem, vertices: Graph | Rows, most: np.ndarray, comm: Any
) -> AnyProblem:
    """Raises each PU's target and bounds to what is fixed on it, which must be within the `most` size."""
    assert vertices.fixed is not None
    members = np.flatnonzero(vertices.fixed > FREE)
    weights = np.ones(len(members)), vertices.size[members], vertices.work[members]
    by_pu = np.array([np.bincount(vertices.fixed[members], own, problem.k) for own in weights], float)
    counts, used, work = total(comm, by_pu)
    holders, whole = counts > 0, not total(comm, int(bool(len(members)) and not is_whole(vertices.work)))
    if (idle := holders & ((problem.machine.speed == 0) | (problem.memory == 0))).any():
        raise DoesNotFitError(f"vertices are fixed on PU {idle.argmax()}, which has no speed or no memory")
    if (over := used > most).any():
        pu = int(over.argmax())
        raise DoesNotFitError(
            f"what is fixed on PU {pu} needs {_memory(problem, used[pu])} of memory, "
            f"and it holds {_memory(problem, most[pu])}"
        )
    least = np.where(holders, np.maximum(work * (1 + SUMMING * (not whole)), SUMMING), 0.0)
    targets, spare = np.maximum(problem.targets, least), np.maximum(problem.targets - least, 0)
    targets -= spare * min((targets.sum() - problem.targets.sum()) / (spare.sum() or 1.0), 1 - 1e-9)
    if (short := used > problem.capacity).any():  # by the room for ghosts
        ceiling = problem.work_capacity
        ceiling = None if ceiling is None else frozen(np.where(short, least, ceiling))
        problem = replace(problem, capacity=frozen(np.maximum(problem.capacity, used)), work_capacity=ceiling)
    return replace(problem, targets=frozen(targets), limits=frozen(np.maximum(problem.limits, least)))


def _name(labels: np.ndarray, first: int, dofs: int) -> str:
    if len(labels):
        return f"group {labels[0]}" + (", with the groups that share its nodes," if len(labels) > 1 else "")
    return f"the node of rows {first} to {first + dofs - 1}" if dofs > 1 else f"vertex {first}"


def _memory(problem: Context, amount: float) -> str:
    return format_memory(amount, problem.machine.memory_kind == "bytes")
