"""Greedy bin packing, for vertices too heavy to be balanced by moving borders. It ignores the edges."""

from collections.abc import Callable

import numpy as np

from hetpart_core.kernels.csr import WORK
from hetpart_core.refinement.state import State, make_state

Packer = Callable[[np.ndarray, State], None]  # takes the weights, and changes the state's blocks

MAX_STEPS = 100_000_000  # of one packer: vertices looked at, or pairs or subsets weighed
POOL = 20_000  # vertices that one packer moves at most, and four more for each block


def state_of_some(whole: State, weights: np.ndarray, blocks: np.ndarray) -> State:
    """Returns the state of some vertices, within the room that all others leave."""
    own = make_state(weights, blocks, whole.limit)
    others = np.where(own.count == whole.count, 0, whole.load - own.load)  # or else rounding would remain
    return own._replace(limit=np.where(whole.limit < 0, -1.0, np.maximum(whole.limit - others, 0)))


def exchange(weights: np.ndarray, state: State) -> None:
    """Swaps vertices of overloaded blocks for lighter ones, or for none, of blocks that can bear it."""
    blocks, rng, k = state.blocks, np.random.default_rng(0), state.k
    totals = state.load.sum(axis=1)
    scale, stuck = 1 / np.where(totals > 0, totals, 1.0), np.zeros(k, bool)

    def some(vertices: np.ndarray, most: int) -> np.ndarray:
        return vertices if len(vertices) <= most else rng.choice(vertices, most, replace=False)

    for _ in range(MAX_STEPS // (len(blocks) + 2 * POOL)):
        over = state.overloaded()
        if not (over & ~stuck).any():
            return
        block = int((over & ~stuck).argmax())
        leaving = some(np.flatnonzero(blocks == block), 64)
        coming = some(np.flatnonzero(~over[blocks]), 4 * POOL // len(leaving))
        homes = np.concatenate([np.arange(k), blocks[coming]])  # the first k offer nothing in return
        change = weights[leaving].T[:, :, None] - np.pad(weights[coming], ((k, 0), (0, 0))).T[:, None]
        bearable = (state.load[:, None, homes] + change <= state.limit[:, None, homes]).all(axis=0)
        excess = state.load[:, block] - state.limit[:, block]
        left = np.where(
            bearable,
            (np.maximum(excess[:, None, None] - change, 0) * scale[:, None, None]).sum(axis=0),
            np.inf,
        )
        i, j = np.unravel_index(left.argmin(), left.shape)
        if not left[i, j] < (np.maximum(excess, 0) * scale).sum():
            stuck[block] = True
            continue
        stuck[:] = False
        blocks[leaving[i]] = homes[j]
        if j >= k:
            blocks[coming[j - k]] = block
        state.recount(weights)


def best_fit(weights: np.ndarray, state: State, stay_home: bool) -> None:
    """Puts the heaviest first, each where it fits tightest or, with `stay_home`, where it was if it can."""
    totals = weights.sum(axis=0)
    scale = 1 / np.where(totals > 0, totals, 1.0)
    room, idle = state.limit.T.copy(), state.limit[WORK] < 0
    # Lighter vertices than these stay, and can be rebalanced later.
    for v in np.argsort(-(weights @ scale), kind="stable")[: POOL + 4 * state.k].tolist():
        block = state.blocks[v]
        if not (stay_home and (weights[v] <= room[block]).all()):
            slack = np.where(idle, -np.inf, ((room - weights[v]) * scale).min(axis=1))
            fitting = np.flatnonzero(slack >= 0)
            block = state.blocks[v] = fitting[slack[fitting].argmin()] if len(fitting) else slack.argmax()
        room[block] -= weights[v]
