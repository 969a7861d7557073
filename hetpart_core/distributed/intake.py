"""Checks the rows that each rank brings, before any kernel trusts them."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from hetpart_core.distributed.failing import guarded, together
from hetpart_core.distributed.halo import checked_bounds
from hetpart_core.distributed.messages import greatest
from hetpart_core.distributed.nets import own_nets, stand_in_on_ranks
from hetpart_core.errors import InputError
from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.arrays import checked_weights
from hetpart_core.model.constraints import FREE, MAX_PHASES, checked_dofs, checked_labels, checked_phases
from hetpart_core.model.graph import check_rows, checked_coords, without_flat_axis
from hetpart_core.model.nets import Nets, check_pattern, is_hypergraph
from hetpart_core.model.rows import Rows

MOST_PER_RANK = 2**31 - 1  # rows and entries together: local numbers have 32 bits


def make_rows(
    comm: Any,
    rows: Any,
    *,
    coords: Any = None,
    work: Any = None,
    size: Any = None,
    edge_weights: Any = None,
    hypergraph: bool = False,
    symmetric: bool = False,
) -> Rows:
    """Check this rank's rows, and make the edges and the nets of their pattern. It is collective.

    Rank 0 has the first rows, rank 1 the next, and so on. A rank without rows may leave out what others give.

    Args:
        comm: An mpi4py communicator.
        rows: A SciPy sparse matrix of this rank's rows, or `(indptr, indices)`. Columns are global numbers.
        coords, work, size: As for `Graph`, for this rank's rows.
        edge_weights: One number for each entry, or True for the magnitudes of the matrix's entries.
        hypergraph, symmetric: As for `partition`. A matrix is rectangular if all ranks give it one width, and
            that is not the number of all rows.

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
            check_pattern(hypergraph, symmetric, None)
        width = _width(comm, rows, len(indptr) - 1, indices, hypergraph)
        bounds = frozen(checked_bounds(comm, len(indptr) - 1, indices, width))
        edge_weights = None if edge_weights is False else edge_weights
        weights = _weights(comm, edge_weights, len(indices), "the edge weight", "entry")
        ones = frozen(np.ones(len(indptr) - 1))
        given = Rows(bounds, indptr, indices, None, ones, ones, None)
        if width is not None:
            if weights is not None:
                raise InputError("a rectangular matrix or a hypergraph has no edges to weigh")
            plain = _as_hypergraph(
                comm, given, own_nets(bounds, comm.rank, indptr, indices, width, "hypergraph")
            )
        else:
            edges, mended = simplified(comm, bounds, (indptr, indices, weights))
            weights = None if edges[2] is None else frozen(edges[2])
            plain = Rows(bounds, frozen(edges[0]), frozen(edges[1]), weights, ones, ones, None, mended)
            if mended.one_way and not symmetric:
                plain = plain._replace(
                    nets=own_nets(bounds, comm.rank, indptr, indices, bounds[-1], "square")
                )
        return with_vertex_data(
            comm, recast(comm, plain, False, symmetric), coords=coords, work=work, size=size
        )


def _width(comm: Any, matrix: Any, n: int, indices: np.ndarray, hypergraph: bool) -> int | None:
    """Returns the number of a hypergraph's nets, or None for a square matrix."""
    counts, shapes, highest = zip(
        *comm.allgather((n, getattr(matrix, "shape", None), indices.max(initial=-1))), strict=True
    )
    widths = {shape and shape[1] for count, shape in zip(counts, shapes, strict=True) if count}
    stated = widths.pop() if len(widths) == 1 else None
    if stated is None:
        return max(int(max(highest)) + 1, sum(counts)) if hypergraph else None
    return stated if hypergraph or stated != sum(counts) else None


def recast(comm: Any, rows: Rows, hypergraph: bool, symmetric: bool) -> Rows:
    """Returns the rows as a hypergraph, or with their entries mirrored, if either is asked for."""
    check_pattern(hypergraph, symmetric, rows.nets)
    if not hypergraph or is_hypergraph(rows):
        return rows._replace(nets=None) if symmetric else rows
    nets = rows.nets or own_nets(rows.bounds, comm.rank, rows.indptr, rows.indices, rows.bounds[-1], "square")
    return _as_hypergraph(comm, rows, replace(nets, kind="hypergraph"))


def _as_hypergraph(comm: Any, rows: Rows, nets: Nets) -> Rows:
    indptr, indices, weights = stand_in_on_ranks(comm, rows := rows._replace(nets=nets))
    return rows._replace(indptr=indptr, indices=indices, edge_weights=weights)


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


def with_phases(comm: Any, rows: Rows, phases: Any) -> Rows:
    """Returns the rows with the sum of these phases as their work, which the size does not follow."""
    if not is_given(comm, phases, rows.n, "the phases"):
        return rows
    with together(comm):
        own = checked_phases(phases, rows.n) if rows.n else np.empty((0, 0))
    most, least = greatest(comm, [own.shape[1], -own.shape[1]] if rows.n else [0, -MAX_PHASES])
    if most != -least:
        raise InputError(f"some ranks give {-least} phases, and others {most}")
    return rows._replace(phases=own.reshape(rows.n, most), work=frozen(own.sum(axis=1)))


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
    return without_flat_axis(coords, *bounding_box(comm, coords)) if most == 3 else frozen(coords)


def bounding_box(comm: Any, coords: np.ndarray) -> np.ndarray:
    """Returns the lowest and the highest corner of the box around the points of all ranks."""
    own = [[-axis.min(initial=np.inf) for axis in coords.T], [axis.max(initial=-np.inf) for axis in coords.T]]
    return greatest(comm, own) * [[-1], [1]]
