"""The metrics of a partition whose rows stay on their ranks."""

from functools import cached_property
from typing import Any

import numpy as np

from hetpart_core.distributed.groups import count_split_on_ranks
from hetpart_core.distributed.messages import ExchangePlan, even_bounds, sums_by, total
from hetpart_core.distributed.nets import dealt, net_bounds, pins_on_ranks
from hetpart_core.distributed.pieces import SLICES, piece_roots_on_ranks
from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.kernels.arrays import frozen, offsets, ranges
from hetpart_core.model.borders import Borders
from hetpart_core.model.constraints import count_fixed
from hetpart_core.model.metrics import Counts, Metrics, count_borders, metrics_of
from hetpart_core.model.nets import is_hypergraph
from hetpart_core.model.traffic import Incidence, Readers, Traffic


def block_sums(problem: DistributedProblem, blocks: np.ndarray) -> np.ndarray:
    """Returns the work and the size in each block."""
    rows = problem.rows
    loads = sums_by(blocks, rows.work, problem.k)
    return total(
        problem.comm, [loads, loads if rows.size is rows.work else sums_by(blocks, rows.size, problem.k)]
    )


class Items:
    """Fetches the values of the items that rows list. Those on other ranks are numbered after the own."""

    def __init__(self, comm: Any, bounds: np.ndarray, indices: np.ndarray) -> None:
        first, n = bounds[comm.rank], bounds[comm.rank + 1] - bounds[comm.rank]
        self.local, others, found = np.empty(len(indices), np.int32), np.empty(0, np.int64), []
        slices = list(zip(np.array_split(indices, SLICES), np.array_split(self.local, SLICES), strict=True))
        for heads, places in slices:
            foreign = (heads < first) | (heads >= first + n)
            places[:] = heads - first
            distinct, places[foreign] = np.unique(heads[foreign], return_inverse=True)
            found.append((foreign, distinct))
            others = np.sort(np.append(others, distinct), kind="stable")
            others = others[np.diff(others, prepend=-1) > 0]
        for (_, places), (foreign, distinct) in zip(slices, found, strict=True):
            places[foreign] = (n + np.searchsorted(others, distinct))[places[foreign]]
        self.plan = ExchangePlan(comm, np.searchsorted(others, bounds))
        self.asked = (self.plan.send(others) - first).astype(
            np.int32
        )  # own items, by the rank that lists them

    def listed_by(self, indptr: np.ndarray) -> Incidence:
        return Incidence(frozen(indptr, np.int64), self.local, self._extended, self._shared)

    def _extended(self, values: np.ndarray) -> np.ndarray:
        return np.append(values, self.plan.reply(values[self.asked]))

    def _shared(self, own: Readers) -> Readers:
        counts = np.diff(own.first)[self.asked]
        back = ExchangePlan(self.plan.comm, self.plan.received, self.plan.sent)
        first, blocks = back.send_csr(offsets(counts), own.blocks[ranges(own.first[self.asked], counts)])
        return Readers(np.append(own.first, own.first[-1] + first[1:]), np.append(own.blocks, blocks))


class RankBorders(Borders):
    def __init__(self, problem: DistributedProblem) -> None:
        super().__init__(problem, problem.rows)
        self.comm = problem.comm

    @cached_property
    def edges(self) -> Incidence:
        return Items(self.comm, self.vertices.bounds, self.vertices.indices).listed_by(self.vertices.indptr)

    @cached_property
    def pins(self) -> Incidence:
        indptr, indices = pins_on_ranks(self.comm, self.vertices)
        return Items(self.comm, self.vertices.bounds, indices).listed_by(indptr)

    @cached_property
    def reads(self) -> Incidence:
        return Items(self.comm, net_bounds(self.comm, self.vertices), self.nets.indices).listed_by(
            self.nets.indptr
        )

    def joined(self, own: Traffic) -> Traffic:
        """Each message is summed on one rank before all learn of it."""
        comm, k = self.comm, self.context.k
        plan = ExchangePlan(comm, np.searchsorted(own.senders, even_bounds(k, comm.size)))
        keys, places = np.unique(
            plan.send(own.senders.astype(np.int64) * k + own.receivers), return_inverse=True
        )
        parts = comm.allgather((keys, sums_by(places, plan.send(own.words), len(keys)).astype(np.int64)))
        keys, words = map(np.concatenate, zip(*parts, strict=True))
        return Traffic(
            *np.divmod(keys, k), words, total(comm, own.ghost_sizes), int(total(comm, own.boundary))
        )


def measure_rows(problem: DistributedProblem, blocks: np.ndarray) -> Metrics:
    comm, rows, borders = problem.comm, problem.rows, RankBorders(problem)
    crossing = count_borders(borders, blocks, borders.owners(blocks))
    if is_hypergraph(rows):
        numbers = borders.pins.extended(np.arange(*rows.bounds[comm.rank : comm.rank + 2]))
        lower, higher = (numbers[ends] for ends in borders.chained_pins(blocks))
        indptr, indices, _ = dealt(comm, rows.bounds, np.append(lower, higher), np.append(higher, lower))
        joined, inside = rows._replace(indptr=indptr, indices=indices), np.ones(len(indices), bool)
        edges = borders.nets.count
    else:
        joined, edges = rows, int(total(comm, len(rows.indices))) // 2
        inside = (
            np.repeat(blocks, np.diff(rows.indptr)) == borders.edges.extended(blocks)[borders.edges.indices]
        )
    del borders
    leads = piece_roots_on_ranks(comm, joined, inside) == np.arange(*rows.bounds[comm.rank : comm.rank + 2])
    pieces = total(comm, np.bincount(blocks[leads], minlength=problem.k))
    demands = (
        *count_split_on_ranks(comm, rows, blocks),
        *total(comm, count_fixed(rows.fixed, blocks)).tolist(),
    )
    counts = Counts(int(rows.bounds[-1]), edges, rows.nets, crossing, pieces, *demands)
    loads, sizes = block_sums(problem, blocks)
    return metrics_of(problem, counts, loads, sizes, blocks)
