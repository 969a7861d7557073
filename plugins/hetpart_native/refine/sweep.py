"""The inner loop of annealing: sweeps over the candidates of one patch."""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity, add_edges, clear_edges, weight_to
from hetpart_core.kernels.csr import PHASES, WORK, Csr
from hetpart_core.kernels.jit import inline, kernel
from hetpart_core.kernels.random import below
from hetpart_core.kernels.types import ROUNDING, Bools, Float32s, Uint32s
from hetpart_core.model.objectives.combined import Objective, gain, own_gain, update
from hetpart_core.refinement.state import State, is_over, may_leave, move
from hetpart_native.refine.candidates import (
    Candidates,
    add_candidate,
    add_loose_candidates,
    is_loose,
    update_neighbours,
)
from hetpart_native.refine.patches import Patches, own_sums, seam_of, take_share
from hetpart_native.refine.prices import Prices, price_rise, update_price

CUT_SHARE = 0.15  # the volume is flat for most moves, and a little of the cut tells them apart
SWEEPS_PER_SEARCH = 8  # for loose vertices
GROWTH = 2  # of the list, after which those that have left the boundary are dropped, and sweeps are skipped
DRAWS = 1 << 13


class Cooling(NamedTuple):
    """Temperatures and the penalty are in edge weights of a graph of degree 6."""

    sweeps: int
    hot: float
    cold: float
    penalty: float  # what a mean vertex above a limit costs in the last sweep
    until_fit: bool = False  # whether the penalty rises at once, until no block is over a limit
    planned: int = 0  # the number of candidates in a patch that the sweeps were planned for


class Round(NamedTuple):
    first: int  # the sweeps of the cooling that it makes
    last: int
    seed: int
    shift: int  # of the seams


class Sweeper(NamedTuple):
    """What all rounds on a level need besides the problem."""

    marks: Bools  # by vertex: true for the boundary, and perhaps for others
    slot: Uint32s  # by vertex, and all 0 between rounds
    loosest: float  # no price below this moves a vertex that is not on the boundary
    draws: Float32s  # DRAWS exponentially distributed numbers
    awake: Bools = np.empty(0, np.bool_)  # by ghost
    highest: Uint32s = np.empty(0, np.uint32)  # as in `Candidates`


@inline
def cooled(cooling: Cooling, prices: Prices, sweep: int) -> tuple[np.float32, float]:
    """Returns the temperature and the penalty of a sweep."""
    progress = sweep / (cooling.sweeps - 1) if cooling.sweeps > 1 else 1.0
    penalty = prices.unit * cooling.penalty * progress ** (1 if cooling.until_fit else 4)
    return np.float32(cooling.hot + (cooling.cold - cooling.hot) * progress), penalty


@inline
def update_prices(
    state: State, prices: Prices, price: np.ndarray, cheapest: np.ndarray, penalty: float
) -> tuple[int, float, bool]:
    """Lists the cheap blocks. Returns their number, the highest price, and whether all blocks fit."""
    lowest, highest, cheap, fit = np.inf, 0.0, 0, True
    for block in range(len(state.count)):
        price[block] = update_price(state, prices, block) + penalty * is_over(state, block)
        fit &= not is_over(state, block)
        lowest, highest = min(lowest, price[block]), max(highest, price[block])
    alike = len(state.load) <= PHASES  # else a block that is dear in one phase may be cheap in another
    lowest *= alike
    for block in range(len(state.count)):
        price[block] -= lowest
        cheapest[cheap] = block
        cheap += (price[block] <= 0.1 * (highest - lowest)) | (not alike)
    return cheap, highest - lowest, fit


@inline
def _likeliest(own: Candidates, connectivity: Connectivity, offered: int, home: int, weight: float) -> int:
    """Returns the other block that is best by the cut and the price."""
    best, highest = home, -np.inf
    for block in connectivity.labels[:offered]:
        value = weight_to(connectivity, block) - own.price[block] * weight
        if block != home and value > highest:
            best, highest = block, value
    return best


