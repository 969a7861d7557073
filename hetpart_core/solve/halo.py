"""The halo of a distributed matrix: who needs which vector entries, and their exchange.

Each rank owns consecutive rows, in rank order, and knows only those. The pattern need not be symmetric.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hetpart_core.errors import InputError

_TAG = 2011


@dataclass(frozen=True, eq=False)
class HaloPlan:
    """A local vector holds the rank's own entries, and then one for each ghost."""

    rows: int
    ghosts: np.ndarray  # global numbers of the entries that others own, ascending
    columns: np.ndarray  # the column numbers that were given, as places in the local vector
    sends: dict[int, np.ndarray]  # by neighbour: the own entries that it needs
    receives: dict[int, slice]  # by neighbour: where its entries go in the local vector

    def exchange(self, comm: Any, vector: np.ndarray) -> int:
        """Fill the ghosts of a contiguous local vector. Returns how many words this rank sent."""
        if len(vector) != self.rows + len(self.ghosts):
            raise InputError(f"the vector has {len(vector)} entries, not {self.rows + len(self.ghosts)}")
        parcels = {rank: vector[entries] for rank, entries in self.sends.items()}
        requests = [comm.Irecv(vector[place], rank, _TAG) for rank, place in self.receives.items()]
        requests += [comm.Isend(parcel, rank, _TAG) for rank, parcel in parcels.items()]
        for request in requests:
            request.Wait()
        return sum(parcel.size for parcel in parcels.values())


def localise(first: int, rows: int, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ghosts of the rows from `first` on, and the columns as places in the local vector."""
    foreign = (columns < first) | (columns >= first + rows)
    ghosts, places = np.unique(columns[foreign], return_inverse=True)
    local = columns - first
    local[foreign] = rows + places
    return ghosts, local


def plan_halo(comm: Any, rows: int, columns: np.ndarray) -> HaloPlan:
    """Collective. `columns` holds the global column numbers in this rank's `rows` rows."""
    columns = np.asarray(columns, np.int64)
    reports = np.array(comm.allgather((rows, columns.min(initial=0), columns.max(initial=-1))))
    starts = np.concatenate([[0], np.cumsum(reports[:, 0])])
    for rank, (_, least, most) in enumerate(reports):  # every rank raises, so that none is left waiting
        if least < 0 or most >= starts[-1]:
            wrong = least if least < 0 else most
            raise InputError(f"rank {rank} has the column {wrong}, outside 0 to {starts[-1] - 1}")
    first = int(starts[comm.rank])
    ghosts, local = localise(first, rows, columns)
    ends = np.searchsorted(ghosts, starts)
    wanted, asked = np.diff(ends), np.empty(comm.size, np.int64)
    comm.Alltoall(wanted, asked)
    entries = np.empty(asked.sum(), np.int64)
    comm.Alltoallv([ghosts, wanted], [entries, asked])
    lists = np.split(entries - first, np.cumsum(asked)[:-1])
    return HaloPlan(
        rows,
        ghosts,
        local,
        sends={rank: lists[rank] for rank in np.flatnonzero(asked).tolist()},
        receives={r: slice(rows + ends[r], rows + ends[r + 1]) for r in np.flatnonzero(wanted).tolist()},
    )
