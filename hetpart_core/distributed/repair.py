"""Keeps the promise on ranks: memory always, the limits where they can be reached, and no PU idle.

What moving borders cannot mend is decided on rank 0, from the weights of a bounded pool of vertices.
"""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from hetpart_core.distributed.failing import together
from hetpart_core.distributed.gathering import decided_on_first_rank
from hetpart_core.distributed.layout import lay_out_blocks
from hetpart_core.distributed.measure import block_sums
from hetpart_core.distributed.messages import greatest, total
from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.distributed.rebalance import rebalance_shard
from hetpart_core.distributed.shard import Shard
from hetpart_core.errors import warn
from hetpart_core.kernels.csr import WORK, empty_csr
from hetpart_core.model.constraints import FREE, moved_fixed
from hetpart_core.model.problem import Context, Problem
from hetpart_core.model.resources import Resources, resources_of
from hetpart_core.refinement.repair import repair_blocks
from hetpart_core.refinement.repair.filling import fill_empty_blocks
from hetpart_core.refinement.repair.fitting import Backend, fit_by, packing_error
from hetpart_core.refinement.repair.packing import POOL, Packer, state_of_some
from hetpart_core.refinement.state import State, make_state


def repair_rows(problem: DistributedProblem, blocks: np.ndarray) -> np.ndarray:
    """Returns the same array if it is valid, or else a mended copy. Raises `DoesNotFitError` if it fails."""
    fixed = problem.rows.fixed
    if fixed is not None and total(problem.comm, moved_fixed(fixed, blocks)):
        blocks = np.where(fixed > FREE, fixed, blocks).astype(np.int32)
    if problem.phases is not None:
        return _with_phases(problem, blocks)
    # Where the work stands in for the sizes, their own sums may round differently.
    for terms in (problem, replace(problem, work_capacity=None)):
        blocks = _repaired(problem, resources_of(terms, problem.rows), blocks)
        if not (missing := np.maximum(block_sums(problem, blocks)[1] - problem.capacity, 0).sum()):
            return blocks
    raise packing_error(problem, missing)


def _with_phases(problem: DistributedProblem, blocks: np.ndarray) -> np.ndarray:
    """Only one process can change the mixtures that blocks hold. The presets seldom leave that to be done."""
    comm, resources = problem.comm, resources_of(problem, problem.rows)
    state = make_state(resources.weights, blocks, resources.limit)
    state.set_sums(total(comm, state.sums()))
    if state.feasible() and state.count[problem.active].all():
        return blocks
    if comm.size > 1:
        warn("the phases have to be repaired, so rank 0 gathers the whole graph")
    terms: dict[str, Any] = {own.name: getattr(problem, own.name) for own in fields(Context)} | {
        "previous": None
    }
    return decided_on_first_rank(
        comm, problem.rows, lambda graph, own: repair_blocks(Problem(graph=graph, **terms), own), blocks
    )


def shift_rows(problem: DistributedProblem, blocks: np.ndarray) -> np.ndarray:
    """Returns a copy whose borders have moved toward the limits, as far as that goes."""
    resources = resources_of(problem, problem.rows)
    layout = lay_out_blocks(problem.comm, problem.rows, resources.weights, blocks, problem.k)
    state = layout.shard.state(layout.blocks, resources.limit)
    rebalance_shard(layout.shard, state, problem.threads, anywhere=False, smoothed=problem.smoothed)
    return layout.route.restore(state.blocks)


def _repaired(problem: DistributedProblem, resources: Resources, blocks: np.ndarray) -> np.ndarray:
    comm, weights, limit = problem.comm, resources.weights, resources.limit
    state = make_state(weights, blocks, limit)
    state.set_sums(total(comm, state.sums()))
    counts = state.count
    if not state.feasible():
        layout = lay_out_blocks(comm, problem.rows, weights, blocks, problem.k)
        blocks = layout.route.restore(
            fit_by(
                _backend(layout.shard, problem),
                problem,
                resources,
                layout.shard.with_ghosts(layout.blocks),
            )
        )
        counts = total(comm, np.bincount(blocks, minlength=problem.k))
    if not ((counts == 0) & (limit[WORK] >= 0)).any():
        return blocks

    def fill(offered: np.ndarray, homes: np.ndarray) -> np.ndarray:
        known = np.bincount(homes, minlength=problem.k) == counts
        edgeless = empty_csr(len(homes), 0, 0)._replace(weights=offered)
        return fill_empty_blocks(edgeless, homes, np.where(known, limit, -1.0))

    lightest = np.lexsort(weights.T[::-1])
    lightest = lightest if problem.rows.fixed is None else lightest[problem.rows.fixed[lightest] < 0]
    return _decided(comm, fill, weights, blocks, lightest[: _quota(len(blocks), counts)])


def _backend(shard: Shard, problem: DistributedProblem) -> Backend:
    """Its blocks go on with those of the ghosts."""

    def count(blocks: np.ndarray, limit: np.ndarray) -> State:
        state = shard.state(blocks, limit)
        blocks[:] = state.blocks
        return state._replace(blocks=blocks)

    heaviest = float(greatest(shard.comm, shard.graph.work.max(initial=0)))
    balance = partial(rebalance_shard, shard, threads=problem.threads, smoothed=problem.smoothed)
    return Backend(count, balance, partial(_pack, shard), heaviest)


def _pack(shard: Shard, packer: Packer, state: State) -> None:
    """Packs a pool of the heaviest vertices, some of the overloaded blocks, and some of all."""
    weights, blocks, totals = shard.graph.weights, state.blocks[: shard.n], state.load.sum(axis=1)
    quarter, shuffled = -(-_quota(shard.n, state.count) // 4), np.random.default_rng(0).permutation(shard.n)
    heaviest = np.argsort(-(weights / np.where(totals > 0, totals, 1.0)).sum(axis=1))
    troubled = shuffled[state.overloaded()[blocks[shuffled]]]
    chosen = np.unique(np.r_[heaviest[:quarter], troubled[:quarter], shuffled[: 4 * quarter]])

    def pack(offered: np.ndarray, homes: np.ndarray) -> np.ndarray:
        packer(offered, state_of_some(state, offered, homes))
        return homes

    blocks[:] = _decided(shard.comm, pack, weights, blocks, shard.graph.free(chosen))


def _quota(own: int, counts: np.ndarray) -> int:
    return -(-own * (POOL + 4 * len(counts)) // int(counts.sum()))


def _decided(
    comm: Any,
    decide: Callable[[np.ndarray, np.ndarray], np.ndarray],
    weights: np.ndarray,
    blocks: np.ndarray,
    chosen: np.ndarray,
) -> np.ndarray:
    """Returns the blocks after rank 0 has decided on the chosen vertices of all ranks."""
    offers, answers = comm.gather((weights[chosen], blocks[chosen])), None
    with together(comm):
        if offers:
            homes = decide(*map(np.concatenate, zip(*offers, strict=True)))
            answers = np.split(homes, np.cumsum([len(offer[0]) for offer in offers])[:-1])
    blocks = blocks.copy()
    blocks[chosen] = comm.scatter(answers)
    return blocks
