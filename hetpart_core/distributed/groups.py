"""Finds and contracts the groups of rows that must share a PU, whose members may lie on any ranks."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hetpart_core.distributed.messages import ExchangePlan, fetch, total
from hetpart_core.kernels.arrays import frozen, offsets
from hetpart_core.model.constraints import Grouping, count_split, memberships
from hetpart_core.model.rows import Rows

SLICES = 4  # the neighbours' groups are fetched in so many rounds, to bound the memory


class GroupingOnRanks(Grouping):
    """Reduces on each rank, and then on the key's owner: the rank that `bounds` gives it, or else a hash."""

    def __init__(self, comm: Any, keys: np.ndarray, bounds: np.ndarray | None = None) -> None:
        distinct, index = np.unique(keys, return_inverse=True)
        owners = distinct % comm.size if bounds is None else np.searchsorted(bounds[1:], distinct, "right")
        order = np.argsort(owners, kind="stable")
        self.keys, self.plan = keys, ExchangePlan(comm, offsets(np.bincount(owners, minlength=comm.size)))
        self.local = Grouping(np.argsort(order)[index])
        self.owned = Grouping(np.unique(self.plan.send(distinct[order]), return_inverse=True)[1])

    def sum(self, values: np.ndarray) -> np.ndarray:
        return frozen(self.owned.sum(self.plan.send(self.local.sum(values))))

    def max(self, integers: np.ndarray) -> np.ndarray:
        return self.owned.max(self.plan.send(self.local.max(integers)))

    def spread(self, values: np.ndarray) -> np.ndarray:
        return self.local.spread(self.plan.reply(self.owned.spread(values)))


def group_rows(comm: Any, rows: Rows) -> GroupingOnRanks:
    """Groups the rows. Groups are numbered in the order of their first rows, whose ranks own them."""
    own = np.arange(*rows.bounds[comm.rank : comm.rank + 2])
    given = memberships(rows.together, rows.dofs, rows.n, rows.bounds[comm.rank])
    kinds = [(members, GroupingOnRanks(comm, keys)) for members, keys in given]
    roots, changed = own.copy(), True
    while changed:
        earlier = roots.copy()
        for members, groups in kinds:
            roots[members] = groups.spread(groups.min(roots[members]))
        changed = len(kinds) > 1 and bool(total(comm, np.count_nonzero(roots != earlier)))
        roots = fetch(comm, rows.bounds, roots, roots) if changed else roots
    bounds = offsets(comm.allgather(np.count_nonzero(roots == own)))
    numbers = bounds[comm.rank] + np.cumsum(roots == own) - 1
    return GroupingOnRanks(comm, fetch(comm, rows.bounds, numbers, roots), bounds)


def quotient_rows(comm: Any, rows: Rows, groups: GroupingOnRanks) -> Rows:
    """Returns the rows of the groups that this rank owns, with all weights summed and no fixed vertices."""
    work, coords, plan = groups.sum(rows.work), None, groups.plan
    size = work if rows.size is rows.work else groups.sum(rows.size)
    if rows.coords is not None:
        members = groups.sum(np.ones(rows.n))
        coords = frozen(np.stack([groups.sum(axis) / members for axis in rows.coords.T], axis=1))
    bounds, slices = frozen(offsets(comm.allgather(len(work)))), np.array_split(rows.indices, SLICES)
    heads = np.concatenate([fetch(comm, rows.bounds, groups.keys, some) for some in slices])
    between = heads != np.repeat(groups.keys, np.diff(rows.indptr))
    weights = np.ones(len(heads)) if rows.edge_weights is None else rows.edge_weights
    local = _sum_rows(
        groups.local, bounds[-1], offsets(between)[rows.indptr], heads[between], weights[between]
    )
    indptr, indices, weights = _sum_rows(groups.owned, bounds[-1], *plan.send_csr(*local))
    merged, nets = Rows(bounds, indptr, indices, weights, work, size, coords), rows.nets
    if rows.phases is not None:
        merged = merged._replace(phases=frozen(np.stack([groups.sum(own) for own in rows.phases.T], axis=1)))
    if nets is None:
        return merged
    local = _sum_rows(groups.local, max(nets.count, 1), nets.indptr, nets.indices, np.ones(len(nets.indices)))
    indptr, indices, _ = _sum_rows(groups.owned, max(nets.count, 1), *plan.send_csr(*local))
    return merged._replace(nets=replace(nets, indptr=indptr, indices=indices))


def _sum_rows(
    groups: Grouping, width: int, indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the sum of each group's rows, of a sparse matrix with `width` columns."""
    import scipy.sparse as sp

    n, tails = groups.index.max(initial=-1) + 1, np.repeat(groups.index, np.diff(indptr))
    summed = sp.csr_array((weights, (tails, indices)), (max(n, 1), width))
    return frozen(summed.indptr[: n + 1], np.int64), frozen(summed.indices, np.int64), frozen(summed.data)


def count_split_on_ranks(comm: Any, rows: Rows, blocks: np.ndarray) -> list[int]:
    """Counts the groups and nodes of all ranks, and those of them that lie in several blocks."""
    own = count_split(
        rows.together, rows.dofs, blocks, rows.bounds[comm.rank], partial(GroupingOnRanks, comm)
    )
    return total(comm, own).tolist()
