"""Takes each rank's sample: its speed in an SpMV that all run at once, its memory and its network."""

import socket
import time
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.memory import free_memory
from hetpart_core.machines.pingpong import Network, time_network


class Sample(NamedTuple):
    host: str
    speed: float  # millions of nonzeros a second
    memory: int | None  # bytes that the ranks of this host can still get
    within: Network | None = None  # to a rank on its host, if it has timed one
    between: Network | None = None  # to a rank on another host


def probe(comm: Any, request: tuple[float, int]) -> list[Sample]:
    """Time all ranks together for the seconds and rows that rank 0 requests, and return their samples."""
    import scipy.sparse as sp

    def together() -> None:
        if comm is not None:
            comm.Barrier()

    seconds, rows = request if comm is None else comm.bcast(request)
    memory = free_memory()
    together()  # nobody allocates before all have looked
    side = max(2, int(rows**0.5))
    stencil = np.repeat([[-1.0], [-1.0], [4.0], [-1.0], [-1.0]], rows, axis=1)
    matrix = sp.dia_array((stencil, [-side, -1, 0, 1, side]), shape=(rows, rows))
    matrix, vector = matrix.tocsr(), np.ones(rows)
    matrix @ vector
    together()
    start, products = time.perf_counter(), 0
    while not products or time.perf_counter() - start < seconds:
        matrix @ vector
        products += 1
    speed = products * matrix.nnz / (time.perf_counter() - start) / 1e6
    host = socket.gethostname()
    if comm is None:
        return [Sample(host, speed, memory)]
    return comm.allgather(Sample(host, speed, memory, *time_network(comm, comm.allgather(host), seconds / 8)))
