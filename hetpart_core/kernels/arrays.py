"""Arrays as kernels take them: read-only, and with runs of different lengths laid end to end."""

import mmap
from typing import Any

import numpy as np

HUGE_BYTES = 1 << 22  # from which NumPy asks for huge pages


def frozen(array: Any, dtype: Any = None) -> np.ndarray:
    """A contiguous read-only view; a copy only where the type or layout demands one."""
    view = np.ascontiguousarray(array, dtype)
    view = view.view() if view.flags.aligned else view.copy()
    view.flags.writeable = False
    return view


def diagonal_matrix(values: np.ndarray) -> Any:
    """SciPy has `diags_array` only from 1.11 on."""
    import scipy.sparse as sp

    return sp.dia_array((values[None], [0]), shape=(len(values),) * 2)


def offsets(counts: Any) -> np.ndarray:
    """Where each of these runs starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """`range(start, start + length)` for each start and length, joined into one array."""
    bounds = offsets(lengths)
    return np.repeat(starts - bounds[:-1], lengths) + np.arange(bounds[-1])


def rows_at(
    indptr: np.ndarray, rows: np.ndarray, kept: np.ndarray | bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the pointers of these rows, and the places of their entries. Those not `kept` are empty."""
    starts = indptr[rows].astype(np.int64)
    lengths = (indptr[rows + 1] - starts) * kept
    return offsets(lengths), ranges(starts, lengths)


def next_in_row(indptr: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Returns the value after each one in its row, and the row's first after its last. No row is empty."""
    following = np.roll(values, -1)
    following[indptr[1:] - 1] = values[indptr[:-1]]
    return following


def reserved(n: int, dtype: Any, zeros: bool = False) -> np.ndarray:
    """As `np.empty` or `np.zeros`, for scratch space of which little is used.

    NumPy would have it take up huge pages, or clear all of it.
    """
    size = n * np.dtype(dtype).itemsize
    return (
        np.frombuffer(mmap.mmap(-1, size, mmap.MAP_PRIVATE), dtype)
        if size >= HUGE_BYTES // (1 + 15 * zeros)
        else (np.zeros if zeros else np.empty)(n, dtype)
    )
