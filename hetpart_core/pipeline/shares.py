"""From a graph file to a partition file on ranks, each of which sees only its share."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hetpart_core.distributed.failing import guarded, together
from hetpart_core.distributed.reading import read_column, read_rows
from hetpart_core.distributed.writing import write_blocks
from hetpart_core.io.atomic import atomic_write
from hetpart_core.io.overwriting import guarding_inputs, refuse_overwrite
from hetpart_core.io.partition_output import owners_path
from hetpart_core.model.keywords import outside, within
from hetpart_core.model.nets import has_free_owners
from hetpart_core.model.options import DistributedOptions, FileOptions, Settings
from hetpart_core.model.result import FileResult, Written, facts_of
from hetpart_core.pipeline.on_ranks import partition_distributed
from hetpart_core.pipeline.request import Request, vertex_files, warn_if_second_weight_is_idle
from hetpart_core.progress import stage
from hetpart_core.runtime.handover import delegate
from hetpart_core.runtime.job import Job
from hetpart_core.runtime.world import job_world

_READ_WITH_ROWS = ("coords", "format", "work", "size", "edge_weights", "plugins", "hypergraph", "symmetric")


@guarding_inputs()
def partition_shares(comm: Any, request: Request, draft: Path | None = None) -> FileResult:
    """Read, partition and write collectively. A `draft` is written in place of the request's output."""
    settings = Settings(**request.keywords)
    keywords = within(DistributedOptions, outside(FileOptions, request.keywords))
    keywords.update(partitioner=settings.partitioner, dofs=settings.dofs, threads=settings.threads or 1)
    with guarded(comm) as comm:
        stage(f"Reading {request.path}")
        with together(comm):  # this also has the output watched while the reader runs
            refuse_overwrite(request.output)
        rows = read_rows(comm, request.path, **{name: getattr(settings, name) for name in _READ_WITH_ROWS})
        warn_if_second_weight_is_idle(rows, request.machine, settings)
        for name, path in vertex_files(settings).items():
            if name not in _READ_WITH_ROWS:
                keywords[name] = read_column(comm, path, rows.bounds)
        with together(comm):  # each rank knows only the files that it has opened itself
            refuse_overwrite(request.output)
            if (
                beside := owners_path(request.output, "metis", not comm.rank)
                if has_free_owners(rows)
                else None
            ):
                refuse_overwrite(beside)
        beside = comm.bcast(beside)
        result = partition_distributed(comm, rows, request.machine, **keywords)
        stage("Measuring the partition")
        metrics = result.measure()
        stage(f"Writing {request.output}")
        write_blocks(comm, draft or request.output, result.blocks)
        if beside:
            write_blocks(comm, draft.with_name("owners") if draft else beside, result.owners)
    written = Written(request.output, beside)._asdict()
    return FileResult(**facts_of(result), metrics=metrics, machine=request.machine, **written)


def launch_shares(request: Request) -> FileResult:
    """Start the request's ranks, and have them run `partition_shares`."""
    settings = Settings(**request.keywords)
    name, ranks = settings.partitioner, settings.ranks
    stage(f"Running {name} on {ranks} ranks")
    with Job(ranks, settings.launcher) as job:
        # The ranks write into the job's folder, so that one that is killed leaves nothing behind.
        draft = job.folder / "blocks"
        result = delegate(job, partial(_in_job, request, ranks, draft), name, settings.timeout)
        for source, path in ((draft, request.output), (draft.with_name("owners"), result.owners_output)):
            if path:
                with source.open("rb") as numbers, atomic_write(path) as file:
                    shutil.copyfileobj(numbers, file)
    return replace(result, machine=request.machine)


def _in_job(request: Request, ranks: int, draft: Path) -> FileResult | None:
    comm = job_world(ranks)
    result = partition_shares(comm, request, draft)
    return None if comm.rank else result
