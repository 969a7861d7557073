"""A partition with what each block holds and may hold. All refiners move vertices through this module."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import WORK
from hetpart_core.kernels.jit import inline
from hetpart_core.kernels.types import Float64s, Float64Table, Int32s, Int64s
from hetpart_core.model.counting import tally


class State(NamedTuple):
    blocks: Int32s  # by vertex
    count: Int64s  # type: ignore[assignment]  # by block
    load: Float64Table  # by resource and block, as is the next
    limit: Float64Table  # that on work is negative for a block that must stay empty
    floor: Float64s  # by block: no refiner takes its work below this

    @property
    def k(self) -> int:
        return len(self.count)

    def sums(self) -> np.ndarray:
        """Returns the counts and the loads as one table, to be added up over ranks or patches."""
        return np.vstack([self.count, self.load])

    def set_sums(self, sums: np.ndarray) -> None:
        self.count[:], self.load[:] = sums[0], sums[1:]

    def recount(self, weights: np.ndarray) -> None:
        self.count[:], self.load[:] = tally(self.blocks, weights, self.k)

    def overloaded(self) -> np.ndarray:
        return (self.count > 0) & (self.load > self.limit).any(axis=0)

    def feasible(self) -> bool:
        return not self.overloaded().any()

    def excess_and_room(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns both by block and in units of work, for whichever resource is nearest its limit."""
        totals = self.load.sum(axis=1, keepdims=True)
        scale = (totals[WORK] or 1.0) / np.where(totals > 0, totals, 1.0)
        room = ((self.limit - self.load) * scale).min(axis=0)
        return np.where(self.overloaded(), -room, 0.0), np.maximum(room, 0.0)

    def with_share(self, share: np.ndarray) -> "State":
        """Returns the same blocks with sums of their own, and with this share of each block's room."""
        limit = self.load + np.maximum(share, 1e-300) * np.maximum(self.limit - self.load, 0)
        floor = self.load[WORK] - share * np.maximum(self.load[WORK] - self.floor, 0)
        return State(self.blocks, self.count.copy(), self.load.copy(), limit, floor)


def make_state(
    weights: np.ndarray,
    blocks: np.ndarray,
    limit: np.ndarray,
    floor: np.ndarray | None = None,
    threads: int = 1,
) -> State:
    """Kernels go on to change `blocks` in place."""
    limit = np.array(limit, np.float64, order="C", ndmin=2)
    floor = np.zeros(limit.shape[1]) if floor is None else floor
    return State(blocks, *tally(blocks[: len(weights)], weights, len(floor), threads), limit, floor)


@inline
def is_over(state: State, block: int) -> bool:
    over = False
    for resource in range(len(state.load)):
        over |= state.load[resource, block] > state.limit[resource, block]
    return over & (state.count[block] > 0)


@inline
def fits(weights: np.ndarray, state: State, v: int, block: int) -> bool:
    room = True
    for resource in range(len(state.load)):
        room &= state.load[resource, block] + weights[v, resource] <= state.limit[resource, block]
    return room


@inline
def may_leave(weights: np.ndarray, state: State, v: int, home: int) -> bool:
    return (state.count[home] > 1) & (state.load[WORK, home] - weights[v, WORK] >= state.floor[home])


@inline
def move(weights: np.ndarray, state: State, v: int, block: int) -> None:
    own, target = np.uint32(v), np.uint32(block)  # numba tests signed indices for wrap-around
    home = np.uint32(state.blocks[own])
    state.blocks[own] = target
    state.count[home] -= 1
    state.count[target] += 1
    resource = 0
    while True:  # nearly always there is one, and a counted loop would first prepare for many
        state.load[resource, home] -= weights[own, resource]
        state.load[resource, target] += weights[own, resource]
        resource += 1
        if resource == len(state.load):
            break
