"""Seeded random problems of every kind, and what must hold for any partition of them.

With the thresholds lowered, graphs of a few thousand vertices take the paths of those with millions. One case
in fifty is large instead, and keeps the real thresholds.
"""

import contextlib
import sys
import warnings

import numpy as np
import pytest
from gallery import delaunay, from_edges, lattice, memory_with_ghosts, tree_machine

import hetpart_core as hp
from hetpart_core.plugin.compiling import all_kernels

THRESHOLDS = {
    "ARCS_PER_TASK": 1 << 10,
    "VERTICES_PER_TASK": 1 << 6,
    "BORDER_PER_BATCH": 8,
    "HUGE_BYTES": 1 << 12,
}
CHAINS = ["fast", "auto", "strong"] * 3 + ["fast+flows", "fast+pairFM", "fast+anneal", "fast+map", "adapt"]


@contextlib.contextmanager
def lowered_thresholds():
    all_kernels()  # imports every module that has one
    ours = [module for name, module in sys.modules.items() if name.startswith("hetpart_")]
    with pytest.MonkeyPatch.context() as patch:
        for name, value in THRESHOLDS.items():
            holders = [module for module in ours if name in vars(module)]
            assert holders, f"there is no threshold {name}"
            for module in holders:
                patch.setattr(module, name, value)
        yield


def expander(rng, n):
    return rng.integers(n, size=(2, n * rng.choice([1, 3, 12])))


def hubs(rng, n):
    """A band matrix with a few dense rows, or stars alone."""
    dense = rng.integers(n, size=rng.integers(1, 4))
    path = np.arange(n - 1)[: n * rng.integers(2)]
    return np.r_[path, np.repeat(dense, n)], np.r_[path + 1, np.tile(np.arange(n), len(dense))]


def power_law(rng, n):
    return (n * rng.random((2, n * rng.choice([2, 8]))) ** 3).astype(int)


def components(rng, n):
    """Random pieces of all sizes, down to single vertices."""
    starts = np.unique(np.r_[0, (n * rng.random(rng.integers(2, 60)) ** 2).astype(int), n])
    tails = rng.integers(n, size=2 * n)
    piece = np.searchsorted(starts, tails, "right") - 1
    return tails, starts[piece] + rng.integers(np.diff(starts)[piece])


def mesh(rng, n):
    dim = rng.integers(2, 4)
    if n < 20 or rng.integers(2):
        return lattice((max(2, round(n ** (1 / dim))),) * dim, list(rng.choice([1, 1, 100], dim)))
    return delaunay(n, dim, rng.integers(1000))


def random_graph(rng, n):
    kind = rng.choice([expander, hubs, power_law, components, mesh, mesh])
    graph = kind(rng, n)
    if kind is mesh:
        edges, coords = graph.to_scipy().tocoo(), graph.coords
        n, tails, heads, weights = graph.n, edges.row, edges.col, edges.data
    else:
        (tails, heads), coords = graph, rng.random((n, rng.integers(1, 4)))
        weights = np.ones(len(tails))
    if rng.random() < 0.3:
        weights = weights * rng.choice([rng.integers(0, 6, len(tails)), 10 ** rng.uniform(-6, 6, len(tails))])
    return from_edges(n, tails, heads, weights, coords=coords if rng.integers(2) else None)


def random_weights(rng, n):
    position = np.arange(n) / n
    return [
        np.ones(n),
        rng.integers(0, 5, n) + (position == 0),
        1 + 9 * (position < rng.random()),
        rng.pareto(1.5, n) + 0.01,
        np.full(n, 10.0 ** rng.integers(-200, 200)),
    ][rng.choice(5, p=[0.5, 0.15, 0.15, 0.1, 0.1])]


def random_machine(rng, graph, options):
    """Its memory is given in one of the four ways, and is nearly full or roomy."""
    fanouts = rng.choice([1, 2, 3]), rng.choice([1, 2, 4]), rng.choice([1, 2, 3, 8])
    k = int(np.prod(fanouts))
    speed = np.where(rng.random(k) < rng.choice([0, 0.2]), rng.choice([4, 30]), 1.0)
    tree = tree_machine(fanouts, (100, 10, 1)).tree if rng.random() < 0.25 else None
    shares, headroom = np.sqrt(speed) / np.sqrt(speed).sum(), rng.choice([1.05, 1.3, 4])
    kind = rng.choice(["unlimited", "size", "bytes", "relative"])
    total = graph.size.sum()
    if kind == "bytes":
        options.update(bytes_per_vertex=rng.choice([56, 2000]), bytes_per_edge=rng.choice([0, 12]))
        total = options["bytes_per_vertex"] * graph.n + options["bytes_per_edge"] * 2 * graph.m
    options["headroom"] = headroom
    return hp.Machine(
        speed, None if kind == "unlimited" else shares * headroom * total, memory_kind=kind, tree=tree
    )


