"""Limits as a price on load, so that a full block can take a vertex now and give one up later.

This is an augmented Lagrangian. A block's price for a resource is its multiplier plus a term that grows with
its excess. The multiplier rises while the block is over its limit and falls while it is under, so a full
block swings about the limit. A fixed penalty on any excess, raised toward the end, stops the swinging.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import PHASES, WORK, Csr
from hetpart_core.kernels.jit import inline, kernel
from hetpart_core.kernels.types import Float64s, Float64Table
from hetpart_core.refinement.state import State
from hetpart_native.multilevel.contraction import Level
from hetpart_native.settings import PriceSettings


class Prices(NamedTuple):
    multiplier: Float64Table  # by resource and block, as is the next
    stiffness: Float64Table
    mean_weight: Float64s  # by resource: that of a vertex
    unit: float  # of temperature
    settings: PriceSettings


def make_prices(
    level: Level, state: State, multiplier: np.ndarray, unit: float, settings: PriceSettings
) -> tuple[Prices, State]:
    """Returns the prices, and the state with the limits that they are to hold."""
    totals = np.maximum(state.load.sum(axis=1), 1e-100)
    mean_weight = totals / state.count.sum()
    if len(totals) > PHASES:  # among the vertices that have the phase
        squares = level.summed(*np.square(level.graph.weights[:, PHASES:]).sum(axis=0))
        mean_weight[PHASES:] = squares / totals[PHASES:]
    prices = Prices(multiplier, np.empty_like(multiplier), mean_weight, unit, settings)
    state = state._replace(limit=np.minimum(state.limit, 2 * totals[:, None]))
    _calibrate(state, prices, totals)
    return prices, state


@kernel
def _calibrate(state: State, prices: Prices, totals: Float64s) -> None:
    for resource, weight in enumerate(prices.mean_weight):
        limit, settings, room = state.limit[resource], prices.settings, 1e-300
        for block in range(len(limit)):
            room += limit[block]
        for block in range(len(limit)):
            limit[block] *= 1 - min(max(1 - totals[resource] / room, 0) / 3, settings.clearance)
            vertices = (
                min(state.count[block], max(limit[block], 0.0) / weight)
                if resource >= PHASES
                else state.count[block]
            )
            swing = weight * max(settings.least_swing, settings.swing * np.sqrt(vertices))
            prices.stiffness[resource, block] = 0.5 * prices.unit / (swing * swing)


@inline
def _rise(state: State, prices: Prices, resource: int, block: int, change: float, penalty: float) -> float:
    excess = state.load[resource, block] - state.limit[resource, block]
    price = max(
        prices.multiplier[resource, block] + prices.stiffness[resource, block] * (excess + change / 2), 0.0
    )
    overload = max(excess + change, 0.0) - max(excess, 0.0)
    return price * change + penalty * (1 / prices.mean_weight[resource]) * overload


@inline
def price_rise(
    graph: Csr, state: State, prices: Prices, v: int, block: int, sign: float, penalty: float
) -> float:
    """Returns how much more the block pays if it takes v (sign 1) or gives it up (sign -1)."""
    rise = _rise(state, prices, WORK, block, sign * graph.weights[v, WORK], penalty)
    for resource in range(1, len(state.load)):
        if graph.weights[v, resource]:  # most vertices have few of the phases
            rise += _rise(state, prices, resource, block, sign * graph.weights[v, resource], penalty)
    return rise


@inline
def relative_weight(graph: Csr, prices: Prices, v: int) -> float:
    """Returns as how many mean vertices v counts."""
    weight = graph.weights[v, WORK] / prices.mean_weight[WORK]
    for resource in range(1, len(prices.mean_weight)):
        weight = max(weight, graph.weights[v, resource] / prices.mean_weight[resource])
    return weight


@inline
def update_price(state: State, prices: Prices, block: int) -> float:
    """Takes one step with the block's multipliers, and returns what it pays for a mean vertex."""
    price = 0.0
    for resource, weight in enumerate(prices.mean_weight):
        pull = prices.stiffness[resource, block] * (
            state.load[resource, block] - state.limit[resource, block]
        )
        multiplier = max(prices.multiplier[resource, block] + prices.settings.pace * pull, 0.0)
        prices.multiplier[resource, block] = multiplier
        price += max(multiplier + pull, 0.0) * weight
    return price
