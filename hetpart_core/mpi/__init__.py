"""Finds MPI and its launcher. Importing this package does not initialise MPI."""

from hetpart_core.mpi.availability import why_no_mpi
from hetpart_core.mpi.environment import launched_rank, started_by_launcher
from hetpart_core.mpi.world import launched_world

__all__ = ["launched_rank", "launched_world", "started_by_launcher", "why_no_mpi"]
