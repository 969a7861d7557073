"""The inner loop of annealing the step. A vertex tries one block at a time, at the cost of its degree."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.buckets import members
from hetpart_core.kernels.connectivity import Connectivity, add_edges, clear_edges, weight_to
from hetpart_core.kernels.csr import WORK, Csr, is_fixed
from hetpart_core.kernels.hypergraph import has_nets
from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.random import below
from hetpart_core.kernels.types import Bools, Float32s, Uint32s
from hetpart_core.model.objectives import pins, time
from hetpart_core.model.objectives.combined import Objective, own_gain
from hetpart_core.model.objectives.time import Exchange
from hetpart_core.refinement.state import State, is_over, may_leave, move
from hetpart_native.nets.gains import add_nets, scale_of, soft_gain
from hetpart_native.refine.prices import Prices, price_rise
from hetpart_native.refine.sweep import CUT_SHARE, DRAWS, SWEEPS_PER_SEARCH, Cooling, Round
from hetpart_native.step.weights import Weights, reweigh, tension, update_weights

OVERFLOW = 0.02  # the share of its memory by which a block may be over while it is annealed
ENDING = 0.15  # the share of the sweeps in which the penalty on an overflow is ten times as high


class Movers(NamedTuple):
    marks: Bools  # by vertex: true for the boundary, and perhaps for others
    listed: Uint32s  # room for the marked vertices, twice
    loss: Float32s  # by vertex: that of its last trial, as a temperature; infinite if it has nowhere to go
    draws: Float32s  # DRAWS exponentially distributed numbers
    connectivity: Connectivity
    cheap: Uint32s  # room for the blocks
    loosest: float  # no price below this moves a vertex that is not on the boundary
    words_per_edge: float
    blur: float  # the words that count as half of a message
    softness: float  # on nets
    is_finest: bool


class Trial(NamedTuple):
    vertex: int
    remote: int  # a cheap block, which is considered although it is not adjacent
    draw: int  # the place of its first random number
    threshold: float  # the loss that it accepts
    temperature: float
    penalty: float  # on a mean vertex above a limit
    pulling: float  # the part of it that pulls vertices out of a block's inside
    blur: float


@inline
def _pull(graph: Csr, state: State, prices: Prices, weights: Weights, v: int, penalty: float) -> float:
    """Returns the weight of edges from which the price of its block can pull a vertex away."""
    home = state.blocks[v]
    price = weights.dearer[home] + penalty * is_over(state, home)
    return price * graph.weights[v, WORK] / (prices.mean_weight[WORK] * prices.unit)


@inline
def _list(
    graph: Csr, state: State, prices: Prices, weights: Weights, movers: Movers, penalty: float, loose: bool
) -> int:
    """Lists the marked vertices in their order, and perhaps the `loose` ones that a price pulls away."""
    count = 0
    for v in range(len(graph.weights)):
        if loose and not movers.marks[v]:
            left = _pull(graph, state, prices, weights, v, penalty)
            for e in range(graph.indptr[v], graph.indptr[v + 1]):
                left -= graph.edge_weights[e]
                if left <= 0:
                    break
            movers.marks[v], movers.loss[v] = left > 0, -np.inf
        movers.listed[count] = v
        count += movers.marks[v]
    return count


@inline
def _list_cheap(state: State, weights: Weights, movers: Movers, highest: float) -> tuple[int, bool]:
    """Returns their number, and whether all blocks fit."""
    count, fit = 0, True
    for block in range(len(state.count)):
        movers.cheap[count] = block
        count += (weights.dearer[block] <= 0.1 * highest) & (not is_over(state, block))
        fit &= not is_over(state, block)
    return max(count, 1), fit


@inline
def _propose(
    exchange: Exchange,
    weights: Weights,
    movers: Movers,
    trial: Trial,
    home: int,
    offered: int,
    bulk: float,
    scale: float,
) -> int:
    """Returns the offered block that looks best by its edges and its price, with some noise."""
    connectivity, target, best = movers.connectivity, home, -np.inf
    for i in range(offered):
        block = connectivity.labels[i]
        edges = (weight_to(connectivity, block) - weight_to(connectivity, home)) * movers.words_per_edge
        noise = weights.settings.noise * scale * movers.draws[np.uint32((trial.draw + 37 * i) & (DRAWS - 1))]
        value = (edges + noise) * tension(exchange, weights, home, block) - weights.dearer[block] * bulk
        if (value > best) & (block != home):
            target, best = block, value
    return target


@inline
def _price(
    graph: Csr,
    state: State,
    prices: Prices,
    exchange: Exchange,
    weights: Weights,
    movers: Movers,
    trial: Trial,
    met: int,
    target: int,
) -> float:
    """Returns the rise in the weighted seconds and in the prices of the limits."""
    v, connectivity = trial.vertex, movers.connectivity
    home, work = np.uint32(state.blocks[v]), graph.weights[v, WORK]
    time.count_changes(exchange, graph, state.blocks, connectivity, met, v, target)
    price, on_home, on_target = time.rise(exchange, connectivity, met, home, target, trial.blur)
    price += work * (weights.pressure[target] - weights.pressure[home])
    # The weights rise during the move, which matters where a vertex is a large part of its block.
    on_home, on_target = on_home - work * weights.per_work[home], on_target + work * weights.per_work[target]
    curvature = exchange.weight[home] * weights.steepness[home] * on_home * on_home / weights.share[home]
    curvature += (
        exchange.weight[target] * weights.steepness[target] * on_target * on_target / weights.share[target]
    )
    price += price_rise(graph, state, prices, v, target, 1.0, trial.penalty)
    return (
        price
        + price_rise(graph, state, prices, v, home, -1.0, trial.penalty)
        + curvature / (2 * weights.mean[0])
    )


@inline
def _move(
    graph: Csr,
    state: State,
    exchange: Exchange,
    weights: Weights,
    movers: Movers,
    met: int,
    v: int,
    target: int,
) -> None:
    home, work = np.uint32(state.blocks[v]), graph.weights[v, WORK]
    move(graph.weights, state, v, target)
    time.update(exchange, movers.connectivity, met, home, target)
    exchange.seconds[home] -= work * weights.per_work[home]
    exchange.seconds[target] += work * weights.per_work[target]
    reweigh(state, exchange, weights, home)
    reweigh(state, exchange, weights, target)
    if has_nets(exchange.nets):
        for net in members(exchange.nets.nets, v):
            pins.remove_pin(exchange.pins, net, home)
            pins.add_pin(exchange.pins, net, target)
    elif len(exchange.pins.first):
        pins.update(exchange.pins, graph, state.blocks, v, home)


@inline
def _try(
    graph: Csr,
    state: State,
    prices: Prices,
    objective: Objective,
    exchange: Exchange,
    weights: Weights,
    movers: Movers,
    trial: Trial,
) -> bool:
    """Returns whether the vertex has moved."""
    v, connectivity, memory, exact = (
        trial.vertex,
        movers.connectivity,
        weights.memory,
        len(exchange.pins.first) > 0,
    )
    home, nets, scale = np.uint32(state.blocks[v]), exchange.nets, 1.0
    if has_nets(nets):
        met, scale = (
            add_nets(connectivity, nets, exchange.pins, v, home, len(graph.weights))[0],
            scale_of(nets, v),
        )
    else:
        met = add_edges(connectivity, 0, graph, state.blocks, v)
    inside = weight_to(connectivity, home)
    if not exact:  # gains scatter by the edge weight times the root of the degree
        for i in range(met):
            scale += connectivity.weight[connectivity.labels[i]]
        scale = max(scale - 1.0, 1.0) / np.sqrt(6.0 * max(graph.indptr[v + 1] - graph.indptr[v], 1))
    connectivity.labels[met] = trial.remote
    jumps = (connectivity.weight[trial.remote] < 0) & (trial.remote != home)
    jumps &= inside < _pull(graph, state, prices, weights, v, trial.pulling)
    others, moves = met + jumps - (connectivity.weight[home] >= 0), False
    target = np.uint32(connectivity.labels[int(connectivity.labels[0] == home)])
    if others > 1:
        bulk = graph.weights[v, WORK] / prices.mean_weight[WORK]
        target = np.uint32(_propose(exchange, weights, movers, trial, home, met + jumps, bulk, scale))
    if not others:
        movers.loss[v] = np.inf
    elif is_fixed(graph, v):
        movers.loss[v] = 1e30
    elif (
        (target != home)
        & may_leave(graph.weights, state, v, home)
        & (
            state.load[memory, target] + graph.weights[v, memory]
            <= state.limit[memory, target] * (1 + OVERFLOW) + 1.5 * prices.mean_weight[memory]
        )
    ):
        edges = CUT_SHARE * exact * (inside - weight_to(connectivity, target))
        if has_nets(nets):
            edges = -soft_gain(nets, exchange.pins, v, home, target) * movers.softness
        edges -= own_gain(objective, graph, state.blocks, v, target)
        price = _price(graph, state, prices, exchange, weights, movers, trial, met, target)
        loss = (price / tension(exchange, weights, home, target) + edges * movers.words_per_edge) / scale
        moves = loss < trial.threshold
        movers.loss[v] = -loss if moves else loss if others == 1 else min(loss, trial.temperature)
        if moves:
            _move(graph, state, exchange, weights, movers, met, v, target)
    clear_edges(connectivity, met)
    return moves


@inline
def _wake_neighbours(graph: Csr, blocks: np.ndarray, movers: Movers, v: int, count: int) -> int:
    """Lists them, and forgets the losses of those that may now follow. Returns the new count."""
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        u = graph.indices[e]
        if u < len(graph.weights) and blocks[u] != blocks[v]:
            movers.listed[count], movers.loss[u] = u, -np.inf
            count += not movers.marks[u]
            movers.marks[u] = True
    return count


@rare
@kernel
def sweep_step(
    graph: Csr,
    state: State,
    prices: Prices,
    objective: Objective,
    exchange: Exchange,
    weights: Weights,
    movers: Movers,
    cooling: Cooling,
    current: Round,
) -> None:
    count, ordered, fitted, settings, exact = 0, 0, 0, weights.settings, movers.is_finest
    for sweep in range(current.first, current.last):
        progress = sweep / (cooling.sweeps - 1) if cooling.sweeps > 1 and not cooling.until_fit else 1.0
        temperature = cooling.hot + (cooling.cold - cooling.hot) * progress
        penalty = prices.unit * cooling.penalty * progress**4 * (10 if progress > 1 - ENDING else 1)
        penalty *= 1.5**sweep if cooling.until_fit else 1.0
        # Toward the end of the finest level the sum becomes the maximum, and a message a whole one.
        sharpness = 1 + settings.sharpening * progress**3 * exact
        blur = movers.blur * (min(0.02 + (1 - progress) / (2 * ENDING), 1.0) if exact else 1.0)
        highest = update_weights(state, prices, exchange, weights, sharpness)
        cheap, fit = _list_cheap(state, weights, movers, highest)
        fitted += fit
        if cooling.until_fit and fit and fitted > SWEEPS_PER_SEARCH // 2:  # these have evened out the seconds
            break
        # The penalty pulls vertices out of the inside only after the boundary has had its turn.
        pulling = penalty * 1.5**-20 * cooling.until_fit
        loose = (sweep % SWEEPS_PER_SEARCH == 1 or cooling.until_fit) and (
            highest + pulling > movers.loosest * prices.mean_weight[WORK] * prices.unit
        )
        if 4 * count >= 5 * ordered or loose:
            count = _list(graph, state, prices, weights, movers, pulling, loose)
            ordered = count + 1
        shift, listed, kept = below(DRAWS, current.seed + sweep), count, 0
        stride = due = max(listed * cooling.sweeps // settings.least_updates, 8 * len(state.count))
        for i in range(listed):
            if i == due and i + stride // 2 < listed:
                due += stride
                update_weights(state, prices, exchange, weights, sharpness)
            v = movers.listed[i]
            threshold = temperature * movers.draws[np.uint32((i + shift) & (DRAWS - 1))]
            stale = cooling.until_fit or (v + sweep) % (2 * SWEEPS_PER_SEARCH) == 0
            if (movers.loss[v] < threshold + 0.05) | stale:
                remote = int(np.int64(movers.cheap[below(cheap, v + shift)]))
                trial = Trial(
                    int(np.int64(v)),
                    remote,
                    i + 5 * shift + 1,
                    threshold,
                    temperature,
                    penalty,
                    pulling,
                    blur,
                )
                if _try(graph, state, prices, objective, exchange, weights, movers, trial):
                    count = _wake_neighbours(graph, state.blocks, movers, v, count)
            movers.marks[v], movers.listed[kept] = movers.loss[v] < np.inf, v
            kept += movers.marks[v]
        for i in range(listed, count):
            movers.listed[kept + i - listed] = movers.listed[i]
        count += kept - listed
