"""Turns an error on one rank into the same error on all, or else ends the job. Nothing waits for ever."""

import contextlib
import math
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from hetpart_core.errors import (
    DoesNotFitError,
    HetpartError,
    HetpartWarning,
    InputError,
    PartitionerError,
    portable,
)
from hetpart_core.plugin.registry import describe
from hetpart_core.runtime.world import abort, check_comm, reduction

GRACE = 3.0  # seconds for which a rank that failed waits for the others to stop as well


@contextlib.contextmanager
def together(comm: Any, *, idle: bool = False) -> Iterator[None]:
    """Runs a block that sends no messages. If it fails anywhere, all ranks raise the lowest rank's error.

    With `idle`, ranks that are done sleep, and leave their cores to one that works on for long.
    """
    try:
        yield
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        _agree(comm, error, math.inf)
    else:
        _agree(comm, None, math.inf, idle)


@contextlib.contextmanager
def on_first_rank(comm: Any) -> Iterator[bool]:
    """Yields whether this is rank 0 or `comm` is None. Other ranks sleep, and then raise rank 0's error."""
    if comm is not None:
        check_comm(comm)
    with contextlib.nullcontext() if comm is None else together(comm, idle=True):
        yield comm is None or comm.rank == 0


@contextlib.contextmanager
def guarded(comm: Any) -> Iterator[Any]:
    """Yields a duplicate communicator for a block whose errors all ranks raise. Only rank 0 warns.

    If other ranks keep waiting for a message from the one that failed, it aborts the job.
    """
    check_comm(comm)
    working, watching = comm.Dup(), comm.Dup()
    try:
        with warnings.catch_warnings():
            if comm.rank:
                warnings.simplefilter("ignore", HetpartWarning)
            yield working
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        _agree(watching, error, GRACE + math.log2(1 + comm.rank) / 2)  # only one rank gets to abort
    else:
        _agree(watching, None, math.inf)
    finally:
        working.Free()
        watching.Free()


def _agree(comm: Any, error: BaseException | None, patience: float, idle: bool = False) -> None:
    own, lowest = np.array([comm.size if error is None else comm.rank]), np.zeros(1, int)
    request = comm.Iallreduce(own, lowest, reduction(comm, "MIN"))
    deadline = time.monotonic() + patience
    while (error is not None or idle) and not request.Test():
        if error is not None and time.monotonic() > deadline:
            abort(comm, _portable(error, comm.rank))
        time.sleep(0.001)
    request.Wait()
    if lowest[0] < comm.size:
        agreed = comm.bcast(error and _portable(error, comm.rank), int(lowest[0]))
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise error
        raise agreed from error


def _portable(error: BaseException, rank: int) -> HetpartError:
    """Converts any exception to a `HetpartError` that can be sent to other ranks."""
    if isinstance(error, MemoryError):
        return DoesNotFitError(f"rank {rank} ran out of memory")
    if isinstance(error, OSError) and error.filename:
        return InputError(f"{error.filename}: {error.strerror}")
    if not isinstance(error, HetpartError):
        return PartitionerError(f"rank {rank} failed: {describe(error)}")
    return portable(error)
