"""Writes a graph in the binary ParHIP format, because KaMinPar loads graphs from files only."""

from typing import IO, Any

import numpy as np

from hetpart_core import Graph

HEADER_BYTES = 24
NO_EDGE_WEIGHTS = 0b1
NARROW_IDS = 0b1000  # neighbours have 32 bits; offsets always have 64
NARROW_WEIGHTS = 0b110000


def write_parhip(file: IO[bytes], graph: Graph, work: np.ndarray, edge_weights: np.ndarray | None) -> None:
    """The weights are 32-bit or 64-bit integers, both of one kind."""
    version = NARROW_IDS
    version |= NO_EDGE_WEIGHTS if edge_weights is None else 0
    version |= NARROW_WEIGHTS if work.itemsize == 4 else 0
    header = np.array([version, graph.n, len(graph.indices)], np.uint64)
    # A row's offset is the byte of the file at which its neighbours begin.
    offsets = HEADER_BYTES + graph.indptr.nbytes + graph.indices.itemsize * graph.indptr
    arrays: tuple[Any, ...] = (header, offsets, graph.indices, work, edge_weights)
    file.writelines(array.data for array in arrays if array is not None)
    file.flush()
