"""The inner loop of annealing on a network, where most vertices are on the boundary: sweeps in batches.

Keeping every gain up to date would cost more than finding it when its turn comes. So each vertex has an entry
with the bound on its gain that it last found, which is loosened by what its neighbours may have done since.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity, make_connectivity
from hetpart_core.kernels.csr import Csr, fetch_neighbours, is_fixed
from hetpart_core.kernels.jit import kernel, prefetch
from hetpart_core.kernels.random import below
from hetpart_core.model.objectives.combined import Objective
from hetpart_core.refinement.state import State, move
from hetpart_native.batches import WINDOW, Batch, fetch_window, run_batches, vertices_of, windows
from hetpart_native.refine.candidates import scale_of, strength_of
from hetpart_native.refine.patches import Patches, own_sums, take_share
from hetpart_native.refine.prices import Prices, relative_weight
from hetpart_native.refine.sweep import (
    DRAWS,
    Cooling,
    Round,
    Sweeper,
    accepts,
    cooled,
    may_move,
    own_candidates,
    rate,
    update_prices,
)

DRIFT = 1.5  # of a gain in one sweep in which all neighbours move, in units of the vertex's scale
UNKNOWN = 1e30  # as the bound on a gain


class Sweep(NamedTuple):
    temperature: float
    penalty: float
    cheap: int  # how many blocks are
    seed: int
    drift: float  # negative if the entries have yet to be filled


def sweep_in_batches(
    graph: Csr,
    state: State,
    prices: Prices,
    objective: Objective,
    patches: Patches,
    cooling: Cooling,
    sweeper: Sweeper,
    current: Round,
    batches: list[Batch],
    threads: int,
) -> None:
    """Does as `sweep_patch` for a single patch."""
    given, stirred = (graph, state, prices, patches), 0.0
    scratch = [make_connectivity(state.k + 64) for _ in batches[0].counts]  # on cache lines of their own

    def propose(sweep: Sweep, batch: Batch, task: int, worker: int) -> None:
        _propose(*given, objective, sweeper, sweep, batch, task, scratch[worker])

    for number in range(current.first, current.last):
        temperature, penalty, cheap, fit = _begin_sweep(state, prices, patches, cooling, current, number)
        if fit and cooling.until_fit:
            break
        drift = DRIFT * (stirred / len(graph.indices)) ** 0.5 if number > current.first else -1.0
        sweep = Sweep(temperature, penalty, cheap, current.seed + number, drift)
        stirred = run_batches(batches, partial(propose, sweep), partial(_commit, *given, sweep), threads)
    sweeper.marks[:] = True


@kernel
def _begin_sweep(
    whole_state: State, whole_prices: Prices, patches: Patches, cooling: Cooling, current: Round, number: int
) -> tuple[float, float, int, bool]:
    """Returns the temperature, the penalty, the number of cheap blocks, and whether all blocks fit."""
    if number == current.first:
        take_share(whole_state, whole_prices, patches, 0, current.shift)
    state, prices = own_sums(whole_state, whole_prices, patches, 0)
    temperature, penalty = cooled(cooling, prices, number)
    cheap, _, fit = update_prices(state, prices, patches.weights[0], patches.labels[0], penalty)
    patches.weights[0, len(state.count)] = 0.0
    return temperature, penalty, cheap, fit


@kernel
def _propose(
    graph: Csr,
    whole_state: State,
    whole_prices: Prices,
    patches: Patches,
    objective: Objective,
    sweeper: Sweeper,
    sweep: Sweep,
    batch: Batch,
    task: int,
    connectivity: Connectivity,
) -> None:
    """Lists the vertices that may move. Each has its target as `adjacent` and its gain in its `threshold`."""
    state, prices = own_sums(whole_state, whole_prices, patches, 0)
    k, count, shift = np.uint32(len(state.count)), batch.starts[task], below(DRAWS, sweep.seed)
    own = own_candidates(patches, 0, 0, sweeper, k)
    for window in windows(batch, task):
        first = end = count
        fetch_window(graph, batch, window)
        for v in range(window + batch.of * WINDOW, window + (batch.of + 1) * WINDOW, 2):
            prefetch(own.entries, v)
        for v in vertices_of(batch, task, window):
            entry = own.entries[v]
            if sweep.drift < 0:
                entry["vertex"], entry["home"], entry["weight"] = (
                    v,
                    state.blocks[v],
                    relative_weight(graph, prices, v),
                )
                entry["scale"] = scale_of(graph, v, strength_of(graph, v))
                entry["inside"], entry["outside"] = np.inf if is_fixed(graph, v) else 0.0, UNKNOWN
            entry["adjacent"] = k
            entry["outside"] += np.float32(max(sweep.drift, 0.0)) * entry["scale"]
            batch.movers[np.uint32(end)] = v
            end += may_move(own, v, sweeper, np.float32(sweep.temperature), shift, False)
        for v in batch.movers[first:end]:
            fetch_neighbours(graph, state.blocks, v)
        for v in batch.movers[first:end]:
            entry, remote = own.entries[v], patches.labels[0, below(sweep.cheap, v + sweep.seed)]
            target, fall, _ = rate(
                graph, state, prices, objective, own, connectivity, entry, remote, sweep.penalty
            )
            entry["adjacent"] = target
            entry["threshold"] += fall
            batch.movers[np.uint32(count)] = v
            count += entry["threshold"] + own.price[entry["home"]] * entry["weight"] > 0
    batch.counts[task] = count - batch.starts[task]


@kernel
def _commit(
    graph: Csr, whole_state: State, whole_prices: Prices, patches: Patches, sweep: Sweep, batch: Batch
) -> int:
    """Returns the arcs of the vertices that moved."""
    state, prices = own_sums(whole_state, whole_prices, patches, 0)
    stirred = 0
    for task, count in enumerate(batch.counts):
        for v in batch.movers[batch.starts[task] : batch.starts[task] + count]:
            entry = patches.entries[v]
            if accepts(graph, state, prices, entry, entry["adjacent"], 0.0, sweep.penalty):
                move(graph.weights, state, v, entry["adjacent"])
                entry["home"], entry["outside"] = entry["adjacent"], UNKNOWN
                stirred += graph.indptr[v + 1] - graph.indptr[v]
    return stirred
