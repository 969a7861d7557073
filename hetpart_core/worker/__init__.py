"""Runs code in processes of its own, alone or on MPI ranks, and leaves nothing behind."""

from hetpart_core.worker.job import Job, WorkerError, WorkerTimeoutError

__all__ = ["Job", "WorkerError", "WorkerTimeoutError"]
