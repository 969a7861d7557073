"""Balances a mesh's shared points along with its cells, where choosing their owners is not enough.

That is so where some regions have more points for each cell than others, as hexahedra have beside tetrahedra.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hetpart_core.errors import DoesNotFitError, HetpartWarning, warn
from hetpart_core.model.options import Settings
from hetpart_core.model.problem import Problem, make_problem
from hetpart_core.model.result import Result


def with_even_points(result: Result, run: Callable[[Problem], Result], settings: Settings) -> Result:
    """Returns the result, or a better one for which each cell's share of its points was a phase."""
    problem, graph = result.problem, result.problem.graph
    if graph.nets is None or graph.nets.kind != "mesh" or problem.objective == "time" or not _excess(result):
        return result
    if settings.repair:
        nets, cells = graph.nets, np.repeat(np.arange(graph.n), np.diff(graph.nets.indptr))
        points = np.bincount(cells, 1 / np.diff(nets.pins[0])[nets.indices], graph.n)
        phases = np.column_stack([graph.work if graph.phases is None else graph.phases, points])
        try:
            with warnings.catch_warnings(action="ignore", category=HetpartWarning):  # they have been given
                both = graph.replace(phases=phases, size=graph.size)
                terms = make_problem(both, problem.machine, settings, problem.threads, problem.ranks)
            second = run(replace(terms, previous=problem.previous, migration_cost=problem.migration_cost))
        except DoesNotFitError:
            pass
        else:
            second = replace(second, problem=problem, seconds=result.seconds + second.seconds)
            result = min(result, second, key=_faults)
    if _excess(result):
        warn(f"a PU owns {result.metrics.point_balance:.3f} times its share of the points")
    return result


def _excess(result: Result) -> int:
    """Returns the points that PUs own beyond their shares and the tolerance."""
    owned, targets = result.metrics.owned, result.metrics.targets
    most = np.ceil((1 + result.problem.eps) * owned.sum() * targets / targets.sum())
    return int(np.maximum(owned - most, 0).sum())


def _faults(result: Result) -> tuple[int, int, int]:
    return result.metrics.over_memory, result.metrics.over_limit, _excess(result)
