"""Reads Matrix Market files, SciPy's .npz and PETSc's binary files."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from hetpart_core import InputError
from hetpart_core.toolkit import (
    MAX_UNLISTED,
    Text,
    parse_matrix_market,
    read_bytes,
    read_matrix_share,
    size_fault,
)
from hetpart_formats.records import Stream

__all__ = ["read_matrix_share", "read_mtx", "read_npz", "read_petsc"]

_PREFIXES = ("adj_", "adj_matrix.")
_VECTOR, _MATRIX = 1211214, 1211216


def read_mtx(path: Path) -> Any:
    return parse_matrix_market(Text.read(path), exact=True)


def read_npz(path: Path) -> Any:
    """What `save_npz` writes, or the adjacency matrix among the arrays of a citation network."""
    data = read_bytes(path)
    if not data.startswith(b"PK"):
        raise InputError("not an archive from scipy.sparse.save_npz")
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            prefix = next((own for own in _PREFIXES if f"{own}shape" in archive), "")
            unpacked = sum(own.file_size for own in archive.zip.infolist() if own.filename.startswith(prefix))
            if fault := size_fault(unpacked=unpacked, packed=len(data), values=MAX_UNLISTED) or size_fault(
                int(archive[f"{prefix}shape"].max()), unpacked // 4
            ):
                raise InputError(fault)
            if prefix:
                values, indices, indptr, shape = (
                    archive[prefix + own] for own in ("data", "indices", "indptr", "shape")
                )
                return _checked(sp.csr_array((values, indices, indptr), tuple(shape)))
        return _checked(sp.load_npz(io.BytesIO(data)))  # which refuses pickles too
    except InputError:
        raise
    except Exception as error:  # zip, zlib, NumPy and SciPy each have their own
        raise InputError(f"not a matrix from scipy.sparse.save_npz: {' '.join(str(error).split())}") from None


def _checked(matrix: Any) -> Any:
    """SciPy's compiled conversions trust the indices."""
    if hasattr(matrix, "check_format"):
        if (np.diff(matrix.indptr) < 0).any():
            raise InputError("the matrix's indptr does not rise")
        matrix.check_format(full_check=True)
    return matrix.tocsr()


def read_petsc(path: Path) -> Any:
    """The first matrix that `MatView` has written. The file does not state the size of its numbers."""
    stream = Stream(data := read_bytes(path))
    index = ">i8" if data.startswith(bytes(4)) else ">i4"
    marks = [b"", *(np.array(own, index).tobytes() for own in range(_VECTOR - 3, _VECTOR + 30))]

    def scalars(count: int) -> np.ndarray:
        """Of the size after which the file ends, or another object starts."""
        ends = {own: stream.place + count * np.dtype(own).itemsize for own in (">f8", ">c16", ">f4", ">c8")}
        fitting = (
            own for own, end in ends.items() if end <= len(data) and data[end : end + len(marks[1])] in marks
        )
        return stream.take(next(fitting, ">f8"), count, "the values")

    while (kind := stream.count(index, "the class")) == _VECTOR:
        scalars(stream.count(index, "a vector's length"))
        if not stream.left:
            break
    if kind != _MATRIX:
        raise InputError("this is no matrix in PETSc's binary format")
    height, width = stream.count(index, "the height"), stream.count(index, "the width")
    if fault := size_fault(max(height, width), len(data) // 4):
        raise InputError(fault)
    if (entries := int(stream.take(index, 1, "the entries")[0])) == -1:
        return sp.csr_array(scalars(height * width).reshape(height, width))
    lengths, columns = stream.take(index, height, "the rows"), stream.take(index, entries, "the columns")
    if lengths.min(initial=0) < 0 or lengths.max(initial=0) > entries or lengths.sum() != entries:
        raise InputError(f"the rows do not hold the {entries:,} entries that are promised")
    if columns.min(initial=0) < 0 or columns.max(initial=-1) >= width:
        raise InputError(f"an entry lies outside the {width:,} columns")
    return sp.csr_array((scalars(entries), columns, np.append(0, np.cumsum(lengths))), (height, width))
