"""Counts what crosses the borders of the blocks: edges, nets, words and ghosts."""

from functools import cached_property
from typing import Any

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.links import links_of
from hetpart_core.model.nets import has_free_owners, is_hypergraph
from hetpart_core.model.problem import Context
from hetpart_core.model.traffic import Data, Incidence, Readers, Traffic, count_traffic, next_layer


class Borders:
    """Counts for a `Graph`. On ranks a subclass tells how values travel, and every method is collective."""

    comm: Any = None

    def __init__(self, context: Context, vertices: Any) -> None:
        self.context, self.vertices, self.nets = context, vertices, vertices.nets

    @cached_property
    def edges(self) -> Incidence:
        return Incidence(self.vertices.indptr, self.vertices.indices)

    @cached_property
    def pins(self) -> Incidence:
        """The vertices that read each net."""
        return Incidence(*self.nets.pins)

    @cached_property
    def reads(self) -> Incidence:
        """The nets that each vertex reads."""
        return Incidence(self.nets.indptr, self.nets.indices)

    def joined(self, own: Traffic) -> Traffic:
        return own

    @cached_property
    def data(self) -> Data:
        if not has_free_owners(self.vertices):
            if self.nets is None or self.nets.weights is None:
                return Data(self.edges if self.nets is None else self.pins, self.vertices.size)
            return Data(self.pins, self.vertices.size / np.maximum(self.nets.weights, 1), self.nets.weights)
        mean = self.context.total_size / self.context.totals.vertices
        return Data(self.pins, np.full(len(self.pins.indptr) - 1, mean), self.nets.weights, self.reads)

    def readers(self, blocks: np.ndarray) -> Readers:
        """Returns all blocks that have a pin of each net."""
        k, nobody = self.context.k, np.full(len(self.pins.indptr) - 1, self.context.k, np.int32)
        return next_layer(self.pins, nobody, blocks, None, k + 1, self.context.threads)

    def owners(self, blocks: np.ndarray) -> np.ndarray:
        """Returns the PU of each datum. It depends on nothing that follows the halo."""
        from hetpart_core.model.owners import choose_owners

        if not has_free_owners(self.vertices):
            return blocks
        context, head_start = self.context, np.zeros(self.context.k)
        loads = self.context.summed(np.bincount(blocks, self.vertices.work, context.k) + 0.0)
        if context.objective == "time":
            seconds, word = context.cost.compute_seconds(loads), context.cost.word.step.sum(axis=1).mean()
            head_start = (seconds - seconds.max()) / word if word else head_start
        shares, even = loads if context.follows_halo else context.targets, self.nets.kind == "mesh"
        owners = choose_owners(self.readers(blocks), self.nets.weights, shares, head_start, even, self.comm)
        return owners if self.nets.originals is None else owners[self.nets.originals]

    def traffic(self, blocks: np.ndarray, layers: int, owners: np.ndarray | None = None) -> Traffic:
        owners = self.owners(blocks) if owners is None else owners
        context = self.context
        return self.joined(count_traffic(self.data, blocks, owners, context.k, layers, context.threads))

    def term(self, blocks: np.ndarray, name: str) -> float:
        """Returns the exact value of an objective that is a sum. Without links, they count as the cut."""
        from hetpart_core.model.objectives.combined import ExactRows, make_objective, values_by_block

        context, weights = self.context, self.vertices.edge_weights
        links = links_of(context.machine) if name == "links" else None
        name = "cut" if name == "links" and links is None else name
        if is_hypergraph(self.vertices) or (name == "volume" and self.nets is not None):
            return self.net_term(blocks, name)
        rows = ExactRows(self.edges.indptr, self.edges.indices, np.empty(0) if weights is None else weights)
        blocks, objective = frozen(self.edges.extended(blocks), np.int32), make_objective(**{name: links})
        return float(
            self.context.summed(values_by_block(objective, rows, blocks, context.k, context.threads)[0].sum())
        )

    def net_term(self, blocks: np.ndarray, name: str) -> float:
        """Returns the volume, the weight of the cut nets, or that times the link above all of a net's PUs."""
        first, pus = self.readers(blocks)
        read = np.flatnonzero(np.diff(first))
        costs = np.diff(first)[read] - 1
        if name == "links" and len(read) and (links := links_of(self.context.machine)):
            costs = links.between(*(ends.reduceat(pus, first[read]) for ends in (np.minimum, np.maximum)))
        elif name != "volume":
            costs = costs > 0
        weights = 1.0 if self.nets.weights is None else self.nets.weights[read] + 0.0
        return float(self.context.summed(np.sum(costs * weights)))

    def boundary(self, blocks: np.ndarray) -> int:
        """Returns how many vertices have a neighbour in another block, or share a net with one."""
        k, threads = self.context.k, self.context.threads
        if has_free_owners(self.vertices):
            cut = self.reads.extended((np.diff(self.readers(blocks).first) > 1).astype(np.int32))
            before = np.append(0, np.cumsum(cut[self.reads.indices]))[self.reads.indptr]
        else:
            before = next_layer(self.edges, blocks, blocks, None, k, threads).first
        return int(self.context.summed(np.count_nonzero(np.diff(before))))

    def chained_pins(self, blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns pairs of places in `pins.extended`, which join the pins that a net has in each block."""
        pins = self.pins
        keys = np.repeat(np.arange(len(pins.indptr) - 1) * self.context.k, np.diff(pins.indptr))
        keys += pins.extended(blocks)[pins.indices]
        order = np.argsort(keys, kind="stable")
        same = np.flatnonzero(np.diff(keys[order]) == 0)
        return pins.indices[order[same]], pins.indices[order[same + 1]]
