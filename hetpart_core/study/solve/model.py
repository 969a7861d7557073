"""Estimates an iteration on more PUs than there are cores, by the model of a solver's step."""

import math
from time import perf_counter

import numpy as np

from hetpart_core.distributed.halo import localise
from hetpart_core.errors import InputError
from hetpart_core.model.cost import step_cost
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import Machine
from hetpart_core.model.options import Settings
from hetpart_core.model.traffic import Data, Incidence, count_traffic
from hetpart_core.study.solve.cg import LocalCG
from hetpart_core.study.solve.outcome import Solution
from hetpart_core.study.solve.system import Share, build_system, deal_out

RUNS = 5


def model_iteration(
    graph: Graph, blocks: np.ndarray, machine: Machine, slowdown: np.ndarray, settings: Settings
) -> Solution:
    """Return the workload's step if it has seconds, and otherwise an iteration of CG with timed blocks."""
    if {"bandwidth", "word_seconds"} <= settings.stated:
        raise InputError("give the bandwidth or the seconds of a word, not both")
    k, workload = machine.k, settings.workload
    word_seconds = settings.word_seconds if "word_seconds" in settings.stated else None
    cost = step_cost(settings.applied_to(machine), workload, 1.0, word_seconds)
    traffic = count_traffic(
        Data(Incidence(graph.indptr, graph.indices), graph.size), blocks, blocks, k, workload.ghost_layers
    )
    if workload.seconds is None:
        shares = deal_out(build_system(graph, blocks, settings.shift)[0], k)
        spmv, compute = slowdown * np.transpose([_time_block(share) for share in shares])
        sums = 2 * math.ceil(math.log2(k)) * cost.latency.between(np.zeros(k, int), np.arange(k)).max()
    else:
        spmv = compute = cost.compute_seconds(
            np.bincount(blocks, graph.work if graph.work.any() else None, k)
        )
        sums = 0.0
    exchange = cost.exchange_seconds(traffic)
    iteration = float((compute + exchange).max() + sums)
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
    if not share.rows:
        return np.zeros(2)
    ghosts, columns = localise(share.first, share.rows, share.columns)
    local, laps = LocalCG(share.matrix(columns, len(ghosts)), share.rhs), []
    for _ in range(RUNS):
        start = perf_counter()
        local.spmv()
        middle = perf_counter()
        local.multiply()
        local.descend(1e-9)
        local.turn(0.5)
        laps.append((middle - start, perf_counter() - middle))
    return np.median(laps, axis=0)
