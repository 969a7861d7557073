"""One rank's part of a graph as kernels see it, and a partition of such parts."""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.distributed.halo import HaloPlan
from hetpart_core.distributed.messages import total
from hetpart_core.kernels.csr import Csr
from hetpart_core.refinement.state import State, make_state


class Shard(NamedTuple):
    """The rows of the own vertices. Their neighbours on other ranks, the ghosts, are numbered after them."""

    comm: Any
    graph: Csr
    halo: HaloPlan
    interface: np.ndarray  # the own vertices that have a ghost beside them

    @property
    def n(self) -> int:
        return self.graph.n

    def with_ghosts(self, own: np.ndarray) -> np.ndarray:
        """Returns a copy of the own vertices' values, followed by those of the ghosts."""
        extended = np.empty(self.n + len(self.halo.ghosts), own.dtype)
        extended[: self.n] = own[: self.n]
        self.halo.exchange(self.comm, extended)
        return extended

    def state(self, blocks: np.ndarray, limit: np.ndarray, floor: np.ndarray | None = None) -> State:
        """Returns a state with the sums of the whole graph, and with a copy of the blocks and the ghosts'."""
        state = make_state(self.graph.weights, self.with_ghosts(blocks), limit, floor)
        state.set_sums(total(self.comm, state.sums()))
        return state

    def merge(self, state: State, own: State) -> None:
        """Adds up the moves that each rank has counted in its `own` sums, and tells the ghosts."""
        state.set_sums(state.sums() + total(self.comm, own.sums() - state.sums()))
        self.halo.exchange(self.comm, state.blocks)

    def sequence(self, state: State) -> np.ndarray:
        """Returns the blocks in the order in which they lie on the ranks."""
        places = np.bincount(state.blocks[: self.n], np.arange(self.n) + self.halo.first, state.k)
        return np.argsort(total(self.comm, places.astype(float)) / np.maximum(state.count, 1), kind="stable")
