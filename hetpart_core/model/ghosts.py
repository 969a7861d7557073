"""Lists what `traffic.py` counts: each block's own items and ghosts, and whom it sends which."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen, offsets
from hetpart_core.kernels.buckets import bucket
from hetpart_core.model.traffic import Readers


class Held(NamedTuple):
    """A block's own items in ascending order, and then its ghosts by their owners."""

    numbers: np.ndarray
    owners: np.ndarray
    layers: np.ndarray  # 0 for the own


class Ghosts:
    """The vertices or the data that each of k blocks holds. `layers` has their readers by depth."""

    def __init__(self, owners: np.ndarray, layers: Iterable[Readers], k: int) -> None:
        keys, depths = np.empty(0, np.int64), np.empty(0, np.int32)
        for layer, (first, blocks) in enumerate(layers, 1):
            wider = np.sort(np.repeat(np.arange(len(first) - 1) * k, np.diff(first)) + blocks)
            known, depths = depths, np.full(len(wider), layer, np.int32)
            depths[np.searchsorted(wider, keys)], keys = known, wider
        self.owners, self.own = frozen(owners, np.int32), bucket(frozen(owners, np.int32), k)
        self.items, self.depths, self.readers = keys // k, depths, frozen(keys % k, np.int32)
        senders = frozen(self.owners[self.items])
        # Both sorts are stable, so that a message lists its items in the same order at both ends.
        by_sender, by_reader = bucket(senders, k).items, bucket(self.readers, k).items
        self.received = bucket(frozen(self.readers[by_sender]), k, by_sender)
        self.sent = bucket(frozen(senders[by_reader]), k, by_reader)

    def held(self, block: int) -> Held:
        own, ghosts = self.own.of(block), self.received.of(block)
        numbers = np.append(own.astype(np.int64), self.items[ghosts])
        return Held(
            numbers, self.owners[numbers], np.append(np.zeros(len(own), np.int32), self.depths[ghosts])
        )

    def exchange(self, block: int) -> dict[str, np.ndarray]:
        """Returns the blocks with which it exchanges, and the local numbers of what goes to and from each."""
        own, sent, received = self.own.of(block), self.sent.of(block), self.received.of(block)
        to, source = self.readers[sent], self.owners[self.items[received]]
        neighbours = np.union1d(to, source)

        def starts(blocks: np.ndarray) -> np.ndarray:
            return offsets(np.bincount(np.searchsorted(neighbours, blocks), minlength=len(neighbours)))

        return {
            "neighbours": neighbours,
            "send_indptr": starts(to),
            "send": np.searchsorted(own, self.items[sent]).astype(np.int32),
            "receive_indptr": starts(source),
            "receive": np.arange(len(own), len(own) + len(received), dtype=np.int32),
        }


class Numbering:
    """Gives a piece's items their local numbers. It is never cleared, so a piece costs only its size."""

    def __init__(self, count: int) -> None:
        self.local = np.zeros(count, np.int32)

    def of(self, numbers: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Returns where each wanted item is among the distinct `numbers`, or -1."""
        if not len(numbers):
            return np.full(len(wanted), -1, np.int32)
        self.local[numbers] = np.arange(len(numbers), dtype=np.int32)
        places = self.local[wanted]
        return np.where(numbers.take(places, mode="clip") == wanted, places, -1)

    def extended(self, numbers: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Returns the numbers, and after them the wanted ones that they lack."""
        lacking = np.sort(wanted[self.of(numbers, wanted) < 0])
        return np.append(numbers, lacking[np.diff(lacking, prepend=-1) > 0]).astype(np.int64)
