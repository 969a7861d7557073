"""The graphs of meshes, as METIS and ParMETIS define them."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from hetpart_core.distributed.messages import ExchangePlan, even_bounds, greatest
from hetpart_core.distributed.nets import dealt
from hetpart_core.io.meshes.neighbours import cell_neighbours
from hetpart_core.kernels.arrays import offsets, ranges
from hetpart_core.model.nets import Nets

MOST_SHARED = 255  # that the search can count

Sets = tuple[np.ndarray, np.ndarray]


def dual_rows(cells: Nets, common: int, threads: int) -> Sets:
    """Join the cells that have `common` points in common, or all but one of the points of either."""
    n = len(cells.indptr) - 1
    needs = np.clip(np.minimum(np.diff(cells.indptr) - 1, common), 1, MOST_SHARED)
    found = {
        int(own): cell_neighbours(cells.indptr, cells.indices, cells.count, int(own), threads)
        for own in np.unique(needs)
    }
    if len(found) == 1:
        return found.popitem()[1]
    joined = sp.csr_array((n, n), dtype=bool)
    for shared, (indptr, indices) in found.items():
        joined += sp.csr_array((np.repeat(needs == shared, np.diff(indptr)), indices, indptr), (n, n))
    joined = sp.csr_array(joined + joined.T)
    return joined.indptr, joined.indices


def nodal_rows(cells: Nets) -> Sets:
    """Join the points that have a cell in common."""
    incidence = cells.to_scipy().astype(bool)
    joined = sp.csr_array(incidence.T @ incidence)
    return joined.indptr, joined.indices


def dual_on_ranks(comm: Any, bounds: np.ndarray, cells: Sets, common: int) -> Sets:
    """Return this rank's rows of the graph that joins the cells with `common` points in common.

    Each rank fetches the cells around its points, and searches among them as one process does.
    """
    (indptr, points), own = cells, np.arange(*bounds[comm.rank : comm.rank + 2])
    point_bounds = even_bounds(int(greatest(comm, np.int64(points.max(initial=-1)))) + 1, comm.size)
    around = dealt(comm, point_bounds, points, np.repeat(own, np.diff(indptr)))[:2]
    others = np.setdiff1d(_fetched(comm, point_bounds, around, np.unique(points))[1], own)
    further = _fetched(comm, bounds, (indptr, points.astype(np.int64)), others)
    if not len(own):
        return indptr, own
    distinct, corners = np.unique(np.append(points, further[1]), return_inverse=True)
    shared, starts = int(np.clip(common, 1, MOST_SHARED)), np.append(indptr, indptr[-1] + further[0][1:])
    indptr, indices = cell_neighbours(starts, corners, len(distinct), shared, 1)
    return indptr[: len(own) + 1], np.append(own, others)[indices[: indptr[len(own)]]]


def _fetched(comm: Any, bounds: np.ndarray, rows: Sets, wanted: np.ndarray) -> Sets:
    """Return the rows with these ascending numbers, from whichever ranks hold them."""
    plan = ExchangePlan(comm, np.searchsorted(wanted, bounds))
    asked = plan.send(wanted.astype(np.int64)) - bounds[comm.rank]
    lengths, back = np.diff(rows[0])[asked], ExchangePlan(comm, plan.received, plan.sent)
    indptr, indices = back.send_csr(offsets(lengths), rows[1][ranges(rows[0][asked], lengths)])
    return indptr, indices
