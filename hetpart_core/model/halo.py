"""Targets, limits and capacities for blocks with a given halo, whether that is estimated or counted."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.problem import Context, most_size, terms_of
from hetpart_core.model.targets import optimal_loads
from hetpart_core.model.traffic import Traffic

AnyProblem = TypeVar("AnyProblem", bound=Context)

GROWTH = 0.6  # a halo is taken to grow as this power of its block: it is 1/2 in a plane, and 2/3 in space
LEAST_SHARE = 0.05  # of its optimal load, which a PU keeps as a target however dear its exchange is
PLAY = 0.01  # the share of the total size that capacities leave free where the ghosts do not seem to fit


class Halo(NamedTuple):
    """What the blocks hold, and what their ghosts add to that. All arrays are by PU."""

    loads: np.ndarray
    sizes: np.ndarray
    ghost_memory: np.ndarray
    exchange_seconds: np.ndarray  # 0 unless the objective is the time

    @property
    def memory_used(self) -> np.ndarray:
        return self.sizes + self.ghost_memory


def halo_of(context: Context, loads: np.ndarray, sizes: np.ndarray, traffic: Traffic | None) -> Halo:
    """Returns the counted halo. The traffic may be missing where nothing follows it."""
    none = np.zeros(context.k)
    if traffic is None:
        return Halo(loads, sizes, none, none)
    seconds = context.cost.exchange_seconds(traffic) if context.objective == "time" else none
    return Halo(loads, sizes, context.workload.ghost_size * traffic.ghost_sizes, seconds)


def over_memory(context: Context, used: np.ndarray) -> np.ndarray:
    """Returns the PUs that overflow by more than rounding."""
    return used > np.maximum(context.memory, most_size(context.memory, context.totals))


def with_halo(problem: AnyProblem, halo: Halo, ceiling: np.ndarray | float = np.inf) -> AnyProblem:
    """Returns the problem with room for this halo in place of any earlier one. It never refuses.

    The limits lie `eps` above the targets for every objective, as partitioners expect. Sizes stay below the
    `ceiling` as long as the graph still fits.
    """
    if not problem.follows_halo:
        return problem
    timed = problem.objective == "time" and problem.phases is None
    memory = _room(problem, halo, ceiling) if problem.holds_ghosts else problem.memory
    corrected = partial(_level, problem, halo) if timed else None
    terms = terms_of(problem.totals, problem.machine.speed, memory, problem.eps, corrected)
    return replace(problem, **terms)


def binding(problem: AnyProblem) -> AnyProblem:
    """Returns the problem with the limits that a partition is held to. For the time, only memory is one."""
    if problem.objective != "time" or problem.phases is not None:
        return problem
    most = problem.work_capacity
    return replace(problem, limits=frozen(np.where(problem.targets > 0, np.inf, 0)) if most is None else most)


def _room(context: Context, halo: Halo, ceiling: np.ndarray | float) -> np.ndarray:
    """Returns the size at which each block and its ghosts would fill the memory.

    Where that is too little for the graph, all PUs get the same share more.
    """
    memory = np.where(context.machine.speed > 0, context.memory, 0.0)
    whole = max(context.workload.ghost_size, 1) * context.total_size  # no block takes more with its ghosts
    bound = np.flatnonzero((halo.sizes > 0) & (halo.ghost_memory > 0) & (memory > 0) & (memory < whole))
    own, ghosts, scale = halo.sizes[bound] / memory[bound], halo.ghost_memory[bound] / memory[bound], 1.0
    for _ in range(6):  # Newton's method on the logarithms
        used = own * scale + ghosts * scale**GROWTH
        scale = np.maximum(scale * used ** (-used / (GROWTH * used + (1 - GROWTH) * own * scale)), 1e-9)
    room = memory.copy()
    room[bound] *= np.minimum(own * scale, 1.0)
    room = np.where(over_memory(context, halo.memory_used), room, np.clip(halo.sizes, room, memory))
    if most_size(lower := np.minimum(room, ceiling), context.totals).sum() >= (1 + PLAY) * context.total_size:
        return lower
    if most_size(room, context.totals).sum() >= context.total_size:
        return room
    stretched = optimal_loads((1 + PLAY) * context.total_size, np.minimum(room, context.total_size), memory)
    return np.minimum(np.ceil(stretched), memory) if context.totals.whole_size else stretched


def _level(context: Context, halo: Halo, optimal: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Returns the loads within `room` at which all PUs take equally long to compute and to exchange."""
    pus, total = np.flatnonzero(optimal > 0), optimal.sum()
    loads, seconds = halo.loads[pus], halo.exchange_seconds[pus]
    varying = np.where(loads > 0, GROWTH * seconds, 0.0)
    slope, base = context.cost.per_work[pus] + varying / np.where(loads > 0, loads, 1.0), seconds - varying
    least, most = LEAST_SHARE * optimal[pus], np.minimum(room[pus], total)
    low, high = (base + slope * least).min(), (base + slope * optimal[pus]).max()
    below, above = least, np.clip((high - base) / slope, optimal[pus], most)
    for _ in range(40):
        middle = np.sqrt(low) * np.sqrt(high)
        trial = np.clip((middle - base) / slope, least, most)
        if trial.sum() < total:
            low, below = middle, trial
        else:
            high, above = middle, trial
    targets = np.zeros(len(optimal))
    targets[pus] = below + (above - below) * ((total - below.sum()) / ((above - below).sum() or 1.0))
    return targets
