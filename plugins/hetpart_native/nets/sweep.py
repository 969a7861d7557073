"""The inner loop of annealing on nets.

Each vertex remembers what holds it, what draws it to its best other block, and a bound for all the rest.
These change only when a pin count crosses a quorum. They pick the moves to try, whose gain is then counted.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from hetpart_core.kernels.buckets import members
from hetpart_core.kernels.connectivity import Connectivity, clear_edges, weight_to
from hetpart_core.kernels.csr import PHASES, WORK, Csr, is_fixed
from hetpart_core.kernels.hypergraph import Hypergraph
from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.random import below
from hetpart_core.kernels.types import Bools, Float32s, Float64Table, Uint32s
from hetpart_core.model.objectives.combined import Objective, own_gain
from hetpart_core.model.objectives.pins import Pins, add_pin, neighbours_in, remove_pin
from hetpart_core.refinement.state import State, may_leave, move
from hetpart_native.nets.gains import LARGE, add_nets, closer, quorum_of, scale_of, size_of
from hetpart_native.refine.prices import Prices, price_rise, relative_weight
from hetpart_native.refine.sweep import DRAWS, SWEEPS_PER_SEARCH, Cooling, update_prices
from hetpart_native.settings import NetSettings

STIFFEST = 1000.0
ENTRY = np.dtype(
    [
        ("adjacent", "u4"),  # its best other block, or k
        ("inside", "f4"),  # what holds it; infinite if it must stay
        ("outside", "f4"),  # what draws it to the adjacent block
        ("other", "f4"),  # no more draws it to any other; infinite if it must be rated again
        ("bias", "f4"),  # what the gain of its last trial had besides these
        ("scale", "f4"),  # of its temperature
        ("weight", "f4"),  # in mean vertices
        ("threshold", "f4"),  # the loss that it accepts in this sweep
    ],
    align=True,
)
Entries = Annotated[np.ndarray, ENTRY, 1]


class Sweeper(NamedTuple):
    nets: Hypergraph
    pins: Pins
    marks: Bools  # by vertex, as are the next two: true for those that may be drawn to another block
    entries: Entries
    listed: Uint32s
    price: Float32s  # by block, and 0 for k: what a mean vertex saves by leaving it for the cheapest
    cheapest: Uint32s
    stiffness: Float64Table  # of the prices, while no block is over
    connectivity: Connectivity
    draws: Float32s
    settings: NetSettings


@rare
@kernel
def fill_entries(graph: Csr, nets: Hypergraph, prices: Prices, entries: Entries) -> None:
    """Takes each vertex to be held by all its nets, as one that is not marked is."""
    for v in range(len(entries)):
        entry, strength = entries[v], np.float32(0)
        for net in members(nets.nets, v):
            strength += nets.weights[net]
        entry["adjacent"], entry["outside"], entry["other"], entry["bias"] = (
            prices.multiplier.shape[1],
            0,
            np.inf,
            0,
        )
        entry["inside"] = np.inf if is_fixed(graph, v) else strength
        entry["scale"] = scale_of(nets, v)
        entry["weight"] = relative_weight(graph, prices, v)


@inline
def _rate(
    graph: Csr,
    state: State,
    prices: Prices,
    objective: Objective,
    own: Sweeper,
    v: int,
    remote: int,
    penalty: float,
) -> int:
    """Renews the entry, and returns the steps taken. The block `remote` counts if the price pulls v away."""
    entry, home, connectivity = own.entries[v], np.uint32(state.blocks[v]), own.connectivity
    met, steps = add_nets(connectivity, own.nets, own.pins, v, home, LARGE)
    inside, connectivity.labels[met] = weight_to(connectivity, home), remote
    jumps = (inside < own.price[home] * entry["weight"]) & (connectivity.weight[remote] < 0)
    target, value, best, other = len(state.count), -np.inf, -np.inf, -np.inf
    for block in connectivity.labels[: met + jumps]:
        if block != home:
            drawn = weight_to(connectivity, block) + own_gain(objective, graph, state.blocks, v, block)
            own_value = drawn - price_rise(graph, state, prices, v, block, 1.0, penalty)
            better = own_value > value
            other = max(other, best if better else drawn)
            target, best = block if better else target, drawn if better else best
            value = max(own_value, value)
    own.marks[v] = found = target < len(state.count)
    entry["adjacent"], entry["inside"], entry["other"] = target, inside, other
    entry["outside"] = weight_to(connectivity, target) if found else 0.0
    entry["bias"] = own_gain(objective, graph, state.blocks, v, target) if found else 0.0
    clear_edges(connectivity, met)
    return steps + 2 * met


@inline
def _gain(nets: Hypergraph, pins: Pins, v: int, home: int, target: int, softness: np.float32) -> np.float32:
    gain = np.float32(0)
    for net in members(nets.nets, v):
        quorum = quorum_of(nets, size_of(nets, net))
        left, met = neighbours_in(pins, net, home) - 1, neighbours_in(pins, net, target)
        gain += nets.weights[net] * (
            np.float32(int(met >= quorum) - int(left >= quorum)) + softness * closer(left, met)
        )
    return gain


@inline
def _tell_pins(
    own: Sweeper, blocks: np.ndarray, net: int, v: int, block: int, change: np.float32, drawn: bool
) -> None:
    """Changes what draws the other pins to the block, or else what holds them in it."""
    for u in members(own.nets.pins, net):
        if (u != v) & ((blocks[u] != block) == drawn):
            entry = own.entries[u]
            if not drawn:
                entry["inside"] += change
            elif entry["adjacent"] == block:
                entry["outside"] += change
            elif change > 0:
                entry["other"] = max(entry["other"], np.float32(0)) + change
                own.marks[u] = True


@inline
def _update(own: Sweeper, blocks: np.ndarray, v: int, home: int, target: int) -> int:
    """Keeps the counts and the entries true after a move, and returns the steps taken."""
    steps = 0
    for net in members(own.nets.nets, v):
        size, weight = size_of(own.nets, net), own.nets.weights[net]
        left, met = remove_pin(own.pins, net, home), add_pin(own.pins, net, target) - 1
        left, met = left - quorum_of(own.nets, size), met - quorum_of(own.nets, size)
        steps += 2
        if size <= LARGE:
            if -1 <= left <= 0:
                _tell_pins(own, blocks, net, v, home, -weight, left < 0)
                steps += size
            if -1 <= met <= 0:
                _tell_pins(own, blocks, net, v, target, weight, met < 0)
                steps += size
    return steps


@inline
def _prospects(own: Sweeper, entry: Any, home: int, alike: bool) -> tuple[np.float32, np.float32]:
    """Returns by how much a move to the adjacent block may beat the threshold, and one to any other."""
    slack = entry["threshold"] + own.price[np.uint32(home)] * entry["weight"] - entry["inside"]
    direct = (
        entry["outside"] + entry["bias"] - own.price[entry["adjacent"]] * entry["weight"] * np.float32(alike)
    )
    return slack + direct, slack + entry["other"]


@inline
def _choose(own: Sweeper, state: State, temperature: np.float32, shift: int, loose: bool) -> tuple[int, int]:
    """Lists the vertices that may find a move whose loss they accept. Counts them, and the marked ones."""
    count = found = 0
    if loose:
        for v in range(len(own.marks)):
            entry = own.entries[v]
            if entry["inside"] < own.price[np.uint32(state.blocks[v])] * entry["weight"]:
                own.marks[v], entry["other"] = True, max(entry["other"], np.float32(0))
    for v in range(len(own.marks)):
        own.listed[np.uint32(count)] = v
        count += own.marks[v]
    for i in range(count):
        u = own.listed[i]
        entry = own.entries[u]
        entry["threshold"] = temperature * entry["scale"] * own.draws[np.uint32((i + shift) & (DRAWS - 1))]
        direct, other = _prospects(own, entry, state.blocks[u], len(state.load) <= PHASES)
        own.listed[np.uint32(found)] = u
        found += (direct > 0) | (other > 0)
    return found, count


@inline
def _try(
    graph: Csr,
    state: State,
    prices: Prices,
    objective: Objective,
    own: Sweeper,
    v: int,
    remote: int,
    penalty: float,
    softness: np.float32,
) -> int:
    """Moves the vertex if that pays, and returns the steps taken."""
    entry, home, steps = own.entries[v], np.uint32(state.blocks[v]), 4
    direct, other = _prospects(own, entry, home, len(state.load) <= PHASES)
    if (other > max(direct, np.float32(0))) | (entry["outside"] < np.float32(1e-3) * entry["scale"]):
        steps += _rate(graph, state, prices, objective, own, v, remote, penalty)
    target = entry["adjacent"]
    if target == len(state.count) or not may_leave(graph.weights, state, v, home):
        return steps
    # A dense core would gather in one block before its price has risen.
    excess = state.load[WORK, target] - state.limit[WORK, target]
    if excess > own.settings.overflow * state.limit[WORK, target] + prices.mean_weight[WORK]:
        return steps
    rise = price_rise(graph, state, prices, v, target, 1.0, penalty) - entry["threshold"]
    rise += price_rise(graph, state, prices, v, home, -1.0, penalty)
    plain = entry["outside"] - entry["inside"]
    if plain + entry["bias"] <= rise:
        return steps
    gain = _gain(own.nets, own.pins, v, home, target, softness) + own_gain(
        objective, graph, state.blocks, v, target
    )
    entry["bias"], steps = gain - plain, steps + len(members(own.nets.nets, v))
    if gain > rise:
        move(graph.weights, state, v, target)
        entry["inside"], entry["outside"] = entry["outside"], entry["inside"]
        entry["adjacent"], entry["bias"] = home, plain - gain
        steps += _update(own, state.blocks, v, home, target)
    else:
        entry["bias"] *= own.settings.memory
    return steps


@inline
def _stiffen(state: State, prices: Prices, own: Sweeper) -> None:
    """Lets the price of a block rise ever faster while it is over, as a dense core holds firmly."""
    for resource, weight in enumerate(prices.mean_weight):
        for block in range(len(state.count)):
            over = state.load[resource, block] > state.limit[resource, block] + weight / 2
            stiffness, least = prices.stiffness[resource, block], own.stiffness[resource, block]
            stiffness = stiffness * own.settings.urge if over else stiffness / own.settings.urge**3
            prices.stiffness[resource, block] = min(max(stiffness, least), STIFFEST * least)


@rare
@kernel
def sweep_nets(
    graph: Csr,
    state: State,
    prices: Prices,
    objective: Objective,
    own: Sweeper,
    cooling: Cooling,
    budget: float,
    seed: int,
) -> None:
    """Sweeps are skipped where they would take more steps than the budget, as dense nets make them do."""
    sweep, made, steps, settings = 0, 0, 0, own.settings
    while sweep < cooling.sweeps:
        progress = sweep / (cooling.sweeps - 1) if cooling.sweeps > 1 else 1.0
        temperature = np.float32(cooling.hot + (cooling.cold - cooling.hot) * progress)
        penalty = prices.unit * cooling.penalty * progress ** (1 if cooling.until_fit else 4)
        _stiffen(state, prices, own)
        cheap, highest, fit = update_prices(state, prices, own.price, own.cheapest, penalty)
        if fit and cooling.until_fit and made:
            break
        softness = np.float32(settings.softness * min(float(temperature) / settings.hardening, 1.0))
        loose = highest > 0 and (made % SWEEPS_PER_SEARCH == 1 or cooling.until_fit)
        found, marked = _choose(own, state, temperature, below(DRAWS, seed + sweep), loose)
        steps += marked + len(own.marks) // 8 + 4 * len(state.count)
        for v in own.listed[:found]:
            remote = own.cheapest[below(cheap, v + found)]
            steps += _try(graph, state, prices, objective, own, v, remote, penalty, softness)
        made += 1
        due = int(min(steps / budget, made / settings.least_sweeps) * cooling.sweeps)
        sweep = max(sweep + 1, min(due, cooling.sweeps - 2))
