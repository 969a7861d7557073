"""Reads Matrix Market files and SciPy's .npz."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from hetpart_core import InputError
from hetpart_core.toolkit import Text, parse_matrix_market, read_bytes, read_matrix_share, size_fault

__all__ = ["read_matrix_share", "read_mtx", "read_npz"]


def read_mtx(path: Path) -> Any:
    return parse_matrix_market(Text.read(path), exact=True)


def read_npz(path: Path) -> Any:
    data = read_bytes(path)
    if not data.startswith(b"PK"):
        raise InputError("not an archive from scipy.sparse.save_npz")
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            unpacked = sum(entry.file_size for entry in archive.zip.infolist())
            if fault := size_fault(unpacked=unpacked) or size_fault(
                int(archive["shape"].max()), unpacked // 4
            ):
                raise InputError(fault)
        matrix = sp.load_npz(io.BytesIO(data))  # which refuses pickles too
        # SciPy's compiled conversions trust the indices.
        if hasattr(matrix, "check_format"):
            if (np.diff(matrix.indptr) < 0).any():
                raise InputError("the matrix's indptr does not rise")
            matrix.check_format(full_check=True)
        return matrix.tocsr()
    except InputError:
        raise
    except Exception as error:  # zip, zlib, NumPy and SciPy each have their own
        raise InputError(f"not a matrix from scipy.sparse.save_npz: {' '.join(str(error).split())}") from None
