"""Moves the rows of a distributed matrix, and their data, to their new owners."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetpart_core.distributed.failing import guarded, together
from hetpart_core.distributed.halo import HaloPlan, checked_bounds, plan_halo
from hetpart_core.distributed.intake import local_csr
from hetpart_core.distributed.messages import ExchangePlan, before, fetch
from hetpart_core.errors import InputError
from hetpart_core.kernels.arrays import offsets, ranges
from hetpart_core.model.blocks import checked_blocks
from hetpart_core.model.rows import Rows


@dataclass(frozen=True, eq=False)
class Redistributed:
    """This rank's new rows. They are numbered anew, rank after rank, and keep their order within a rank."""

    indptr: np.ndarray
    indices: np.ndarray  # the new global numbers; `halo.columns` has the local ones
    values: np.ndarray | None
    old_rows: np.ndarray  # the global number that each row had
    data: tuple[np.ndarray, ...]
    halo: HaloPlan


def redistribute(comm: Any, rows: Any, owners: Any, data: Sequence[Any] = ()) -> Redistributed:
    """Send each row to its new rank, and renumber the rows rank after rank. It is collective.

    Args:
        comm: An mpi4py communicator.
        rows: A SciPy sparse matrix, `(indptr, indices)` or `(indptr, indices, values)`, with global columns.
        owners: The new rank of each of this rank's rows.
        data: Arrays whose row i travels with row i.

    Returns:
        An object with the new `indptr`, `indices` and `values`, each row's former number in `old_rows`, the
        moved `data`, and the `halo` that fills a vector's ghost entries.

    Raises:
        InputError: The input of some rank is wrong. All ranks raise it.

    Example:
        >>> from mpi4py import MPI
        >>> moved = hp.redistribute(MPI.COMM_SELF, ([0, 1, 2], [1, 0]), [0, 0], data=[np.array([5, 6])])
        >>> moved.old_rows.tolist(), moved.data[0].tolist()
        ([0, 1], [5, 6])
    """
    if isinstance(rows, Rows):
        rows = rows.indptr, rows.indices, *([] if rows.edge_weights is None else [rows.edge_weights])
    with guarded(comm) as comm:
        with together(comm):
            indptr, indices, values = local_csr(rows, comm.rank)
            n, arrays = len(indptr) - 1, [np.asarray(array) for array in data]
            owners = _checked_owners(owners, n, comm)
            if any(array.shape[:1] != (n,) or array.dtype.hasobject for array in arrays):
                raise InputError(f"rank {comm.rank}: each array in data needs numbers for each of {n} rows")
        bounds = checked_bounds(comm, n, indices)
        values, *moving = alike(comm, [values, *arrays])
        order = np.argsort(owners, kind="stable")
        plan = ExchangePlan(comm, offsets(np.bincount(owners, minlength=comm.size)))
        count = int(plan.received[-1])
        renumbered = np.empty(n, np.int64)
        renumbered[order] = plan.reply(np.arange(count) + before(comm, count))

        degrees = np.diff(indptr)[order]
        entries = ranges(indptr[order], degrees)
        columns = fetch(comm, bounds, renumbered, indices)[entries]
        indptr, columns, values = plan.send_csr(
            offsets(degrees), columns, None if values is None else values[entries]
        )
        return Redistributed(
            indptr=indptr,
            indices=columns,
            values=values,
            old_rows=plan.send(order + bounds[comm.rank]),
            data=tuple(plan.send(array[order]) for array in moving),
            halo=plan_halo(comm, count, columns),
        )


def _checked_owners(owners: Any, n: int, comm: Any) -> np.ndarray:
    try:
        return checked_blocks(owners, n, comm.size) if n or np.size(owners) else np.empty(0, np.int32)
    except InputError as error:
        raise InputError(f"rank {comm.rank}: the owners must be ranks, one for each row: {error}") from None


def alike(comm: Any, arrays: list[Any]) -> list[Any]:
    """Returns the arrays in the types that all ranks must share. An empty one takes the others' type."""
    own = [None if a is None else (a.dtype, a.shape[1:], len(a) > 0) for a in arrays]
    forms = comm.allgather(own)
    if len({tuple(form is None for form in rank) for rank in forms}) > 1:
        raise InputError("all ranks must give the same kinds of values and data, even those without rows")
    agreed = []
    for array, by_rank in zip(arrays, zip(*forms, strict=True), strict=True):
        if array is not None:
            filled = [form for form in by_rank if form[2]] or by_rank[:1]
            if len(set(filled)) > 1:
                raise InputError("the ranks' values or data differ in their type or their number of columns")
            array = array if len(array) else np.empty((0, *filled[0][1]), filled[0][0])
        agreed.append(array)
    return agreed
