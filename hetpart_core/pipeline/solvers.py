"""Partitions the rows that a running solver holds, for the solver's own ranks."""

from typing import Any

import numpy as np

from hetpart_core.errors import InputError, suggest, warn
from hetpart_core.model.keywords import specs_of, within
from hetpart_core.model.metrics import Metrics
from hetpart_core.model.options import OPTIONS, DistributedOptions, PartitionOptions, PatternOptions, Settings

_BY_ROW = ("coords", "work", "size", "edge_weights")  # what `make_rows` takes
_OF_FILES = ("nodal", "shared_points", "columns")
_DEMANDS = ("together", "fixed", "phases")


def partition_for_ranks(
    comm: Any, rows: Any, machine: Any, k: int | None = None, /, **options: Any
) -> tuple[np.ndarray, Metrics]:
    """Return the new rank of each of this rank's `rows`, and the metrics of the whole partition.

    The call is collective. `rows` is what `make_rows` takes, and `machine` has a PU for each rank. The
    `options` are those of `partition`, with arrays for this rank's rows. What cannot run distributed runs on
    rank 0, with a warning. `k` is the number of ranks that are to get rows, if not the size of `comm`.
    """
    from hetpart_core.distributed.failing import guarded, on_first_rank
    from hetpart_core.distributed.gathering import gathered, to_first_rank
    from hetpart_core.distributed.intake import make_rows
    from hetpart_core.machines import read_machine
    from hetpart_core.pipeline.local import partition
    from hetpart_core.pipeline.on_ranks import partition_distributed
    from hetpart_core.workloads import settings_of

    options = {name: value for name, value in options.items() if value is not None}
    with guarded(comm) as comm:
        by_row = {name: options.pop(name, None) for name in _BY_ROW}
        demands = {name: options.pop(name, None) for name in _DEMANDS}
        options = comm.bcast({"partitioner": OPTIONS["partitioner"].default} | options)
        has_phases = any(comm.allgather(demands["phases"] is not None))
        reason = None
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
                reason = _why_gathered(settings_of(options), has_phases)
        machine, options, reason = comm.bcast((machine, options, reason))
        pattern = {name: options.pop(name, False) for name in specs_of(PatternOptions)}
        rows = make_rows(comm, rows, **by_row, **pattern)
        if not reason:
            result = partition_distributed(
                comm, rows, machine, **demands, **within(DistributedOptions, options)
            )
            return result.blocks, result.measure()
        if comm.size > 1:
            warn(f"{reason}, so rank 0 gathers the whole graph")
        plan = to_first_rank(comm, rows)
        graph, blocks, metrics = gathered(plan, rows, demands), np.empty(0, np.int32), None
        with on_first_rank(comm) as first:
            if first:
                whole = partition(graph, machine, **options)
                blocks, metrics = whole.blocks, whole.metrics
        return plan.reply(blocks), comm.bcast(metrics)


def _why_gathered(settings: Settings, has_phases: bool) -> str | None:
    from hetpart_core.pipeline.local import load_chain
    from hetpart_core.plugin.chain import why_not_distributed

    if reason := why_not_distributed(*load_chain(settings)):
        return reason.partition(";")[0]
    whole = ["phases"] * has_phases + [name for name in ("connected", "timeout") if getattr(settings, name)]
    whole += ["the objective volume"] * (settings.objective == "volume")
    return f"{whole[0]} cannot run distributed" if whole else None
