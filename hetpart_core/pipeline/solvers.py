"""Partitions the rows that a running solver holds, for the solver's own ranks."""

from dataclasses import replace
from typing import Any

import numpy as np

from hetpart_core.errors import InputError, suggest, warn
from hetpart_core.model.graph import Graph
from hetpart_core.model.halo import AnyProblem
from hetpart_core.model.keywords import specs_of, within
from hetpart_core.model.machine import Machine
from hetpart_core.model.metrics import Metrics
from hetpart_core.model.options import PartitionOptions, PatternOptions, Settings
from hetpart_core.model.result import Result
from hetpart_core.model.rows import Rows
from hetpart_core.plugin.chain import why_not_distributed

_BY_ROW = ("coords", "work", "size", "edge_weights")  # what `make_rows` takes
_OF_FILES = ("nodal", "shared_points", "columns")


def partition_for_ranks(
    comm: Any, rows: Any, machine: Any, k: int | None = None, /, **options: Any
) -> tuple[np.ndarray, Metrics]:
    """Return the new rank of each of this rank's `rows`, and the metrics of the whole partition.

    The call is collective. `rows` is what `make_rows` takes, and `machine` has a PU for each rank. The
    `options` are those of `partition`, with arrays for this rank's rows. What cannot run distributed runs on
    rank 0, with a warning. `k` is the number of ranks that are to get rows, if not the size of `comm`.
    """
    from hetpart_core.distributed.failing import guarded, on_first_rank, together
    from hetpart_core.distributed.intake import make_rows, with_demands, with_phases
    from hetpart_core.machines import read_machine
    from hetpart_core.workloads import settings_of

    options = {name: value for name, value in options.items() if value is not None}
    with guarded(comm) as comm:
        by_row = {name: options.pop(name, None) for name in _BY_ROW}
        labels, fixed, phases = (options.pop(name, None) for name in ("together", "fixed", "phases"))
        settings = None
        with on_first_rank(comm) as first:
            if first:
                machine = read_machine(machine)
                if machine.k != (k or comm.size):
                    raise InputError(
                        f"the machine has {machine.k:,} PUs, but there are {k or comm.size:,} ranks"
                    )
                known = [name for name in specs_of(PartitionOptions) if name not in _OF_FILES]
                for name in (name for name in options if name not in known):
                    raise InputError(f"there is no option '{name}'; {suggest(name, known)}")
                settings = vars(settings_of(options))
        machine, state = comm.bcast((machine, settings))
        vars(shared := Settings()).update(state)
        with together(comm):
            if phases is not None and by_row["work"] is not None:
                raise InputError("give work or phases, not both: the phases are the work")
        rows = make_rows(comm, rows, **by_row, **within(PatternOptions, state))
        rows = with_demands(comm, with_phases(comm, rows, phases), labels, fixed, shared.dofs)
        return partition_held(comm, rows, machine, shared)


def partition_held(
    comm: Any,
    rows: Rows,
    machine: Machine,
    settings: Settings,
    old: tuple[np.ndarray, np.ndarray] | None = None,
    obstacle: str | None = None,
) -> tuple[np.ndarray, Metrics]:
    """Partition checked rows where they lie, or else on rank 0. All ranks bring the same settings.

    `old` has the PU that each row is on, and what moving it costs. An `obstacle` is the caller's own reason
    to gather the graph.
    """
    from hetpart_core.distributed.failing import together
    from hetpart_core.distributed.gathering import decided_on_first_rank
    from hetpart_core.distributed.problem import make_problem_on_ranks
    from hetpart_core.model.problem import make_problem
    from hetpart_core.pipeline.local import load_chain, run_chain, thread_count
    from hetpart_core.pipeline.on_ranks import run_chain_on_ranks

    def from_old(problem: AnyProblem, *arrays: np.ndarray) -> AnyProblem:
        if not arrays:
            return problem
        return replace(
            problem, previous=arrays[0], migration_sizes=arrays[1], migration_cost=settings.migration_cost
        )

    def decide(graph: Graph, *arrays: np.ndarray) -> np.ndarray:
        problem = make_problem(graph, machine, settings, thread_count(settings.threads), settings.ranks)
        results.append(run_chain(chain, from_old(problem, *arrays), registry, settings))
        return results[0].blocks

    with together(comm):
        chain, registry = load_chain(settings)
        reason = obstacle or _why_gathered(settings, why_not_distributed(chain, registry))
        if not (reason and comm.rank):
            chain.check_available()
    if not reason:
        problem = make_problem_on_ranks(comm, rows, machine, settings, settings.threads or 1)
        result = run_chain_on_ranks(chain, from_old(problem, *old or ()), registry, settings.repair)
        return result.blocks, result.measure()
    if comm.size > 1:
        warn(f"{reason}, so rank 0 gathers the whole graph")
    results: list[Result] = []
    blocks = decided_on_first_rank(comm, rows, decide, *old or ())
    return blocks, comm.bcast(results[0].metrics if results else None)


def _why_gathered(settings: Settings, refusal: str | None) -> str | None:
    if refusal:
        return refusal.partition(";")[0]
    whole = [name for name in ("connected", "timeout") if getattr(settings, name)]
    whole += ["the objective volume"] * (settings.objective == "volume")
    return f"{whole[0]} cannot run distributed" if whole else None
