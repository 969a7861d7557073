"""Estimates an iteration on more PUs than there are cores, by the model of a solver's step."""

import math
from time import perf_counter

import numpy as np

from hetpart_core.distributed.halo import localise
from hetpart_core.errors import InputError
from hetpart_core.model.borders import Borders
from hetpart_core.model.cost import step_cost
from hetpart_core.model.machine import Machine
from hetpart_core.model.options import Settings
from hetpart_core.study.solve.outcome import Solution
from hetpart_core.study.solve.system import Share, build_system, deal_out

RUNS = 5


def model_iteration(
    borders: Borders, blocks: np.ndarray, machine: Machine, slowdown: np.ndarray, settings: Settings
) -> Solution:
    """Return the workload's step if it has seconds, and otherwise an iteration of CG with timed blocks."""
    if {"bandwidth", "word_seconds"} <= settings.stated:
        raise InputError("give the bandwidth or the seconds of a word, not both")
    k, workload, graph, owners = machine.k, settings.workload, borders.vertices, borders.owners(blocks)
    word_seconds = settings.word_seconds if "word_seconds" in settings.stated else None
    cost = step_cost(settings.applied_to(machine), workload, 1.0, word_seconds)
    traffic = borders.traffic(blocks, workload.ghost_layers, owners)
    if workload.seconds is None:
        shares = deal_out(build_system(graph, blocks, owners, k, settings.shift)[0])
        spmv, compute = slowdown * np.transpose([_time_block(share) for share in shares])
        sums = 2 * math.ceil(math.log2(k)) * cost.latency.between(np.zeros(k, int), np.arange(k)).max()
    else:
        spmv = compute = cost.compute_seconds(
            np.bincount(blocks, graph.work if graph.work.any() else None, k)
        )
        sums = 0.0
    exchange = cost.exchange_seconds(traffic)
    products = 1 + (graph.nets is not None and workload.seconds is None)  # the normal equations take two
    iteration = float((compute + products * exchange).max() + sums)
    return Solution(
        k=k,
        modelled=True,
        emulated=True,
        seconds_per_iteration=iteration,
        seconds_per_spmv=float((spmv + exchange).max()),
        words_per_spmv=int(traffic.words.sum()),
        rows=np.bincount(blocks, minlength=k).tolist(),
        compute_seconds=compute.tolist(),
        wait_seconds=(iteration - compute).tolist(),
    )


def _time_block(share: Share) -> np.ndarray:
    """The seconds of the SpMV and of the whole iteration's arithmetic on this core."""
    if len(share.indptr) == 1:
        return np.zeros(2)
    ghosts, columns = localise(share.first, len(share.rhs), share.columns)
    local, laps = share.solver(columns, len(ghosts)), []
    for _ in range(RUNS):
        start = perf_counter()
        local.spmv()
        middle = perf_counter()
        local.multiply()
        local.descend(1e-9)
        local.turn(0.5)
        laps.append((middle - start, perf_counter() - middle))
    return np.median(laps, axis=0)
