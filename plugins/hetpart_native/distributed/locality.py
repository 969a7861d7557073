"""Moves the rows so that neighbours share a rank, whatever order they came in."""

from typing import Any

import numpy as np

from hetpart_core.distributed.layout import Layout, Line, lay_out, line_up
from hetpart_core.distributed.messages import ExchangePlan, before, total
from hetpart_core.kernels.arrays import offsets, ranges
from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.csr import WORK, make_csr
from hetpart_core.kernels.random import sampled_arcs
from hetpart_core.kernels.threads import VERTICES_PER_TASK
from hetpart_core.model.rows import Rows
from hetpart_native.distributed.curve import sort_along_curve
from hetpart_native.instance import MISLEADING
from hetpart_native.multilevel.splitting import split_recursively
from hetpart_native.settings import BisectionSettings

LOCAL = 0.03  # rows stay in their order if no larger share of the edges joins ranks
STRETCHES = 8  # of the curve, at most, for each rank; with several, none gets all the small blocks
CELL = 64  # vertices, at least, in each of the cells that are grown to find a better order
SOWING = 40  # rounds of growing after which what is still unreached gets further seeds
BORDERS_PER_CELL = 8  # only the longest travel


def localized(comm: Any, rows: Rows, weights: np.ndarray, seed: int, threads: int) -> tuple[Layout, bool]:
    """Returns the layout, and whether it follows the coordinates."""
    n, first = int(rows.bounds[-1]), int(rows.bounds[comm.rank])
    one_line, order = Line(np.zeros(1, int), np.array([0, n])), np.arange(rows.n, dtype=np.uint32)
    if rows.coords is not None:
        curve = sort_along_curve(comm, rows, weights[:, WORK], threads)
        count, along = len(curve.points), curve.order
        each = min(max(n // (comm.size * 4 * VERTICES_PER_TASK), 1), STRETCHES if comm.size > 1 else 1)
        stretches = (np.arange(count) + before(comm, count)) * (each * comm.size) // n
        turn, rank = np.divmod(np.arange(each * comm.size), comm.size)
        dealt = np.argsort(np.where(turn % 2, comm.size - 1 - rank, rank), kind="stable")
        places = curve.send_back(line_up(comm, stretches, dealt)[1])
        del curve, stretches
        layout = lay_out(comm, rows, weights, along, one_line, places)
        leaving, arcs = total(comm, [len(layout.shard.halo.columns), len(rows.indices)])
        if leaving <= MISLEADING * (1 - 1 / comm.size) * arcs:
            return layout, True
        del layout
    tails, arcs = sampled_arcs(rows)
    ends = tails + first, rows.indices[arcs]
    parts = max(comm.size, 8)
    far, sampled = total(comm, [np.count_nonzero(ends[0] * parts // n != ends[1] * parts // n), len(arcs)])
    if far <= LOCAL * sampled:
        return lay_out(comm, rows, weights, order, one_line, np.arange(first, first + rows.n)), False
    rng = np.random.default_rng([seed, comm.rank])
    cells, borders = _grown(
        comm, rows, max(CELL, n // (2 * VERTICES_PER_TASK + 4 * STRETCHES * comm.size)), rng
    )
    return lay_out(
        comm, rows, weights, order, *line_up(comm, cells, _sequence(comm, cells, borders, seed))
    ), False


def _grown(comm: Any, rows: Rows, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Returns cells that grow breadth first from random seeds, and how often pairs of them met."""
    cells, met = np.full(rows.n, -1, np.int32), [np.empty(0, np.int64)]
    first, count, front = rows.bounds[comm.rank], 0, np.empty(0, np.int64)
    degrees = np.diff(rows.indptr)
    for step in range(10 * SOWING):
        if not step % SOWING or not total(comm, len(front)):
            waiting = np.flatnonzero((cells < 0) & (degrees > 0))
            seeds = waiting[rng.random(len(waiting)) * size < (4 if step else 1)]
            earlier, sown = int(before(comm, len(seeds))), int(total(comm, len(seeds)))
            cells[seeds], front = count + earlier + np.arange(len(seeds)), np.append(front, seeds)
            count += sown
            if not total(comm, len(front)):
                break
        heads = rows.indices[ranges(rows.indptr[front], degrees[front])]
        by_rank = bucket(np.searchsorted(rows.bounds[1:], heads, "right").astype(np.int32), comm.size)
        plan = ExchangePlan(comm, by_rank.first)
        reached = plan.send(heads.take(by_rank.items)) - first
        offered = plan.send(np.repeat(cells[front], degrees[front]).take(by_rank.items))
        new = cells[reached] < 0
        cells[reached[new]] = offered[new]
        front = np.sort(reached[new])
        front = front[np.diff(front, prepend=-1) > 0]
        apart = np.flatnonzero(cells[reached] != offered)[::4]
        met.append(cells[reached[apart]].astype(np.int64) << 32 | offered[apart])
    cells[cells < 0] = count + comm.rank  # dust, which may lie anywhere
    borders = np.array(np.unique(np.concatenate(met), return_counts=True))
    return cells, borders[
        :, np.argsort(-borders[1], kind="stable")[: BORDERS_PER_CELL * (count // comm.size + 1)]
    ]


def _sequence(comm: Any, cells: np.ndarray, borders: np.ndarray, seed: int) -> np.ndarray:
    """Returns the cells in the order of a recursive bisection of their graph."""
    count = int(max(comm.allgather(cells.max(initial=-1)))) + 1
    work = total(comm, np.bincount(cells, minlength=count)).astype(np.float64)
    pairs, lengths = np.concatenate(comm.allgather(borders), axis=1)
    arcs, places = np.unique(np.append(pairs, (pairs & 0xFFFFFFFF) << 32 | pairs >> 32), return_inverse=True)
    indptr = offsets(np.bincount(arcs >> 32, minlength=count))
    weights = np.bincount(places, np.tile(lengths, 2))
    graph = make_csr(indptr, arcs & 0xFFFFFFFF, weights, work[:, None])
    parts = comm.size * max(1, min(count // (4 * comm.size), STRETCHES))
    goals = np.full(parts, work.sum() / parts)
    settings = BisectionSettings(jitter=0.0, foresight=0.0)
    blocks = split_recursively(graph, goals, 0.8 * goals, 1.05 * goals, settings, seed, 1)
    return np.argsort(blocks, kind="stable")
