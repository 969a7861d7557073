"""Turns an error on one rank into the same error on all, or else ends the job. Nothing waits for ever."""

import contextlib
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

from hetpart_core.errors import DoesNotFitError, HetpartError, HetpartWarning, InputError, PartitionerError
from hetpart_core.plugin.registry import describe

GRACE = 3.0  # seconds for which a rank that failed waits for the others to stop as well


def _print(error: HetpartError) -> None:
    print(f"error: {error}", file=sys.stderr, flush=True)


last_words: ContextVar[Callable[[HetpartError], None]] = ContextVar("last_words", default=_print)


@contextlib.contextmanager
def together(comm: Any) -> Iterator[None]:
    """For work without messages. If it fails anywhere, every rank raises the lowest rank's error."""
    try:
        yield
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        _agree(comm, error, math.inf)
    else:
        _agree(comm, None, math.inf)


@contextlib.contextmanager
def guarded(comm: Any) -> Iterator[Any]:
    """As `together`, for work with messages, which get a communicator of their own. Only rank 0 warns.

    MPI cannot call back ranks that wait for a message from the one that failed. That one then aborts.
    """
    if not hasattr(comm, "Iallreduce") or not comm or comm.Is_inter():
        raise InputError("comm must be an mpi4py communicator that this rank belongs to")
    working, watching = comm.Dup(), comm.Dup()
    try:
        with warnings.catch_warnings():
            if comm.rank:
                warnings.simplefilter("ignore", HetpartWarning)
            yield working
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        _agree(watching, error, GRACE + math.log2(1 + comm.rank) / 2)  # staggered, so that one speaks
    else:
        _agree(watching, None, math.inf)
    finally:
        working.Free()
        watching.Free()


def _agree(comm: Any, error: BaseException | None, patience: float) -> None:
    from mpi4py import MPI

    own, lowest = np.array([comm.size if error is None else comm.rank]), np.zeros(1, int)
    request = comm.Iallreduce(own, lowest, MPI.MIN)
    if error is not None:
        deadline = time.monotonic() + patience
        while not request.Test():
            if time.monotonic() > deadline:
                last_words.get()(_portable(error, comm.rank))
                comm.Abort(_portable(error, comm.rank).exit_status)
            time.sleep(0.001)
    request.Wait()
    if lowest[0] < comm.size:
        agreed = comm.bcast(error and _portable(error, comm.rank), int(lowest[0]))
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise error
        raise agreed from error


def _portable(error: BaseException, rank: int) -> HetpartError:
    """A plugin's own kind of error might not unpickle elsewhere."""
    if isinstance(error, MemoryError):
        return DoesNotFitError(f"rank {rank} ran out of memory")
    if isinstance(error, OSError) and error.filename:
        return InputError(f"{error.filename}: {error.strerror}")
    if not isinstance(error, HetpartError):
        return PartitionerError(f"rank {rank} failed: {describe(error)}")
    return next((k for k in (InputError, DoesNotFitError) if isinstance(error, k)), PartitionerError)(
        str(error)
    )
