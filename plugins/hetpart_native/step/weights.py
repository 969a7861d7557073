"""The weights of the blocks' seconds, which make their sum behave like their maximum.

A block's weight grows exponentially with its lag, the share by which it is slower than the weighted mean.
The factor before that follows the lag slowly, as a multiplier does, until all blocks take equally long.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import WORK
from hetpart_core.kernels.jit import inline, subroutine
from hetpart_core.kernels.types import Float64s
from hetpart_core.model.objectives.links import link_cost
from hetpart_core.model.objectives.time import Exchange
from hetpart_core.refinement.state import State
from hetpart_native.refine.prices import Prices, update_price
from hetpart_native.settings import StepSettings

FULL = 0.98  # the share of its memory from which a block cannot use a lower price on work
URGENT = 2.0  # swings of excess that stiffen the price of memory; more would tear a large block apart


class Weights(NamedTuple):
    """The arrays are by block."""

    base: Float64s  # the weight at no lag; their mean is 1
    steepness: Float64s  # of the weight's logarithm, by the lag
    push: Float64s  # what the lag adds to the weight of computing alone
    pressure: Float64s  # the price of a unit of work
    dearer: Float64s  # what a mean vertex pays there, in the long run, above the cheapest block
    mean: Float64s  # one number: the weighted mean of the seconds
    per_work: Float64s
    around: Float64s  # the mean weight of its neighbours
    stiffness: (
        Float64s  # the most by which a weight of 1 may grow with the lag, if vertices are still to move
    )
    swing: Float64s  # the vertices by which it swings about its aim; beyond them the stiffness grows
    swing_lag: Float64s  # the lag that so many cause
    words_per_vertex: Float64s  # the seconds of a mean vertex's words over those of its work
    memory_stiffness: Float64s  # that of `Prices`, for a weight of 1
    share: Float64s  # of the block's boundary that this rank moves
    start: Float64s  # its seconds when the ranks last agreed
    ghost: Float64s  # the memory of a word that it receives
    room: Float64s  # its memory for vertices and ghosts
    memory: int  # the resource that stands for it
    least: float  # base
    settings: StepSettings


@inline
def _lag(exchange: Exchange, weights: Weights, block: int) -> float:
    """The other ranks are taken to have changed the seconds as this one has."""
    start = weights.start[block]
    return (start + (exchange.seconds[block] - start) / weights.share[block]) / weights.mean[0] - 1


@inline
def reweigh(state: State, exchange: Exchange, weights: Weights, block: int) -> None:
    """Brings a block's weight, its price on work and its limit up to date with its seconds and its ghosts."""
    lag = _lag(exchange, weights, block)
    weight = weights.base[block] * np.exp(min(max(weights.steepness[block] * lag, -2.0), 3.0))
    exchange.weight[block] = weight + weights.settings.floor
    push = weights.push[block] * min(max(weights.settings.steepness * lag, -1.0), 1.0)
    weights.pressure[block] = (weight + push) * weights.per_work[block]
    state.limit[weights.memory, block] = weights.room[block] - weights.ghost[block] * exchange.received[block]


@inline
def tension(exchange: Exchange, weights: Weights, a: int, b: int) -> float:
    """Returns the price of a word in each direction between two blocks. Temperatures are in this unit."""
    return (
        2 * (weights.base[a] + weights.base[b] + 2 * weights.settings.floor) * link_cost(exchange.word, a, b)
    )


@subroutine
def update_weights(
    state: State, prices: Prices, exchange: Exchange, weights: Weights, sharpness: float
) -> float:
    """Takes one step with all weights and multipliers. Returns the highest of `dearer`."""
    k, total, weighted, settings, memory = len(state.count), 0.0, 0.0, weights.settings, weights.memory
    for block in range(k):
        total += weights.base[block]
        weighted += weights.base[block] * (_lag(exchange, weights, block) + 1)
    weights.mean[0] = max(weights.mean[0] * weighted / total, 0.1 * weights.mean[0])
    lowest, highest = np.inf, -np.inf
    for block in range(k):
        base = weights.base[block] * (k / total)
        own = base + settings.floor + settings.around * weights.around[block]
        lag = _lag(exchange, weights, block)
        most = weights.stiffness[block] * own * (1 + settings.urge * abs(lag) / weights.swing_lag[block])
        weights.steepness[block] = steepness = min(settings.steepness * sharpness, most / base)
        wanted = min(most, settings.push * sharpness * own * weights.words_per_vertex[block])
        weights.push[block] = max(wanted - steepness * base, 0.0) / settings.steepness
        excess = max(state.load[memory, block] - state.limit[memory, block], 0.0) / prices.mean_weight[memory]
        excess = min(excess / (weights.share[block] * weights.swing[block]), URGENT)
        prices.stiffness[memory, block] = weights.memory_stiffness[block] * own * (1 + settings.urge * excess)
        change = settings.pace * min(max(steepness * lag, -1.0), 1.0)
        weights.base[block] = max(base * (1 + change), weights.least)
        for resource in range(len(state.load)):
            prices.multiplier[resource, block] *= k / total
        if state.load[memory, block] > FULL * state.limit[memory, block]:
            # What a full block pays less for its work, it pays more for its memory.
            freed = (base - weights.base[block]) * weights.per_work[block] * prices.mean_weight[WORK]
            prices.multiplier[memory, block] += freed / prices.mean_weight[memory]
            prices.multiplier[memory, block] = max(prices.multiplier[memory, block], 0.0)
        reweigh(state, exchange, weights, block)
        update_price(state, prices, block)
        exchange.ghost_price[block] = prices.multiplier[memory, block] * weights.ghost[block]
        price = weights.base[block] * weights.per_work[block] * prices.mean_weight[WORK]
        for resource in range(len(state.load)):
            price += prices.multiplier[resource, block] * prices.mean_weight[resource]
        weights.dearer[block], lowest, highest = price, min(lowest, price), max(highest, price)
    for block in range(k):
        weights.dearer[block] -= lowest
    return highest - lowest
