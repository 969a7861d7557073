"""Fits a partition to the limits, or to the least relaxation of them that can be reached."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hetpart_core.errors import DoesNotFitError
from hetpart_core.kernels.csr import Csr
from hetpart_core.model.densities import is_mixed
from hetpart_core.model.graph import csr_of
from hetpart_core.model.problem import Problem, Terms
from hetpart_core.model.units import format_memory
from hetpart_core.refinement.assignment import Assignment, assign, overloaded
from hetpart_core.refinement.rebalance import excess_and_room, rebalance, scatter
from hetpart_core.refinement.repair.packing import exchange, pack_afresh
from hetpart_core.refinement.repair.pinning import Packer, pack_free, pinned_of
from hetpart_core.refinement.repair.settings import REPAIR
from hetpart_core.refinement.repair.tight_packing import pack_tightly


class Means(NamedTuple):
    """How one process or many ranks mend blocks, in place. The first two say whether all fit then."""

    attempt: Callable[[np.ndarray, np.ndarray, bool], bool]  # for these limits, and packing afresh or not
    pack_tightly: Callable[[np.ndarray, np.ndarray], bool]
    summed: Callable[[np.ndarray], Assignment]


def fit(problem: Problem, blocks: np.ndarray, limits: np.ndarray) -> np.ndarray:
    graph = csr_of(problem.graph, problem.threads)

    def packs(blocks: np.ndarray, limits: np.ndarray) -> bool:
        pack_free(pack_tightly, graph, blocks, limits, problem.capacity, pinned_of(problem))
        return not overloaded(assign(graph, blocks, limits, problem.capacity)).any()

    attempt = partial(_attempt, problem, graph, is_mixed(problem.graph, in_bytes=True))
    means = Means(attempt, packs, lambda own: assign(graph, own, limits, problem.capacity))
    return fit_by(means, problem, blocks, limits, graph.work.max())


def fit_by(means: Means, terms: Terms, blocks: np.ndarray, limits: np.ndarray, heaviest: float) -> np.ndarray:
    """Within the limits, or else within memory and with the least makespan that a bisection finds."""
    # Packing helps with heavy vertices. With light ones it shreds blocks, which only memory justifies.
    heavy, trial = heaviest > REPAIR.heavy_share * limits[limits > 0].min(), blocks.copy()
    if means.attempt(trial, limits, heavy) or (heavy and means.pack_tightly(trial, limits)):
        return trial

    fastest, usable = terms.machine.speed[limits >= 0].max(), limits >= 0
    best, speed = trial if heavy else blocks.copy(), np.maximum(terms.machine.speed / fastest, 1e-100)
    unlimited = np.where(usable, np.inf, limits)
    if not (means.attempt(best, unlimited, True) or means.pack_tightly(best, unlimited)):
        raise packing_error(terms, means.summed(best).used)

    precision = REPAIR.precision if heavy else REPAIR.rough_precision
    low, high = max((terms.targets / speed).max(), heaviest) / REPAIR.precision, np.inf
    while (high := min(high, (means.summed(best).load[usable] / speed[usable]).max())) > low * precision:
        middle, trial = np.sqrt(low * high), (best if heavy else blocks).copy()
        if means.attempt(trial, np.where(usable, np.maximum(limits, middle * speed), limits), heavy):
            best, high = trial, middle
        else:
            low = middle
    return best


def packing_error(terms: Terms, used: np.ndarray) -> DoesNotFitError:
    missing = np.maximum(used - terms.capacity, 0).sum() * terms.size_unit
    return DoesNotFitError(
        "found no way to pack the vertices into memory, although their total fits: the best packing "
        f"lacks {format_memory(missing, terms.machine.memory_kind == 'bytes')}"
    )


def _attempt(
    problem: Problem, graph: Csr, mixed: bool, blocks: np.ndarray, limits: np.ndarray, pack: bool
) -> bool:
    """Ever rougher means, in place. Each is judged by fresh sums, free of drift in fractional weights."""

    pinned = pinned_of(problem)

    def summed(candidate: np.ndarray) -> Assignment:
        return assign(graph, candidate, limits, problem.capacity, problem.threads)

    def packed(packer: Packer, candidate: np.ndarray) -> np.ndarray:
        pack_free(packer, graph, candidate, limits, problem.capacity, pinned)
        return candidate

    def mended(candidate: np.ndarray) -> bool:
        state = summed(candidate)
        if mixed and excess_and_room(state)[0].sum() > REPAIR.scatter_share * state.load.sum():
            scatter(graph, state, pinned)  # the neighbours are as dense as the block itself, and so no help
        rebalance(graph, state, problem.threads, pinned=pinned)
        if pack or excess_and_room(summed(candidate))[0].sum() <= problem.k * graph.work.max():
            packed(lambda own, *partition: exchange(own, assign(own, *partition)), candidate)
        return not overloaded(summed(candidate)).any()

    if mended(blocks):
        return True
    for stay_home in (True, False) if pack else ():
        fresh = packed(partial(_pack_in_place, stay_home), blocks.copy())
        if mended(fresh):
            blocks[:] = fresh
            return True
    return False


def _pack_in_place(
    stay_home: bool, graph: Csr, blocks: np.ndarray, limits: np.ndarray, capacity: np.ndarray
) -> None:
    blocks[:] = pack_afresh(graph, blocks, limits, capacity, stay_home)
