"""Checks the rows that each rank brings, before any kernel trusts them."""

import sys
from typing import Any

import numpy as np

from hetpart_core.distributed.failing import guarded, together
from hetpart_core.distributed.halo import checked_bounds
from hetpart_core.distributed.messages import greatest
from hetpart_core.errors import InputError
from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.arrays import checked_weights
from hetpart_core.model.constraints import FREE, checked_dofs, checked_labels
from hetpart_core.model.graph import check_rows, checked_coords, without_flat_axis
from hetpart_core.model.rows import Rows

MOST_PER_RANK = 2**31 - 1  # rows and entries together: local numbers have 32 bits


def make_rows(
    comm: Any, rows: Any, *, coords: Any = None, work: Any = None, size: Any = None, edge_weights: Any = None
) -> Rows:
    """Check this rank's rows, make the pattern symmetric and drop its diagonal. It is collective.

    Rank 0 has the first rows, rank 1 the next, and so on. A rank without rows may leave out what others give.

    Args:
        comm: An mpi4py communicator.
        rows: A SciPy sparse matrix of this rank's rows, or `(indptr, indices)`. Columns are global numbers.
        coords, work, size: As for `Graph`, for this rank's rows.
        edge_weights: One number for each entry, or True for the magnitudes of the matrix's entries.

    Returns:
        The `rows` of a `DistributedProblem`.

    Raises:
        InputError: The input of some rank is wrong. All ranks raise it.

    Example:
        >>> from mpi4py import MPI
        >>> hp.make_rows(MPI.COMM_SELF, ([0, 1, 1], [1])).indices.tolist()
        [1, 0]
    """
    from hetpart_core.distributed.symmetry import simplified

    with guarded(comm) as comm:
        with together(comm):
            indptr, indices, values = local_csr(rows, comm.rank)
            if edge_weights is True:
                if values is None:
                    raise InputError("edge_weights=True needs a matrix; give an array beside the indices")
                edge_weights = np.abs(values)
        bounds = checked_bounds(comm, len(indptr) - 1, indices)
        edge_weights = None if edge_weights is False else edge_weights
        weights = _weights(comm, edge_weights, len(indices), "the edge weight", "entry")
        (indptr, indices, weights), mended = simplified(comm, bounds, (indptr, indices, weights))
        weights = None if weights is None else frozen(weights)
        ones = frozen(np.ones(len(indptr) - 1))
        plain = Rows(frozen(bounds), frozen(indptr), frozen(indices), weights, ones, ones, None, mended)
        return with_vertex_data(comm, plain, coords=coords, work=work, size=size)


def with_vertex_data(
    comm: Any, rows: Rows, *, coords: Any = None, work: Any = None, size: Any = None
) -> Rows:
    """Returns the same edges with other vertex data. A size that was never given follows the work."""
    work, size = (
        _weights(comm, w, rows.n, f"the {name}", "row") for w, name in ((work, "work"), (size, "size"))
    )
    work = rows.work if work is None else work
    if size is None:
        size = work if rows.size is rows.work else rows.size
    coords = _coords(comm, coords, rows.n)
    return rows._replace(work=work, size=size, coords=rows.coords if coords is None else coords)


def with_demands(comm: Any, rows: Rows, together: Any, fixed: Any, dofs: int | None) -> Rows:
    """Returns the rows with these constraints. `together` and `fixed` label this rank's rows."""
    rows = rows if dofs is None else rows._replace(dofs=checked_dofs(dofs, int(rows.bounds[-1])))
    together, fixed = (
        _labels(comm, own, rows.n, name) for own, name in ((together, "together"), (fixed, "fixed"))
    )
    return rows._replace(
        together=rows.together if together is None else together, fixed=rows.fixed if fixed is None else fixed
    )


def _labels(comm: Any, values: Any, n: int, what: str) -> np.ndarray | None:
    if not is_given(comm, values, n, what):
        return None
    with together(comm):
        labels = checked_labels([] if values is None else values, n, f"rank {comm.rank}: {what}")
    if not greatest(comm, int(labels is not None)):
        return None
    return frozen(np.full(n, FREE)) if labels is None else labels


def local_csr(rows: Any, rank: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Returns one rank's checked row pointers and columns as int64, and its values if it has any."""
    sparse, values = sys.modules.get("scipy.sparse"), None
    if sparse and sparse.issparse(rows) and rows.ndim == 2:
        matrix = rows.tocsr()
        rows = matrix.indptr, matrix.indices[: matrix.nnz], matrix.data[: matrix.nnz]
    if not isinstance(rows, tuple | list) or len(rows) not in (2, 3):
        raise InputError(f"rank {rank}: expected a SciPy sparse matrix or (indptr, indices)")
    indptr, indices = np.asarray(rows[0]), np.asarray(rows[1])
    check_rows(indptr, indices, f"rank {rank}: ")
    if len(rows) == 3 and (values := np.asarray(rows[2])).shape[:1] != indices.shape:
        raise InputError(
            f"rank {rank}: the values have shape {np.shape(rows[2])}, for {len(indices)} indices"
        )
    check_share(len(indptr) - 1, len(indices), rank)
    return np.ascontiguousarray(indptr, np.int64), np.ascontiguousarray(indices, np.int64), values


def check_share(rows: int, entries: int, rank: int) -> None:
    if rows + entries > MOST_PER_RANK:
        raise InputError(f"rank {rank} would hold over {MOST_PER_RANK:,} rows and entries; use more ranks")


def is_given(comm: Any, values: Any, count: int, what: str) -> bool:
    """Returns whether any rank gives the values, and raises if another lacks them for its `count` items."""
    given, lacking = greatest(comm, [int(values is not None), comm.rank if values is None and count else -1])
    if given and lacking >= 0:
        raise InputError(f"rank {lacking} lacks {what} that other ranks give")
    return bool(given)


def _weights(comm: Any, values: Any, count: int, what: str, owner: str) -> np.ndarray | None:
    if not is_given(comm, values, count, what):
        return None
    with together(comm):
        return checked_weights([] if values is None else values, count, f"rank {comm.rank}: {what}", owner)


def _coords(comm: Any, values: Any, n: int) -> np.ndarray | None:
    if not is_given(comm, values, n, "the coordinates"):
        return None
    with together(comm):
        coords = checked_coords([] if values is None else values, n, where=f"rank {comm.rank}: ")
    most, least = greatest(comm, [coords.shape[1], -coords.shape[1]] if n else [0, -3])
    if most != -least:
        raise InputError(f"some ranks give {-least} coordinates for a vertex, and others {most}")
    coords = coords.reshape(n, most)
    return without_flat_axis(coords, np.equal(*bounding_box(comm, coords)) if most == 3 else ())


def bounding_box(comm: Any, coords: np.ndarray) -> np.ndarray:
    """Returns the lowest and the highest corner of the box around the points of all ranks."""
    own = [[-axis.min(initial=np.inf) for axis in coords.T], [axis.max(initial=-np.inf) for axis in coords.T]]
    return greatest(comm, own) * [[-1], [1]]
