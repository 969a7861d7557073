"""The nets of a problem, as the native algorithms see them."""

import numpy as np

from hetpart_core import Problem
from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.hypergraph import Hypergraph
from hetpart_core.kernels.random import mixed
from hetpart_core.model.nets import hypergraph_of, is_hypergraph
from hetpart_native.nets.contraction import contract_nets

NEARLY_SYMMETRIC = 0.1  # the share of its edges that such a matrix has in one direction only


def needs_nets(problem: Problem) -> bool:
    """Returns whether the edges do not tell the objective."""
    return problem.graph.nets is not None and (problem.objective != "cut" or is_hypergraph(problem.graph))


def has_own_edges(problem: Problem) -> bool:
    """Returns whether the graph's edges tell well enough which vertices belong together."""
    graph, nets = (problem.original or problem).graph, (problem.original or problem).nets
    if nets.kind != "square":
        return nets.kind == "mesh"
    one_way = len(graph.indices) - (len(nets.indices) - graph.n)
    return nets.weights is None and one_way <= NEARLY_SYMMETRIC * graph.m


def renumbered_nets(problem: Problem, order: np.ndarray, memory: np.ndarray) -> tuple[Hypergraph, float]:
    """Returns the nets whose vertex i is vertex `order[i]`, and the words of a net that weighs one there.

    For the time each net needs an owner. Where that is yet to be chosen, a random pin stands for it.
    """
    given, n = problem.nets, len(order)
    own, rank = hypergraph_of(given), np.empty(n, np.int32)
    rank[order] = np.arange(n)
    (first, pins), read = given.pins, np.flatnonzero(np.diff(given.pins[0]) > 1).astype(np.uint32)
    unit = 1.0 if given.weights is None else float(np.mean(given.weights[read]) if len(read) else 0) or 1.0
    if problem.objective == "time":
        homes = np.zeros(given.count, np.int32) if given.homes is None else given.homes
        if given.homes is None:
            draws = (mixed(read) >> np.uint64(1)).astype(np.int64)
            homes[read] = pins[first[read] + draws % np.diff(first)[read]]
            sizes = own.weights * (memory.sum() / problem.totals.vertices)
        else:
            sizes = memory[rank[homes]] / np.bincount(homes)[homes]
        own = own._replace(homes=homes, sizes=sizes.astype(np.float32))
    own = own._replace(weights=own.weights / np.float32(unit), cuts=problem.objective == "cut")
    return contract_nets(own, rank, n, bucket(rank[pins[first[read]]], n, read).items), unit