@inline
def rate(
    graph: Csr,
    state: State,
    prices: Prices,
    objective: Objective,
    own: Candidates,
    connectivity: Connectivity,
    entry: Any,
    remote: int,
    penalty: float,
) -> tuple[int, float, float]:
    """Returns the best block for a vertex, the gain of going there, and the next best gain.

    The block `remote` is considered, adjacent or not, if the price outweighs what holds the vertex.
    """
    v, home, weight = entry["vertex"], entry["home"], entry["weight"]
    met = add_edges(connectivity, 0, graph, state.blocks, v)
    inside = weight_to(connectivity, home)
    foreign = met - (connectivity.weight[home] >= 0)
    connectivity.labels[met] = remote
    jumps = (inside < own.price[home] * weight) & (connectivity.weight[remote] < 0)
    target, value, best, other = home, -np.inf, -np.inf, -float(np.float64(inside))
    # A gain that looks beyond the edges costs the degree. So beside the likeliest block only two get one.
    left, likeliest = met + 1, home
    if objective.reach > 1 and foreign + jumps > 3:
        left, likeliest = 2, _likeliest(own, connectivity, met + jumps, home, weight)
    for block in connectivity.labels[: met + jumps]:
        if block != home and (left > 0 or block == likeliest):
            left -= 1
            fall = gain(objective, graph, state.blocks, connectivity, met, v, block)
            if objective.reach > 1:
                fall += CUT_SHARE * (weight_to(connectivity, block) - inside)
            if fall <= value:  # no price is negative, so it need not be looked up
                other = max(other, fall)
                continue
            own_value = fall - price_rise(graph, state, prices, v, block, 1.0, penalty)
            better = own_value > value
            other = max(other, best if better else fall)
            target, best = block if better else target, fall if better else best
            value = max(own_value, value)
    clear_edges(connectivity, met)
    entry["inside"] = inside + max(-own_gain(objective, graph, state.blocks, v, target), 0.0)
    entry["outside"] = entry["inside"] + max(best, other)
    if foreign == 1 and not (objective.reach > 1 or is_loose(own, home, inside, weight)):
        entry["adjacent"], entry["outside"] = target, entry["inside"] + best
    return target, best, other


@inline
def may_move(
    own: Candidates, i: int, sweeper: Sweeper, temperature: np.float32, shift: int, alike: bool
) -> bool:
    """Draws the loss that a candidate accepts, and returns whether it may find such a move."""
    entry = own.entries[i]
    entry["threshold"] = temperature * entry["scale"] * sweeper.draws[np.uint32((i + shift) & (DRAWS - 1))]
    saving = (own.price[entry["home"]] - own.price[entry["adjacent"]] * np.float32(alike)) * entry["weight"]
    return entry["inside"] - entry["outside"] < entry["threshold"] + saving


@inline
def _choose(
    own: Candidates, count: int, sweeper: Sweeper, temperature: np.float32, shift: int, alike: bool
) -> int:
    found = 0
    for i in range(np.uint32(count)):
        own.chosen[np.uint32(found)] = i
        found += may_move(own, i, sweeper, temperature, shift, alike)
    return found


@inline
def accepts(
    graph: Csr, state: State, prices: Prices, entry: Any, target: int, fall: float, penalty: float
) -> bool:
    """Returns whether a candidate moves, with this gain and at the present prices."""
    v, home = entry["vertex"], entry["home"]
    rise = price_rise(graph, state, prices, v, target, 1.0, penalty)
    rise += price_rise(graph, state, prices, v, home, -1.0, penalty)
    return may_leave(graph.weights, state, v, home) & (fall + entry["threshold"] > rise)