def add_step(rng, graph, options):
    """A third of the cases minimize the time, on any network. Some have ghosts that take memory."""
    workload = {"ghost_layers": int(rng.choice([1, 1, 2])), "ghost_size": rng.choice([0, 0, 0, 0.02, 0.5])}
    if rng.random() < 1 / 3:
        options["objective"] = "time"
        if rng.random() < 0.8:
            workload.update(seconds=1e-7 / graph.work.mean(), halo_bytes=rng.choice([0, 8, 8, 800]))
            options.update(latency=rng.choice([0, 1e-6, 1e-3]), bandwidth=10 ** rng.uniform(6, 12))
    options["workload"] = workload


def random_case(seed, large=False):
    """Returns the graph, the machine, and the keywords for `partition`."""
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, int(rng.integers(20_000, 90_000) if large else 3 * 1300 ** rng.random() ** 0.5))
    n, options = (
        graph.n,
        {"partitioner": rng.choice(CHAINS), "seed": seed, "threads": int(rng.integers(1, 4))},
    )
    options.update(eps=rng.choice([0.03, 0.03, 0.03, 0, 0.3]), objective=rng.choice(["cut"] * 3 + ["volume"]))
    if graph.coords is not None and rng.random() < 0.1:
        options["partitioner"] = rng.choice(["geoRef", "hierKM"])
    graph = graph.replace(
        work=random_weights(rng, n), size=random_weights(rng, n) if rng.random() < 0.2 else None
    )
    machine = random_machine(rng, graph, options)
    if rng.random() < 0.15:
        options["together"] = np.where(rng.random(n) < 0.2, rng.integers(n // 8 + 1, size=n), -1)
    elif rng.random() < 0.1:
        options["dofs"] = next(dofs for dofs in (3, 2, 1) if n % dofs == 0)
    elif rng.random() < 0.2:
        options["fixed"] = np.where(
            rng.random(n) < rng.choice([0.01, 0.3]), rng.integers(machine.k, size=n), -1
        )
    if rng.random() < 0.1 and not large:
        options["phases"] = np.column_stack(
            [random_weights(rng, n)[:: rng.choice([1, -1])] for _ in range(rng.integers(1, 4))]
        )
    if rng.random() < 0.1 and not large and options["partitioner"] != "adapt":
        options["connected"] = True
    add_step(rng, graph, options)
    return graph, machine, options


def solved(graph, machine, options):
    if options["partitioner"] != "adapt":
        return hp.partition(graph, machine, **options)
    return hp.repartition(graph, np.arange(graph.n) * (machine.k + 1) // graph.n, machine, **options)


def check_case(seed):
    """Returns False if it does not fit, which only ghosts and coarse or fixed vertices may cause."""
    large = seed % 50 == 49
    graph, machine, options = random_case(seed, large)
    with (
        contextlib.nullcontext() if large else lowered_thresholds(),
        warnings.catch_warnings(record=True) as said,
    ):
        warnings.simplefilter("error")
        warnings.simplefilter("always", hp.HetpartWarning)
        try:
            result = solved(graph, machine, options)
        except hp.DoesNotFitError:
            sizes = 56 + 12 * np.diff(graph.indptr) if machine.memory_kind == "bytes" else graph.size
            excused = "fixed" in options or "together" in options or options["workload"]["ghost_size"]
            assert excused or sizes.max() > 0.002 * sizes.sum() / machine.k
            return False
        if seed % 5 == 0:
            assert (solved(graph, machine, options | {"threads": 7}).blocks == result.blocks).all()
    problem, metrics = result.problem, result.metrics
    assert (memory_with_ghosts(result) <= problem.memory * (1 + 1e-9) + 1e-6).all()
    assert metrics.over_memory == metrics.split_groups == metrics.moved_fixed == 0
    assert said or metrics.over_limit == 0
    is_plain = problem.work_capacity is not None and (graph.work == 1).all() and graph.n >= machine.k
    if is_plain and not ({"together", "dofs", "fixed", "phases"} & options.keys() or problem.holds_ghosts):
        assert metrics.over_limit == metrics.empty == 0
        is_free = (
            options["objective"] == "time" or options["partitioner"] == "adapt" or "connected" in options
        )
        if problem.targets.min() >= 30 and not is_free:
            assert (metrics.loads >= 0.4 * problem.targets).all()
    return True
