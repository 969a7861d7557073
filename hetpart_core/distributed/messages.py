"""Moves arrays between ranks, in messages that MPI's 32-bit counts can describe."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hetpart_core.kernels.arrays import offsets
from hetpart_core.model.rows import Rows
from hetpart_core.runtime.world import reduction

MOST_BYTES = 1 << 30
_TAG = 2011


def transfer(comm: Any, outgoing: Mapping[int, np.ndarray], incoming: Mapping[int, np.ndarray]) -> None:
    """Send contiguous arrays to some ranks and fill others from some. MPI keeps the pieces in order."""
    requests = []
    for start, parcels in ((comm.Irecv, incoming), (comm.Isend, outgoing)):
        for rank, parcel in parcels.items():
            raw = parcel.reshape(-1).view(np.uint8)
            requests += [
                start(raw[at : at + MOST_BYTES], rank, _TAG) for at in range(0, len(raw), MOST_BYTES)
            ]
    for request in requests:
        request.Wait()


class ExchangePlan:
    """An all-to-all delivery, in which rank r gets the items from `sent[r]` up to `sent[r + 1]`."""

    def __init__(self, comm: Any, sent: np.ndarray, received: np.ndarray | None = None) -> None:
        self.comm, self.sent = comm, np.asarray(sent, np.int64)
        if received is None:
            counts = np.empty(comm.size, np.int64)
            comm.Alltoall(np.diff(self.sent), counts)
            received = offsets(counts)
        self.received = received

    def send(self, items: np.ndarray) -> np.ndarray:
        """Sends the items, and returns those that arrive here, in the order of their senders."""
        return self._deliver(items, self.sent, self.received)

    def reply(self, answers: np.ndarray) -> np.ndarray:
        """Sends an answer back for each item that arrived, and returns the answers to this rank's items."""
        return self._deliver(answers, self.received, self.sent)

    def of_entries(self, sent_indptr: np.ndarray, received_indptr: np.ndarray) -> "ExchangePlan":
        """Returns the plan for the entries of sparse rows, given that this plan sends the rows."""
        return ExchangePlan(self.comm, sent_indptr[self.sent], received_indptr[self.received])

    def send_csr(self, indptr: np.ndarray, *entries: np.ndarray | None) -> tuple[Any, ...]:
        """Sends sparse rows, and returns the row pointers and each array of entries that arrive here."""
        arrived = offsets(self.send(np.diff(indptr)))
        plan = self.of_entries(indptr, arrived)
        return arrived, *(None if own is None else plan.send(own) for own in entries)

    def send_rows(self, rows: Rows) -> Rows:
        """Sends a graph's rows with their weights, coordinates and nets. Columns keep their numbers."""
        indptr, indices, weights = self.send_csr(rows.indptr, rows.indices, rows.edge_weights)
        work, coords = self.send(rows.work), None if rows.coords is None else self.send(rows.coords)
        size = work if rows.size is rows.work else self.send(rows.size)
        own = Rows(offsets(self.comm.allgather(len(work))), indptr, indices, weights, work, size, coords)
        own = own if rows.phases is None else own._replace(phases=self.send(rows.phases))
        if rows.nets is None:
            return own
        indptr, indices = self.send_csr(rows.nets.indptr, rows.nets.indices)
        return own._replace(nets=replace(rows.nets, indptr=indptr, indices=indices))

    def _deliver(self, items: np.ndarray, sent: np.ndarray, received: np.ndarray) -> np.ndarray:
        arrived = np.empty((received[-1], *items.shape[1:]), items.dtype)
        outgoing, incoming = runs(np.ascontiguousarray(items), sent), runs(arrived, received)
        if self.comm.rank in outgoing:
            incoming.pop(self.comm.rank)[...] = outgoing.pop(self.comm.rank)
        transfer(self.comm, outgoing, incoming)
        return arrived


def runs(items: np.ndarray, starts: np.ndarray) -> dict[int, np.ndarray]:
    """Returns each rank's slice of the items, leaving out the empty ones."""
    return {r: items[starts[r] : starts[r + 1]] for r in np.flatnonzero(starts[1:] > starts[:-1]).tolist()}


def shifting(comm: Any, bounds: np.ndarray, wanted: np.ndarray) -> ExchangePlan:
    """Returns the plan that moves consecutive items from the ranks' `bounds` to the `wanted` ones."""

    def overlaps(own: np.ndarray, others: np.ndarray) -> np.ndarray:
        return np.clip(others, own[comm.rank], own[comm.rank + 1]) - own[comm.rank]

    return ExchangePlan(comm, overlaps(bounds, wanted), overlaps(wanted, bounds))


def even_bounds(n: int, ranks: int) -> np.ndarray:
    return np.array([n * rank // ranks for rank in range(ranks + 1)], np.int64)


def fetch(comm: Any, bounds: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Returns the `wanted` entries of a distributed array, of which rank r holds those from `bounds[r]`."""
    first = bounds[comm.rank]
    own = (wanted >= first) & (wanted < bounds[comm.rank + 1])
    found = np.empty(len(wanted), values.dtype)
    found[own] = values[wanted[own] - first]
    distinct, places = np.unique(wanted[~own], return_inverse=True)
    plan = ExchangePlan(comm, np.searchsorted(distinct, bounds))
    found[~own] = plan.reply(values[plan.send(distinct) - first])[places]
    return found


def total(comm: Any, own: Any) -> np.ndarray:
    """Returns the sum over all ranks, entry by entry. One process passes None for `comm`."""
    own = np.asarray(own, order="C")
    summed = own.copy()
    if comm is not None:
        comm.Allreduce(own, summed)
    return summed


def lowest(comm: Any, values: np.ndarray, count: int = 1) -> np.ndarray:
    """Returns the `count` least distinct values of all ranks, or of one process if `comm` is None."""
    own = np.unique(values)[:count]
    return own if comm is None else np.unique(np.concatenate(comm.allgather(own)))[:count]


def greatest(comm: Any, own: Any) -> np.ndarray:
    own = np.asarray(own, order="C")
    found = np.empty_like(own)
    comm.Allreduce(own, found, reduction(comm, "MAX"))
    return found


def before(comm: Any, own: Any) -> np.ndarray:
    """Returns the sum over the lower ranks, an exclusive prefix sum."""
    own = np.asarray(own, order="C")
    summed = np.empty_like(own)
    comm.Exscan(own, summed)
    return summed if comm.rank else np.zeros_like(own)


def sums_by(labels: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Sums the weights by label, always as floats. `np.bincount` gives integers for empty input."""
    return np.bincount(labels, weights, count).astype(np.float64, copy=False)