@inline
def _sweep(
    graph: Csr,
    state: State,
    prices: Prices,
    objective: Objective,
    own: Candidates,
    count: int,
    chosen: np.ndarray,
    connectivity: Connectivity,
    cheap: np.ndarray,
    penalty: float,
) -> int:
    """Returns the new count of candidates."""
    k = len(state.count)
    for i in chosen:
        entry = own.entries[i]
        v, home, target = entry["vertex"], entry["home"], entry["adjacent"]
        fall, other = float(np.float64(entry["outside"] - entry["inside"])), 0.0
        if target == k:
            remote = cheap[below(len(cheap), v + len(chosen))]
            target, fall, other = rate(
                graph, state, prices, objective, own, connectivity, entry, remote, penalty
            )
        elif entry["outside"] <= np.float32(ROUNDING) * entry["inside"]:
            continue
        if accepts(graph, state, prices, entry, target, fall, penalty):
            single = entry["adjacent"] < k
            entry["outside"] = entry["inside"] + (0.0 if single else max(other, 0.0))
            entry["inside"] += fall
            entry["home"], entry["adjacent"] = target, home if single else k
            move(graph.weights, state, v, target)
            update(objective, graph, state.blocks, v, home)
            count = update_neighbours(graph, state.blocks, prices, objective, own, v, home, count)
    return count


@inline
def own_candidates(patches: Patches, i: int, shift: int, sweeper: Sweeper, k: int) -> Candidates:
    """Returns the scratch space of a patch, which overlaps that of no other at any shift of the seams."""
    start, stop = patches.seams[seam_of(patches, i, shift)], patches.seams[seam_of(patches, i + 1, shift)]
    first = patches.seams[seam_of(patches, i, 0)] + patches.seams[seam_of(patches, i + 1, 0)] * (i > 0)
    by_place = patches.entries[first:], patches.chosen[first:]
    return Candidates(
        start,
        stop,
        sweeper.marks,
        sweeper.slot,
        by_place[0],
        by_place[1],
        patches.weights[i][: k + 1],
        sweeper.awake,
        sweeper.highest,
    )


@kernel
def sweep_patch(
    graph: Csr,
    whole_state: State,
    whole_prices: Prices,
    objective: Objective,
    patches: Patches,
    cooling: Cooling,
    sweeper: Sweeper,
    current: Round,
    patch: int,
) -> None:
    """Moves vertices, and leaves the sums and multipliers to `gather`."""
    k, seed = len(whole_state.count), current.seed + (patch << 32)
    take_share(whole_state, whole_prices, patches, patch, current.shift)
    state, prices = own_sums(whole_state, whole_prices, patches, patch)
    own, cheapest = own_candidates(patches, patch, current.shift, sweeper, k), patches.labels[patch][: k + 1]
    connectivity = Connectivity(patches.weights[patch][k + 1 :], patches.labels[patch][k + 1 :])
    own.price[k] = 0.0
    for block in range(k):
        connectivity.weight[block] = -1.0
    count, pruned, searched = 0, 0, -SWEEPS_PER_SEARCH
    for v in range(np.uint32(own.start), np.uint32(own.stop)):
        if own.marks[v]:
            own.entries[count]["vertex"] = v
            count += 1
    sweep, alike = current.first, len(state.load) <= PHASES
    while sweep < current.last:
        temperature, penalty = cooled(cooling, prices, sweep)
        cheap, highest, fit = update_prices(state, prices, own.price, cheapest, penalty)
        if fit and cooling.until_fit and pruned:
            break
        if count >= GROWTH * pruned:
            stale, count = count, 0
            for i in range(stale):
                u = own.entries[i]["vertex"]
                if add_candidate(graph, state.blocks, prices, objective, own, u, count) > count:
                    # Whether a resting vertex was marked may depend on how far the next patch has come.
                    movable = own.entries[count]["inside"] < np.inf
                    count, own.slot[u] = count + movable, (count + 1) * movable
            pruned = count + 1
        loosened = highest > sweeper.loosest * prices.mean_weight[WORK]
        if sweep >= searched + SWEEPS_PER_SEARCH and loosened:
            count, searched = add_loose_candidates(graph, state.blocks, prices, objective, own, count), sweep
        shift = below(DRAWS, seed + sweep)
        chosen = own.chosen[: _choose(own, count, sweeper, temperature, shift, alike)]
        count = _sweep(
            graph, state, prices, objective, own, count, chosen, connectivity, cheapest[:cheap], penalty
        )
        # The sweeps were planned for the first list, and a longer one makes do with fewer.
        sweep += max(1, min(count // (GROWTH * cooling.planned + 1), (current.last - sweep) // 4))
    for i in range(count):
        own.slot[own.entries[i]["vertex"]] = 0
