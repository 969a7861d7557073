"""How a build of METIS lays out its arguments. Builds of all widths have the same symbols."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

OK = 1
OPTIONS = 40


class Widths(NamedTuple):
    index_bits: int
    real_bits: int
    metis_version: str  # "5.1" for 5.1.0 and earlier, after which the places of most options moved up by one

    @property
    def integer(self) -> np.dtype:
        return np.dtype(f"i{self.index_bits // 8}")

    @property
    def real(self) -> np.dtype:
        return np.dtype(f"f{self.real_bits // 8}")


def widths_of(path: str) -> Widths | None:
    """Ask a library by small calls that are safe at any width. Return None if its answers leave a doubt."""
    try:
        library = ctypes.CDLL(path)
        set_defaults, partition = library.METIS_SetDefaultOptions, library.METIS_PartGraphRecursive
    except (OSError, AttributeError):
        return None
    filled = np.zeros(16 * OPTIONS, np.uint8)
    set_defaults(ctypes.c_void_p(filled.ctypes.data))
    if (bits := 8 * np.count_nonzero(filled) / OPTIONS) not in (32, 64):
        return None
    index = f"i{int(bits) // 8}"

    def lowest_part(shares: np.ndarray, first: int, flag: int | None = None) -> int | None:
        """Split two vertices without edges."""
        options, parts, scalars = (
            np.full(OPTIONS, -1, index),
            np.zeros(2, index),
            np.array([[2], [1], [2], [0]], index),
        )
        options[[] if flag is None else flag] = 1
        rows = np.full(3, first, index), np.full(2, first, index)
        arrays = *scalars[:2], *rows, None, None, None, scalars[2], shares, None, options, scalars[3], parts
        with _silenced():
            status = partition(*(own if own is None else ctypes.c_void_p(own.ctypes.data) for own in arrays))
        return int(parts.min()) if status == OK else None

    # Two halves of one width do not sum to one when they are read in the other.
    halves = {32: np.array([0.5, 0.5, 0, 0], np.float32), 64: np.array([0.5, 0.5])}
    reals = [real for real, shares in halves.items() if lowest_part(shares, 0) is not None]
    if len(reals) != 1:
        return None
    # In 5.1.0 the option at place 17 has the parts numbered from 1. Later it is the tolerance.
    return Widths(int(bits), reals[0], "5.1" if lowest_part(halves[reals[0]], 1, 17) == 1 else "5.2")


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """METIS prints what is wrong with a call."""
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)
