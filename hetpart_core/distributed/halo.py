"""The halo of a distributed matrix: who needs which vector entries, and their exchange.

Each rank owns consecutive rows, in rank order, and knows only those. The pattern need not be symmetric.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hetpart_core.distributed.messages import ExchangePlan, runs, transfer
from hetpart_core.errors import InputError
from hetpart_core.kernels.arrays import offsets


@dataclass(frozen=True, eq=False)
class HaloPlan:
    """A local vector holds the rank's own entries, and then one for each ghost."""

    first: int  # the global number of the first own entry
    rows: int
    ghosts: np.ndarray  # global numbers of the entries that others own, ascending
    columns: np.ndarray  # the column numbers that were given, as places in the local vector
    sends: dict[int, np.ndarray]  # by neighbour: the own entries that it needs
    receives: dict[int, slice]  # by neighbour: where its entries go in the local vector

    def exchange(self, comm: Any, vector: np.ndarray) -> int:
        """Fill the ghosts of a contiguous local vector. Returns how many words this rank sent."""
        if len(vector) != self.rows + len(self.ghosts):
            raise InputError(f"the vector has {len(vector)} entries, not {self.rows + len(self.ghosts)}")
        if not vector.flags.c_contiguous:
            raise InputError("the vector must be contiguous")
        parcels = {rank: vector[entries] for rank, entries in self.sends.items()}
        transfer(comm, parcels, {rank: vector[place] for rank, place in self.receives.items()})
        return sum(parcel.size for parcel in parcels.values())

    def fold(self, comm: Any, vector: np.ndarray) -> None:
        """Add the ghosts of a contiguous local vector to their owners' entries, as a transposed SpMV must."""
        arrived = {rank: np.empty(len(entries), vector.dtype) for rank, entries in self.sends.items()}
        transfer(comm, {rank: vector[place] for rank, place in self.receives.items()}, arrived)
        for rank, entries in self.sends.items():
            vector[entries] += arrived[rank]


def localise(first: int, rows: int, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the ghosts of the rows from `first` on, and the columns as indices into the local vector."""
    foreign = (columns < first) | (columns >= first + rows)
    ghosts, places = np.unique(columns[foreign], return_inverse=True)
    local = columns - first
    local[foreign] = rows + places
    return ghosts, local


def checked_bounds(comm: Any, rows: int, columns: np.ndarray, width: int | None = None) -> np.ndarray:
    """Returns each rank's first row and the total. All ranks raise if any has a column out of range.

    Without a `width` the matrix is square.
    """
    reports = np.array(comm.allgather((rows, columns.min(initial=0), columns.max(initial=-1))))
    bounds = offsets(reports[:, 0])
    if not bounds[-1]:
        raise InputError("no rank has any rows")
    width = bounds[-1] if width is None else width
    for rank in np.flatnonzero((reports[:, 1] < 0) | (reports[:, 2] >= width)):
        wrong = reports[rank, 1] if reports[rank, 1] < 0 else reports[rank, 2]
        raise InputError(f"rank {rank} has the column {wrong}, outside 0 to {width - 1}")
    return bounds


def plan_halo(comm: Any, rows: int, columns: np.ndarray) -> HaloPlan:
    """Plans the halo exchange for this rank's `rows` rows and their global `columns`. It is collective."""
    columns = np.asarray(columns, np.int64)
    starts = checked_bounds(comm, rows, columns)
    first = int(starts[comm.rank])
    ghosts, local = localise(first, rows, columns)
    ends = np.searchsorted(ghosts, starts)
    plan = ExchangePlan(comm, ends)
    return HaloPlan(
        first,
        rows,
        ghosts,
        local,
        sends=runs(plan.send(ghosts) - first, plan.received),
        receives={r: slice(rows + ends[r], rows + ends[r + 1]) for r in runs(ghosts, ends)},
    )
