"""Fits weights to the integers of an outside library, so that no sum of them wraps round."""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import PartitionerError

# Libraries double sums and multiply them by tolerances, and some hold them in floats.
MOST = {4: 2**29, 8: 2**52}
# Fractions need no finer steps than this. Some refiners keep a bucket for each possible gain.
STEPS_PER_WEIGHT = 2**12


class Scaled(NamedTuple):
    values: np.ndarray
    factor: float  # what the weights were multiplied by; 1 when they pass unchanged


def scaled(weights: np.ndarray, dtype: Any, *, least: int = 0, comm: Any = None) -> Scaled:
    """Integers of at least `least`, in proportion to the weights, whose sum is safe in `dtype`.

    With an mpi4py `comm` the call is collective, and the ranks' weights count as one array.
    """
    own = np.array([weights.sum(), len(weights), np.count_nonzero(weights != np.floor(weights))], float)
    total, count, fractions = own if comm is None else np.sum(comm.allgather(own), axis=0)
    most = MOST[np.dtype(dtype).itemsize]
    if not fractions and total + least * count <= most:
        return Scaled(np.maximum(weights, least).astype(dtype), 1.0)
    room = min(most - count, STEPS_PER_WEIGHT * count)  # rounding adds up to 1 to each
    if room < count:
        raise PartitionerError(
            f"{count:,.0f} weights cannot be summed in the library's {8 * np.dtype(dtype).itemsize}-bit "
            "integers; use a 64-bit build or another partitioner"
        )
    values = np.rint(weights / (total or 1) * room)
    return Scaled(np.maximum(values, least).astype(dtype), float(room) / float(total or 1))


def check_countable(vertices: int, entries: int, dtype: Any) -> None:
    """Refuse a graph whose vertices or adjacency entries cannot be numbered in `dtype`."""
    if max(vertices, entries) >= np.iinfo(dtype).max:
        raise PartitionerError(
            f"a graph of {vertices:,} vertices and {entries // 2:,} edges is too large for the library's "
            f"{np.iinfo(dtype).bits}-bit integers; use a 64-bit build or another partitioner"
        )
