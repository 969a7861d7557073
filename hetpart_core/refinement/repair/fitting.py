"""Fits a partition to the limits, or to the least relaxation of them that can be reached."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hetpart_core.errors import DoesNotFitError
from hetpart_core.kernels.csr import WORK, Csr
from hetpart_core.model.densities import is_mixed
from hetpart_core.model.problem import Context, Problem
from hetpart_core.model.resources import Resources
from hetpart_core.model.units import format_memory
from hetpart_core.refinement.rebalance import diffuse, rebalance, scatter
from hetpart_core.refinement.repair.filling import fill_empty_blocks
from hetpart_core.refinement.repair.packing import Packer, best_fit, exchange, state_of_some
from hetpart_core.refinement.repair.tight_packing import pack_tightly
from hetpart_core.refinement.state import State, make_state

HEAVY = 0.1  # a vertex above this share of the smallest limit is heavy, and gets packed
PRECISION = 1.005  # the search for the least makespan ends at this ratio


class Backend(NamedTuple):
    """How one process or many ranks mend blocks. The last two change the blocks of a state in place."""

    recount: Callable[[np.ndarray, np.ndarray], State]  # returns the state of these blocks under these limits
    rebalance: Callable[[State], None]
    pack: Callable[[Packer, State], None]
    heaviest: float  # the most work of a vertex


def fit(problem: Problem, graph: Csr, resources: Resources, blocks: np.ndarray) -> np.ndarray:
    """Returns blocks that fit and leave none empty, in one process."""
    free = graph.free(np.arange(graph.n))
    mixed = len(resources.limit) > 1 and is_mixed(problem.graph, in_bytes=True)

    def balance(state: State) -> None:
        if mixed and state.excess_and_room()[0].sum() > HEAVY / 2 * state.load[WORK].sum():
            scatter(graph, state)  # the neighbours are as dense as the block itself, and so no help
        rebalance(graph, state, problem.threads, smoothed=problem.smoothed)

    def pack(packer: Packer, state: State) -> None:
        weights = graph.weights[free]
        packer(weights, own := state_of_some(state, weights, state.blocks[free]))
        state.blocks[free] = own.blocks

    backend = Backend(
        partial(make_state, graph.weights, threads=problem.threads), balance, pack, graph.work.max()
    )
    blocks = fill_empty_blocks(graph, blocks, resources.limit)
    return fill_empty_blocks(graph, fit_by(backend, problem, resources, blocks), resources.limit)


def fit_phases(problem: Problem, graph: Csr, resources: Resources, blocks: np.ndarray) -> np.ndarray:
    """Returns blocks within memory, and within each phase's limits as far as that goes."""
    memory = resources.for_memory()
    for strict in (False, True):  # full blocks can change their mixture only by overflowing at first
        if not make_state(graph.weights, blocks, resources.limit).feasible():
            blocks = blocks.copy()
            diffuse(graph, make_state(graph.weights, blocks, resources.limit), strict)
        blocks = fit(problem, graph._replace(weights=memory.weights), memory, blocks)
    return blocks


def fit_by(backend: Backend, context: Context, resources: Resources, blocks: np.ndarray) -> np.ndarray:
    """Returns blocks within the limits, or else within memory and with the least makespan that is found."""
    limit, usable = resources.limit, resources.limit[WORK] >= 0
    if backend.recount(blocks, limit).feasible():
        return blocks
    # Packing helps with heavy vertices. With light ones it shreds blocks, which only memory justifies.
    heavy, trial = backend.heaviest > HEAVY * limit[WORK, limit[WORK] > 0].min(), blocks.copy()
    if _attempt(backend, trial, limit, heavy) or (heavy and _packs(backend, pack_tightly, trial, limit)):
        return trial

    best, unlimited = trial if heavy else blocks.copy(), resources.relaxed(np.inf)
    for_memory = partial(pack_tightly, for_memory=True)
    if not (_attempt(backend, best, unlimited, True) or _packs(backend, for_memory, best, unlimited)):
        missing = np.maximum(backend.recount(best, limit).load[-1] - resources.capacity, 0).sum()
        raise packing_error(context, missing * resources.size_unit)

    speed = np.maximum(context.machine.speed / context.machine.speed[usable].max(), 1e-100)
    low, high = max((resources.targets / speed).max(), backend.heaviest) / PRECISION, np.inf
    precision = PRECISION if heavy else PRECISION**4  # each trial then moves many light vertices
    while (high := min(high, (backend.recount(best, limit).load[WORK] / speed).max())) > low * precision:
        middle, trial = np.sqrt(low * high), (best if heavy else blocks).copy()
        if _attempt(backend, trial, resources.relaxed(middle * speed), heavy):
            best, high = trial, middle
        else:
            low = middle
    return best


def packing_error(context: Context, missing: float) -> DoesNotFitError:
    return DoesNotFitError(
        "found no way to pack the vertices into memory, although their total fits: the best packing "
        f"lacks {format_memory(missing, context.machine.memory_kind == 'bytes')}"
    )


def _attempt(backend: Backend, blocks: np.ndarray, limit: np.ndarray, afresh: bool) -> bool:
    """Tries ever rougher means, in place. Each is judged by fresh sums, free of any drift."""

    def mended(candidate: np.ndarray) -> bool:
        backend.rebalance(backend.recount(candidate, limit))
        state = backend.recount(candidate, limit)
        is_close = state.excess_and_room()[0].sum() <= state.k * backend.heaviest
        return state.feasible() or ((afresh or is_close) and _packs(backend, exchange, candidate, limit))

    if mended(blocks):
        return True
    for stay_home in (True, False) if afresh else ():
        fresh = blocks.copy()
        if _packs(backend, partial(best_fit, stay_home=stay_home), fresh, limit) or mended(fresh):
            blocks[:] = fresh
            return True
    return False


def _packs(backend: Backend, packer: Packer, blocks: np.ndarray, limit: np.ndarray) -> bool:
    backend.pack(packer, backend.recount(blocks, limit))
    return backend.recount(blocks, limit).feasible()
