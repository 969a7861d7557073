"""The communicator of all the ranks that were started together with this process."""

import importlib
import sys
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from hetpart_core.errors import HetpartError, InputError, PartitionerError
from hetpart_core.runtime.availability import why_no_mpi
from hetpart_core.runtime.environment import launched_alone, own_rank

# Where a rank that aborts leaves its reason, if not on standard error.
last_words: ContextVar[Callable[[HetpartError], None]] = ContextVar("last_words")


def launched_world() -> Any:
    """Return COMM_WORLD if this process is a launcher's rank, else None. A single task needs no MPI."""
    if (rank := own_rank()) is None:
        return None
    if reason := why_no_mpi():
        if launched_alone():
            return None
        raise PartitionerError(f"MPI is unavailable: {reason}")
    from mpi4py import MPI

    if rank >= MPI.COMM_WORLD.size:
        raise _wrong_launcher(f"this is rank {rank}")
    return MPI.COMM_WORLD


def job_world(ranks: int) -> Any:
    """In a job that hetpart has started with so many ranks."""
    from mpi4py import MPI

    if MPI.COMM_WORLD.size != ranks:
        raise _wrong_launcher(f"{ranks} ranks were asked for")
    return MPI.COMM_WORLD


def check_comm(comm: Any) -> None:
    if not hasattr(comm, "Iallreduce") or not comm or comm.Is_inter():
        raise InputError("comm must be an mpi4py communicator that this rank belongs to")


def reduction(comm: Any, name: str) -> Any:
    """Return MPI's operation of this name. A communicator that is not mpi4py's brings its own."""
    return getattr(comm if hasattr(comm, name) else importlib.import_module("mpi4py.MPI"), name)


def abort(comm: Any, error: HetpartError) -> None:
    """End all ranks, because the others may be waiting for this one."""
    if report := last_words.get(None):
        report(error)
    else:
        print(f"error: {error}", file=sys.stderr, flush=True)
    comm.Abort(error.exit_status)


def _wrong_launcher(expected: str) -> PartitionerError:
    from mpi4py import MPI

    return PartitionerError(
        f"{expected}, but MPI sees {MPI.COMM_WORLD.size}; "
        f"use the launcher of {MPI.get_vendor()[0]}, which mpi4py loads"
    )
