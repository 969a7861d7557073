"""From a graph file to a partition file on ranks, each of which sees only its share."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hetpart_core.distributed.failing import guarded, together
from hetpart_core.distributed.reading import read_rows, read_table
from hetpart_core.distributed.writing import write_blocks
from hetpart_core.io.atomic import atomic_write
from hetpart_core.io.overwriting import guarding_inputs, refuse_overwrite
from hetpart_core.model.result import FileResult, facts_of
from hetpart_core.pipeline.on_ranks import partition_distributed
from hetpart_core.pipeline.request import Request, warn_if_second_weight_is_idle
from hetpart_core.plugin.running import Launch
from hetpart_core.progress import stage
from hetpart_core.runtime.handover import delegate
from hetpart_core.runtime.job import Job
from hetpart_core.runtime.world import job_world


@guarding_inputs()
def partition_shares(comm: Any, request: Request, draft: Path | None = None) -> FileResult:
    """Read, partition and write collectively. A `draft` is written in place of the request's output."""
    reading, plugins = request.reading, request.settings["plugins"]
    with guarded(comm) as comm:
        stage(f"Reading {request.path}")
        with together(comm):  # this also has the output watched while the reader runs
            refuse_overwrite(request.output)
        keywords = {name: reading[name] for name in ("coords", "format", "work", "size", "edge_weights")}
        rows = read_rows(comm, request.path, plugins=plugins, **keywords)
        warn_if_second_weight_is_idle(rows, request.machine, reading)
        demands: dict[str, Any] = {}
        for name in (name for name in ("together", "fixed") if reading[name] is not None):
            table = read_table(comm, Path(reading[name]), rows.bounds, "lines")
            demands[name] = table[:, 0] if table.shape[1:] == (1,) else table
        with together(comm):  # each rank knows only the files that it has opened itself
            refuse_overwrite(request.output)
        result = partition_distributed(
            comm, rows, request.machine, dofs=reading["dofs"], **demands, **request.settings
        )
        stage("Measuring the partition")
        metrics = result.measure()
        stage(f"Writing {request.output}")
        write_blocks(comm, draft or request.output, result.blocks)
    return FileResult(**facts_of(result), metrics=metrics, machine=request.machine, output=request.output)


def launch_shares(request: Request, ranks: int, launch: Launch) -> FileResult:
    name = request.settings["partitioner"]
    stage(f"Running {name} on {ranks} ranks")
    with Job(ranks, launch.launcher) as job:
        # The ranks write into the job's folder, so that one that is killed leaves nothing behind.
        draft = job.folder / "blocks"
        result = delegate(job, partial(_in_job, request, ranks, draft), name, launch.timeout)
        with draft.open("rb") as blocks, atomic_write(request.output) as file:
            shutil.copyfileobj(blocks, file)
    return replace(result, machine=request.machine)


def _in_job(request: Request, ranks: int, draft: Path) -> FileResult | None:
    comm = job_world(ranks)
    result = partition_shares(comm, request, draft)
    return None if comm.rank else result
