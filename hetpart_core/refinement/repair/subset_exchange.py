"""A local search for tight packings, in which two blocks exchange the best subset of a few candidates."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import WORK
from hetpart_core.kernels.jit import inline, kernel, subroutine
from hetpart_core.kernels.random import below
from hetpart_core.kernels.types import Float64s, Float64Table, Int32s, Int64s
from hetpart_core.refinement.state import State, is_over, make_state

CANDIDATES = 10
PULL = 1e-8  # the price of a vertex away from home, in mean weights of excess; it only breaks ties


class _Search(NamedTuple):
    home: Int32s  # by vertex
    following: Int64s  # by vertex, the next of its block, or n
    first: Int64s  # by block
    urgency: Float64s  # by block, the price of its excess
    usable: Int64s  # the blocks that may hold vertices
    members: Int64s  # of the two blocks, in order
    candidates: Int64s  # the same, beginning with those that may change sides
    change: Float64Table  # by resource and subset of those: what the first block gains if they do
    price: Float64s  # by subset
    scale: Float64s  # by resource: one over the mean weight


def exchange_subsets(
    weights: np.ndarray, blocks: np.ndarray, limit: np.ndarray, steps: int
) -> np.ndarray | None:
    """Returns a packing, or None if none was found in so many steps."""
    n, k, usable = len(blocks), limit.shape[1], np.flatnonzero(limit[WORK] >= 0)
    packed = np.where(limit[WORK, blocks] < 0, usable[0], blocks).astype(blocks.dtype)
    if len(usable) > 1:
        means, by_subset = weights.mean(axis=0), np.zeros((len(limit) + 1, 1 << CANDIDATES))
        lists = packed.copy(), np.full(n, n), np.full(k, n), np.ones(k), usable, np.arange(n), np.arange(n)
        search = _Search(*lists, by_subset[1:], by_subset[0], 1 / np.where(means > 0, means, 1.0))
        # A few vertices have so few packings that the search has soon been everywhere.
        steps = min(steps, 10_000 * len(usable) ** min(n, 32))
        _search(weights, make_state(weights, packed, limit), search, steps)
    return packed if make_state(weights, packed, limit).feasible() else None


@kernel
def _search(weights: Float64Table, state: State, search: _Search, steps: int) -> None:
    """Exchanges subsets until all blocks fit. One that stays overloaded grows ever more urgent.

    At first vertices are drawn home, which keeps more of the partition. Then they roam, which finds more.
    """
    for v in range(len(state.blocks) - 1, -1, -1):
        search.following[v], search.first[state.blocks[v]] = search.first[state.blocks[v]], v
    k, done, turn = len(search.usable), 0, 0
    while done < steps:
        chosen, over = 0, 0
        for i in range(k):
            if is_over(state, search.usable[i]):
                over += 1
                if below(over, done + i) == 0:
                    chosen = i
        if over == 0:
            return
        done += 4 * k
        turn += 1
        roaming = done > steps // 16
        if roaming and turn % 2 == 0:  # exchanges among the others change what they have to offer
            chosen = below(k, done)
        a, b = search.usable[chosen], search.usable[(chosen + 1 + below(k - 1, done + 1)) % k]
        both = state.count[a] + state.count[b]
        count = min(both, CANDIDATES)
        _draw(search, a, b, both, count, done + 2)
        subset = _best_subset(weights, state, search, a, b, count, 0.0 if roaming else PULL, done - 1)
        if roaming and turn % (200 * k) == 0:  # two vertices change sides at any price, to leave a dead end
            subset = 0b11
        for i in range(count):
            if subset >> i & 1:
                state.blocks[search.candidates[i]] = a + b - state.blocks[search.candidates[i]]
        if subset:
            _recount(weights, state, search, a, both)
            _recount(weights, state, search, b, both)
        if (
            is_over(state, a) and turn > 20 * k
        ):  # not before the exchanges that simply help have had their turn
            search.urgency[a] += 0.1
        if turn % (20 * k) == 0:
            for block in search.usable:
                search.urgency[block] = 1 + 0.9 * (search.urgency[block] - 1)
        done += 6 * both + (1 << count) + 32


@subroutine
def _draw(search: _Search, a: int, b: int, both: int, count: int, seed: int) -> None:
    """Lists the members of the two blocks, and draws `count` of them as candidates."""
    u, v, drawn = search.first[a], search.first[b], search.candidates
    for i in range(both):
        if v < u:
            u, v = v, u
        search.members[i] = drawn[i] = u
        u = search.following[u]
    for i in range(count):
        j = i + below(both - i, seed + i)
        drawn[i], drawn[j] = drawn[j], drawn[i]


@inline
def _extend(sums: np.ndarray, known: int, term: float) -> None:
    """Extends the sums over all subsets of some terms by those with one more term."""
    for subset in range(known):
        sums[known + subset] = sums[subset] + term


@subroutine
def _best_subset(
    weights: np.ndarray, state: State, search: _Search, a: int, b: int, count: int, pull: float, seed: int
) -> int:
    """Returns the candidates, as bits, whose change of sides leaves the least excess. Lots break ties."""
    search.price[0] = 0.0
    for i, v in enumerate(search.candidates[:count]):
        sign = -1.0 if state.blocks[v] == a else 1.0
        _extend(search.price, 1 << i, sign * pull * (int(search.home[v] == b) - int(search.home[v] == a)))
        for resource in range(len(state.load)):
            _extend(search.change[resource], 1 << i, sign * weights[v, resource])
    for resource in range(len(state.load)):
        for block, sign in ((a, 1.0), (b, -1.0)):
            excess = state.load[resource, block] - state.limit[resource, block]
            rate, change = search.urgency[block] * search.scale[resource], search.change[resource]
            for subset in range(1 << count):
                search.price[subset] += rate * max(excess + sign * change[subset], 0.0)
    best, least, lot = 0, np.inf, below(1 << count, seed)
    for i in range(1 << count):
        if search.price[i ^ lot] < least - PULL / 1000:  # a smaller difference is rounding
            best, least = i ^ lot, search.price[i ^ lot]
    return best


@subroutine
def _recount(weights: np.ndarray, state: State, search: _Search, block: int, both: int) -> None:
    """Links and sums a block afresh: in runs, as `tally` does, to agree with it on one that is just full."""
    n = len(state.blocks)
    state.count[block], search.first[block] = 0, n
    for v in search.members[:both][::-1]:
        if state.blocks[v] == block:
            search.following[v], search.first[block] = search.first[block], v
            state.count[block] += 1
    for resource in range(len(state.load)):
        v, run, state.load[resource, block] = search.first[block], 0.0, 0.0
        while v < n:
            run += weights[v, resource]
            if search.following[v] != v + 1 or v + 1 == n:
                state.load[resource, block] += run
                run = 0.0
            v = search.following[v]
