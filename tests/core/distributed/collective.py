"""Checks that run on every rank of one MPI job. As a plugin, it offers partitioners that misbehave."""

import contextlib
import inspect
import json
import os
import signal
import sys
import traceback
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from gallery import (
    banded_matrix,
    cut_of,
    delaunay,
    eye,
    from_edges,
    grid,
    lattice,
    random_matrix,
    uneven_machine,
)

import hetpart_core as hp
from hetpart_core.model.keywords import within
from hetpart_core.model.options import EvaluateOptions, StepOptions
from hetpart_core.toolkit import partition_for_ranks

PLUGIN = [__file__]


def fail_on_last(problem, end):
    if problem.comm.rank == problem.comm.size - 1:
        end()
    problem.comm.Barrier()


BAD = {
    "first": lambda problem: np.zeros(problem.rows.n, int),
    "random": lambda problem: np.random.default_rng(problem.comm.rank).integers(
        problem.k, size=problem.rows.n
    ),
    "stripes": lambda problem: (problem.rows.coords[:, 0] * problem.k).astype(int),
    "short": lambda problem: np.zeros(problem.rows.n - (problem.comm.rank == 0), int),
    "throw": lambda problem: fail_on_last(problem, lambda: 1 / 0),
    "die": lambda problem: fail_on_last(problem, lambda: os.kill(os.getpid(), signal.SIGKILL)),
}


@hp.hookimpl
def hetpart_partitioners():
    whole = hp.Partitioner("whole", lambda problem: np.arange(problem.graph.n) % problem.k, mpi=True)
    return [whole, *(hp.Partitioner(name, print, distributed=run) for name, run in BAD.items())]


def share(comm, n):
    """Uneven, and empty on rank 1 of three or more."""
    sizes = [(rank + 1) * (rank != 1 or comm.size < 3) for rank in range(comm.size)]
    bounds = np.cumsum([0, *sizes]) * n // sum(sizes)
    return slice(*bounds[comm.rank : comm.rank + 2])


def split(comm, graph, machine, **settings):
    """The whole partition and its metrics, which must be those that one process finds."""
    own = share(comm, graph.n)
    size = None if graph.size is graph.work else graph.size[own]
    data = {
        "coords": None if graph.coords is None else graph.coords[own],
        "dofs": graph.dofs,
        **({"work": graph.work[own]} if graph.phases is None else {"phases": graph.phases[own]}),
        "size": size,
        "edge_weights": True,
    }
    data |= {
        name: getattr(graph, name)[own] for name in ("together", "fixed") if getattr(graph, name) is not None
    }
    result = hp.partition_distributed(
        comm, graph.to_scipy()[own], machine, plugins=PLUGIN, **data, **settings
    )
    blocks, metrics = np.concatenate(comm.allgather(result.blocks)), result.measure()
    alone = hp.evaluate(graph, blocks, machine, **within(StepOptions, settings)).as_dict()
    assert (metrics.memory_rule, metrics.kind) == (alone.pop("memory_rule"), alone.pop("kind"))
    for name, expected in alone.items():
        mixed = size is not None and name in ("targets", "limits", "makespan_ratio")
        found, expected = np.array([metrics.as_dict()[name], expected], float)
        assert np.allclose(found, expected, 1e-3 if mixed else 1e-9, equal_nan=True), name
    return blocks, metrics


def test_georef_keeps_the_limits_and_cuts_less_than_geokm(comm):
    graph = delaunay(6000)
    rough, fine = (split(comm, graph, uneven_machine(), partitioner=name)[1] for name in ("geoKM", "geoRef"))
    assert (rough.over_limit, fine.over_limit, fine.empty) == (0, 0, 0)
    assert fine.cut < 0.95 * rough.cut


def test_a_seed_gives_one_answer_however_messages_are_split(comm):
    from hetpart_core.distributed import messages

    graph = delaunay(1000, dim=3)
    whole = split(comm, graph, uneven_machine())[0]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(messages, "MOST_BYTES", 1001)
        assert (split(comm, graph, uneven_machine(), threads=2)[0] == whole).all()


def blind(graph):
    return hp.Graph(graph.to_scipy(), edge_weights=True)


@contextlib.contextmanager
def gathering_little(most):
    """As if the graph were large, so that it is coarsened on the ranks. Yields the sizes gathered."""
    from hetpart_native.distributed import scheme, starts

    sizes, gathered = [], starts.gathered

    def watched(*given):
        found = gathered(*given)
        sizes.append(given[0].comm.bcast(found and (len(found[0].work), len(found[0].indices))))
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(starts, "gathered", watched)
        patch.setattr(scheme, "most_gathered", lambda *_: most)
        patch.setattr(starts, "STARTERS", 2)
        yield sizes


def test_the_presets_cut_about_as_little_as_on_one_machine_and_gather_little(comm):
    mesh, machine = delaunay(12_000), uneven_machine()
    alone = comm.bcast(None if comm.rank else hp.partition(mesh, machine).metrics.cut)
    with gathering_little(8000) as sizes:
        for graph, settings, most in (
            (mesh, {"partitioner": "auto"}, 1.12),
            (mesh, {"partitioner": "strong"}, 1.08),
            (blind(mesh), {}, 1.15),
        ):
            blocks, metrics = split(comm, graph, machine, **settings)
            assert metrics.cut < most * alone and metrics.over_limit == metrics.empty == 0
        assert (split(comm, graph, machine, threads=2)[0] == blocks).all()
    assert max(sizes)[0] < mesh.n / 4


def test_a_graph_that_keeps_its_edges_in_coarsening_is_gathered_as_a_sample(comm):
    rng = np.random.default_rng(0)
    tails = rng.integers(6000, size=60_000)
    heads = np.where(
        rng.random(len(tails)) < 0.8, tails % 4 + 4 * rng.integers(1500, size=len(tails)), tails[::-1]
    )
    graph = blind(from_edges(6000, tails, heads))
    with gathering_little(5000) as sizes:
        metrics = split(comm, graph, hp.Machine([1] * 4))[1]
    assert sizes[0][1] < 1.2 * max(4 * 5000, 16 * sizes[0][0]) < graph.m and metrics.cut < 1.1 * cut_of(
        graph, np.arange(6000) % 4
    )


def test_dear_links_get_short_borders(comm):
    graph, node = delaunay(8000), hp.Node(pus=4, link=1)
    linked = hp.Machine([1] * 16, tree=hp.Node(children=[node] * 4, link=20))
    with gathering_little(8000):
        plain = split(comm, graph, hp.Machine([1] * 16), partitioner="auto")[0]
        cost = split(comm, graph, linked, partitioner="auto")[1].comm_cost
    alone = comm.bcast(None if comm.rank else hp.partition(graph, linked).metrics.comm_cost)
    assert cost < min(hp.evaluate(graph, plain, linked).comm_cost, 1.15 * alone)


def test_many_blocks_are_started_in_groups_that_the_ranks_share(comm):
    from hetpart_native.distributed import starts

    mesh, node, solve = delaunay(12_000), hp.Node(pus=16, link=1), starts.solve
    pinned = mesh.replace(fixed=np.where(np.arange(mesh.n) < 4, 30 * np.arange(mesh.n), -1))
    linked = hp.Machine([1] * 96, tree=hp.Node(children=[node] * 6, link=20))
    for graph, machine in ((mesh, uneven_machine(8, 88)), (mesh, linked), (pinned, hp.Machine([1] * 96))):
        whole, solved = split(comm, graph, machine, partitioner="auto")[1], []
        with gathering_little(20_000), pytest.MonkeyPatch.context() as patch:
            patch.setattr(starts, "MANY_BLOCKS", 64)
            patch.setattr(starts, "GROUP", 24)
            patch.setattr(
                starts, "solve", lambda *given, note=solved.append: note(given[0].k) or solve(*given)
            )
            metrics = split(comm, graph, machine, partitioner="auto")[1]
        assert metrics.comm_cost < 1.2 * whole.comm_cost and metrics.over_limit == metrics.empty == 0
        shares = comm.allgather(sum(solved))
        assert shares == [96, 96] if comm.size == 2 else sum(shares) == 96 > max(shares) + 16


def test_pairfm_lowers_the_cut_of_any_start(comm):
    graph, machine = delaunay(3000), hp.Machine([1] * 6)
    start, refined = (
        split(comm, graph, machine, partitioner=name)[0] for name in ("stripes", "stripes+pairFM")
    )
    assert cut_of(graph, refined) < 0.9 * cut_of(graph, start)


def test_odd_graphs_and_machines_get_valid_partitions(comm):
    linked = hp.Node(link=10, children=(hp.Node(pus=2, link=1), hp.Node(pus=2, link=2)))
    mesh = delaunay(400)
    weighted = hp.Graph(mesh.to_scipy(), coords=mesh.coords, edge_weights=np.arange(2 * mesh.m) / 7)
    for graph, machine in (
        (grid(1, 2), hp.Machine([1, 1])),
        (grid(2, 2), hp.Machine([1] * 7)),
        (mesh, hp.Machine([1])),
        (mesh, hp.Machine([1, 0, 2, 1], [400, 400, 400, 0])),
        (mesh, hp.Machine([5, 1, 1, 1], [100] * 4)),
        (mesh.replace(coords=np.ones((400, 2))), hp.Machine([1, 2, 3])),
        (from_edges(50, [], [], coords=np.arange(50)), hp.Machine([1, 2, 3])),
        (weighted, hp.Machine([1, 2, 3, 4], tree=linked)),
    ):
        for given, name in ((graph, "geoRef"), (graph, "auto"), (blind(graph), "fast")):
            metrics = split(comm, given, machine, partitioner=name)[1]
            assert metrics.over_limit == metrics.over_memory == 0
            assert metrics.empty == machine.k - min(graph.n, np.count_nonzero(metrics.limits))


def test_repair_keeps_memory_with_any_weights(comm):
    rng, mesh = np.random.default_rng(0), delaunay(1500)
    heavy = np.where(np.arange(1500) % 300, 1, 120)
    in_bytes = hp.Machine([8, 1, 1, 1], [51_000] * 4, memory_kind="bytes")
    for graph, machine in (
        (mesh, uneven_machine()),
        (mesh.replace(work=rng.integers(0, 9, 1500)), uneven_machine()),
        (mesh.replace(work=rng.random(1500)), uneven_machine()),
        (mesh.replace(work=heavy), uneven_machine()),
        (mesh.replace(work=rng.integers(1, 4, 1500), size=rng.integers(1, 4, 1500)), uneven_machine(1, 3)),
        (mesh, in_bytes),
    ):
        for name in ("first", "random", "stripes", "geoRef", "fast"):
            metrics = split(comm, graph, machine, partitioner=name)[1]
            assert metrics.over_memory == metrics.empty == 0
            assert metrics.over_limit == 0 or graph.work.max() == 120 or graph.size is not graph.work


def test_repair_needs_no_pool_of_all_vertices(comm):
    from hetpart_core.distributed import repair

    graph = delaunay(3000, work=np.random.default_rng(1).integers(1, 6, 3000))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(repair, "POOL", 40)
        for name in ("first", "stripes"):
            assert split(comm, graph, uneven_machine(), partitioner=name)[1].over_limit == 0


def test_without_repair_the_overflow_is_counted(comm):
    assert split(comm, grid(9, 9), uneven_machine(), partitioner="first", repair=False)[1].over_memory == 1


def test_what_cannot_be_packed_fails_on_every_rank(comm):
    for graph, machine in (
        (grid(1, 3, work=[2, 2, 2]), hp.Machine([1, 1], [3, 3])),
        (grid(1, 3, work=[1, 5, 1], size=[2, 2, 2]), hp.Machine([1, 1], [3, 3])),
        (grid(1, 3), hp.Machine([1, 1], ["110 B", "110 B"])),
        (grid(3, 3), hp.Machine([1, 1], [4, 4])),
    ):
        with pytest.raises(hp.DoesNotFitError):
            split(comm, graph, machine)


def test_the_pattern_is_mended_as_on_one_machine(comm):
    matrix = random_matrix((60, 60), 0.1, np.random.default_rng(2))
    for given in (matrix, sp.csr_array(matrix + matrix.T + eye(60))):
        graph, own = hp.Graph(given, edge_weights=True), share(comm, 60)
        rows = hp.make_rows(comm, given[own], edge_weights=True)
        mended = sp.csr_array((rows.edge_weights, rows.indices, rows.indptr), shape=(rows.n, 60))
        assert (mended != graph.to_scipy()[own]).nnz == 0 and rows.mended == graph.mended


def test_groups_nodes_and_fixed_vertices_hold_for_every_partitioner(comm):
    rng, mesh, machine = np.random.default_rng(5), delaunay(3000), hp.Machine([3, 1, 1, 2], [1300] * 4)
    together = np.where(rng.random(3000) < 0.05, rng.integers(40, size=3000) * 10**12, -1)
    fixed = np.where((together < 0) & (mesh.coords[:, 0] < 0.1), np.arange(3000) // 750, -1)
    nodes = np.where(np.arange(3000) % 300, -1, 2)
    for graph in (
        mesh.replace(together=together, fixed=fixed),
        mesh.replace(together=together, dofs=3),
        mesh.replace(dofs=2, fixed=nodes),
    ):
        for name in ("auto", "random", "geoRef"):
            with gathering_little(5000):
                metrics = split(comm, graph, machine, partitioner=name)[1]
            assert metrics.groups and not (metrics.split_groups or metrics.moved_fixed or metrics.over_limit)


def test_demands_that_cannot_be_met_are_named_on_every_rank(comm):
    graph, machine, ends = grid(2, 3), hp.Machine([1, 1], [4, 4]), np.array([7, -1, -1, -1, -1, 7])
    for cause, demands in (
        ("group 7 is fixed to two PUs", {"together": ends, "fixed": [0, -1, -1, -1, -1, 1]}),
        ("rows 3 to 5 .* vertex 5 to PU 0 and vertex 3 to PU 1", {"dofs": 3, "fixed": [-1, -1, 0, 1, -1, 0]}),
        ("group 1, with the groups .* needs 6", {"dofs": 2, "together": [2, 9, 2, 1, 1, 9]}),
        ("fixed on PU 7, but", {"fixed": ends}),
        ("group 3 needs 6 of memory", {"together": [3] * 6}),
        ("fixed on PU 1 needs 6", {"fixed": [1] * 6}),
    ):
        with pytest.raises(hp.HetpartError, match=cause):
            split(comm, graph.replace(**demands), machine)
    with pytest.raises(hp.InputError, match="auto cannot minimize the volume on ranks"):
        split(comm, graph, machine, partitioner="auto", objective="volume")
    with pytest.raises(hp.InputError, match=r"lacks the phases|phases has shape"):
        hp.partition_distributed(
            comm, graph.to_scipy()[share(comm, 6)], machine, phases=None if comm.rank else [1]
        )


def test_sub_communicators_work_side_by_side(comm):
    half = comm.Split(comm.rank % 2)
    assert split(half, delaunay(500 + comm.rank % 2), hp.Machine([1, 2, 3]))[1].over_limit == 0


def test_a_mistake_on_one_rank_is_the_error_of_all(comm):
    graph, last = grid(6, 6), comm.rank == comm.size - 1
    own = share(comm, 36)
    rows, coords = graph.to_scipy()[own], graph.coords[own]
    for cause, change in (
        ("not finite", {"coords": coords * np.nan}),
        ("outside 0 to 35", {"rows": (rows.indptr, rows.indices + 40)}),
        ("indptr must rise", {"rows": (rows.indptr + 1, rows.indices)}),
        ("hierKM cannot run distributed.*geoRef", {"partitioner": "hierKM"}),
        ("another seed", {"seed": 5}),
        ("another machine", {"machine": hp.Machine([1, 1], tree=hp.Node(pus=2, link=5))}),
        ("another machine", {"machine": hp.Machine([1, 1], tree=hp.Node(children=[hp.Node(pus=1)] * 2))}),
        ("lacks the coordinates", {"coords": None}),
    )[: None if comm.size > 1 else 4]:
        arguments = {"rows": rows, "machine": hp.Machine([1, 1]), "coords": coords} | (change if last else {})
        with pytest.raises(hp.InputError, match=cause):
            hp.partition_distributed(comm, **arguments)
    with pytest.raises(hp.PartitionerError, match="invalid answer"):
        split(comm, graph, hp.Machine([1, 1]), partitioner="short")


def test_rows_and_their_data_reach_their_owners(comm):
    rng = np.random.default_rng(3)
    matrix = random_matrix((80, 80), 0.1, rng)
    x, owners, own = rng.random(80), rng.integers(max(1, comm.size - 1), size=80), share(comm, 80)
    moved = hp.redistribute(comm, matrix[own], owners[own], [x[own]])
    assert moved.old_rows.tolist() == np.flatnonzero(owners == comm.rank).tolist()
    vector = np.r_[moved.data[0], np.zeros(len(moved.halo.ghosts))]
    moved.halo.exchange(comm, vector)
    local = sp.csr_array((moved.values, moved.halo.columns, moved.indptr), (moved.halo.rows, len(vector)))
    assert np.allclose(local @ vector, (matrix @ x)[moved.old_rows])


def test_shares_of_a_file_join_to_the_whole(comm):
    path = Path(sys.argv[1], f"{comm.size}.graph")
    for text, xyz in (
        ("% c\n4 2\n2\n% c\n1 3\n2\n\n\n\n", "4\n0 0\n1 0\n\n2 0\n3 .5\n"),
        ("\ufeff4 2\r\n2\r\n1 3\r\n2\r\n", "\ufeff0 0 7\r\n1 0 7\r\n2 0 7\r\n3 1 7"),
        ("3 2 011 2\n1 2 2 5\n3 4 1 5 3 6\n5 6 2 6", "0\n1\n2\n"),
    ):
        comm.Barrier()
        if not comm.rank:
            path.write_bytes(text.encode())
            Path(f"{path}.xyz").write_bytes(xyz.encode())
        comm.Barrier()
        graph, rows = hp.read_graph(path), hp.read_rows(comm, path)
        for name in ("indices", "work", "size", "coords", "edge_weights"):
            if getattr(graph, name) is not None:
                assert np.array_equal(
                    np.concatenate(comm.allgather(getattr(rows, name))), getattr(graph, name)
                )


def test_shares_of_a_matrix_join_to_the_whole(comm):
    path, matrix = Path(sys.argv[1], f"{comm.size}.mtx"), random_matrix((9, 9), 0.4, np.random.default_rng(4))
    for given in (
        matrix,
        matrix + matrix.T,
        matrix.toarray(),
        (matrix - matrix.T).toarray() * 1j,
        sp.coo_array((1, 1)),
    ):
        comm.Barrier()
        if not comm.rank:
            scipy.io.mmwrite(path, given)
        comm.Barrier()
        options = {"work": "nonzeros", "edge_weights": True}
        graph, rows = hp.read_graph(path, **options), hp.read_rows(comm, path, **options)
        own = slice(*rows.bounds[comm.rank : comm.rank + 2])
        weights = np.ones(len(rows.indices)) if rows.edge_weights is None else rows.edge_weights
        found = sp.csr_array((weights, rows.indices, rows.indptr), (rows.n, graph.n))
        assert np.array_equal(found.toarray(), graph.to_scipy().toarray()[own])
        assert np.array_equal(rows.work, graph.work[own])


def test_shares_take_their_weights_from_files(comm):
    path, weights = Path(sys.argv[1], f"weighted{comm.size}.graph"), np.arange(1.0, 37)
    options = {"work": path.with_suffix(".txt"), "size": str(path.with_suffix(".npy"))}
    if not comm.rank:
        hp.generate_graph("grid2d", 36, output=path)
        np.savetxt(options["work"], weights)
        np.save(options["size"], weights[::-1])
    comm.Barrier()
    rows = hp.read_rows(comm, path, **options)
    own = slice(*rows.bounds[comm.rank : comm.rank + 2])
    assert np.array_equal(rows.work, weights[own]) and np.array_equal(rows.size, weights[::-1][own])


def test_a_pu_may_stay_empty_where_all_vertices_are_fixed(comm):
    graph, fixed = grid(6, 6), np.arange(36) % 2
    own = share(comm, 36)
    for name in ("auto", "first"):
        result = hp.partition_distributed(
            comm,
            graph.to_scipy()[own],
            hp.Machine([1, 1, 1]),
            fixed=fixed[own],
            partitioner=name,
            plugins=PLUGIN,
        )
        assert result.blocks.tolist() == fixed[own].tolist() and result.measure().empty == 1


def test_a_solver_plugin_takes_every_option_of_partition(comm):
    graph, own = grid(6, 6), share(comm, 36)
    of_files = "nodal", "columns", "shared_points"
    parameters = inspect.signature(hp.partition).parameters.values()
    options = {
        one.name: one.default
        for one in parameters
        if one.kind is one.KEYWORD_ONLY and one.name not in of_files
    }
    options["bytes_per_vertex"], machine = "2kB", f"{comm.size}x1:1MB"
    metrics = partition_for_ranks(comm, graph.to_scipy()[own], machine, **options)[1]
    assert metrics.memory_used.sum() == 36 * 2000 + 2 * graph.m * 12
    result = hp.partition_distributed(comm, graph.to_scipy()[own], machine, bytes_per_vertex="2kB")
    assert result.measure().memory_used.sum() == metrics.memory_used.sum()


def test_ghosts_of_any_layers_fit_and_fill_saturated_pus(comm):
    machine = hp.Machine([30, 30] + [1] * 6, [1500] * 2 + [1400] * 6)
    v = np.arange(6000)
    for layers, name, graph in (
        (1, "auto", delaunay(6000)),
        (3, "geoKM", delaunay(6000)),
        (2, "stripes", delaunay(6000)),
        (2, "geoRef", grid(100, 60, dofs=2, fixed=np.where(v < 60, 4, -1))),
    ):
        workload = hp.Workload(ghost_size=1, ghost_layers=layers)
        metrics = split(comm, graph, machine, partitioner=name, workload=workload)[1]
        assert metrics.over_memory == metrics.over_limit == metrics.empty == 0
        assert (metrics.memory_used[:2] >= 0.97 * 1500).all()
    with pytest.raises(hp.DoesNotFitError, match=r"ghosts.*is missing"):
        split(comm, delaunay(600), hp.Machine(np.ones(4), 155), partitioner="geoKM", workload=workload)


def test_hubs_go_to_the_pus_that_hold_their_neighbours(comm):
    weights = np.arange(1, 2001) ** -0.7
    graph = from_edges(2000, *np.random.default_rng(0).choice(2000, (2, 12_000), p=weights / weights.sum()))
    machine = hp.Machine(np.ones(8), [300] * 7 + [2000])
    blocks, metrics = split(comm, graph, machine, partitioner="random", workload=hp.Workload(ghost_size=1))
    assert blocks[0] == 7 and metrics.over_memory == metrics.empty == 0


def test_borders_shift_to_shorten_the_step(comm):
    graph, machine = delaunay(4000), hp.Machine([4, 1, 1, 1])
    timed = {"workload": hp.Workload(seconds=1e-7, ghost_layers=2), "latency": 1e-6, "bandwidth": 1e9}
    raw, shifted = (
        split(comm, graph, machine, partitioner="stripes", repair=repair, **timed)[1]
        for repair in (False, True)
    )
    assert shifted.step_seconds < 0.7 * raw.step_seconds and shifted.over_limit == 0


def test_the_step_is_about_as_short_as_in_one_process(comm):
    node = hp.Node(pus=4, latency="100 ns", bandwidth="2 GB/s")
    speed, tree = [8, 1, 1, 1] * 2, hp.Node(children=[node] * 2)
    weights = np.arange(1, 3001) ** -0.6
    social = from_edges(3000, *np.random.default_rng(0).choice(3000, (2, 15_000), p=weights / weights.sum()))
    for graph, machine, ghost_size in (
        (delaunay(8000), hp.Machine(speed, [2400, 1200, 1200, 1200] * 2), 1),
        (delaunay(8000), hp.Machine(speed, tree=tree), 0),
        (social, hp.Machine(speed), 0),
    ):
        timed = {
            "workload": hp.Workload(seconds=2e-8, ghost_size=ghost_size),
            "latency": 2e-7,
            "bandwidth": 1e9,
        }
        metrics, alone = (
            split(comm, graph, machine, **timed)[1],
            hp.partition(graph, machine, **timed).metrics,
        )
        assert metrics.over_memory == metrics.empty == 0
        assert metrics.step_seconds < 1.05 * alone.step_seconds


def test_the_advice_for_the_time_can_be_followed_on_ranks(comm):
    timed = {"workload": hp.Workload(seconds=1e-5), "latency": 1e-6, "bandwidth": 1e9}
    with warnings.catch_warnings(record=True, action="always") as said:
        for name in ("geoKM", "auto"):
            split(comm, delaunay(1000), hp.Machine([2, 1, 1]), partitioner=name, **timed)
    advice = [str(warning.message).partition("; ")[2] for warning in said]
    assert comm.bcast(advice) == ["on ranks, auto minimizes it"]


def test_all_ranks_need_the_same_network_and_workload(comm):
    rows, last = grid(6, 6).to_scipy()[share(comm, 36)], comm.rank == comm.size - 1
    for name, machine, options in (
        ("machine", hp.Machine([1, 1], latency=1 + last), {}),
        ("bandwidth", "2x1", {"bandwidth": 1 + last}),
        ("workload", "2x1", {"workload": hp.Workload(ghost_layers=1 + last)}),
    ):
        with pytest.raises(hp.InputError, match=f"another {name}"):
            hp.partition_distributed(comm, rows, machine, **options)


def split_matrix(comm, matrix, machine, **settings):
    """As `split`, for the pattern of any matrix."""
    result = hp.partition_distributed(comm, matrix[share(comm, matrix.shape[0])], machine, **settings)
    blocks, owners = (np.concatenate(comm.allgather(own)) for own in (result.blocks, result.owners))
    metrics, options = result.measure(), within(EvaluateOptions, settings)
    for name, expected in hp.evaluate(matrix, blocks, machine, **options).as_dict().items():
        assert metrics.as_dict()[name] == pytest.approx(expected), name
    assert (
        metrics.sent.tolist() == hp.evaluate(matrix, blocks, machine, owners=owners, **options).sent.tolist()
    )
    assert not (metrics.over_memory or metrics.empty or metrics.split_groups)
    return metrics


def test_any_matrix_has_the_exact_metrics_of_one_process(comm):
    rng, ghosts = np.random.default_rng(0), {"ghost_size": 1, "ghost_layers": 2}
    for width, pattern, kind in (
        (1200, {}, "square"),
        (1200, {"symmetric": True}, "graph"),
        (1200, {"hypergraph": True}, "hypergraph"),
        (3, {}, "hypergraph"),
        (2000, {}, "hypergraph"),
    ):
        matrix = banded_matrix(rng, 1200, width, reach=0.005)
        metrics = split_matrix(comm, matrix, "1x3,3x1", **pattern)
        assert metrics.kind == kind and metrics.total_comm_volume < 250 and not metrics.over_limit
        split_matrix(comm, matrix, "1x4:650,3x1:500", workload=ghosts, dofs=2, **pattern)
        split_matrix(comm, matrix, "1x3,3x1", workload={"seconds": 1e-7}, objective="time", **pattern)


def test_a_dense_column_makes_few_edges(comm):
    rows = hp.make_rows(comm, sp.csr_array(np.ones((5000, 2)))[share(comm, 5000)])
    assert comm.allreduce(len(rows.indices)) <= 8 * 10_000


def test_phases_are_balanced_on_ranks_and_repaired_after_any_partitioner(comm):
    graph = delaunay(4000)
    graph = graph.replace(phases=np.c_[np.ones(4000), graph.coords[:, 0] < 0.4], dofs=2)
    graph = graph.replace(fixed=np.where(np.arange(4000) == 7, 2, -1), dofs=1)
    alone = hp.partition(graph, "1x3,3x1").metrics.cut
    with gathering_little(6000), warnings.catch_warnings(record=True, action="always") as said:
        metrics = split(comm, graph, "1x3,3x1", partitioner="auto")[1]
    assert not (metrics.over_limit or metrics.moved_fixed or said) and metrics.cut < 1.25 * alone
    assert not split(comm, graph.replace(dofs=2), "1x3,3x1", partitioner="geoKM")[1].over_limit


def test_a_grid_is_cut_by_planes_on_ranks(comm):
    with gathering_little(3000):
        assert split(comm, lattice((24, 24, 24)), "8x1", partitioner="auto")[1].cut == 3 * 24 * 24


def test_heavy_edges_are_contracted_across_ranks(comm):
    from hetpart_native.distributed import scheme

    sheet, sizes = delaunay(600).to_scipy(), []
    graph = hp.Graph(sp.kron(eye(6), sheet) + 100 * sp.kron(eye(6, 1), eye(600)), edge_weights=True)
    with pytest.MonkeyPatch.context() as patch:
        laid_out = scheme.laid_out
        patch.setattr(scheme, "laid_out", lambda own: sizes.append(own.rows.bounds[-1]) or laid_out(own))
        blocks, metrics = split(comm, graph, "4x1", partitioner="auto")
    assert sizes == [600, 3600] and not metrics.over_limit and (blocks.reshape(6, -1) == blocks[:600]).all()


def outside_tools(comm, names):
    for name in names:
        if name in ("pmGraph", "zPHG"):
            matrix = banded_matrix(np.random.default_rng(0), 1200, 1500, reach=0.005)
            assert split_matrix(comm, matrix, "1x3,3x1", partitioner=name, dofs=2).total_comm_volume < 250
        metrics = split(comm, delaunay(1500), uneven_machine(), partitioner=name)[1]
        assert metrics.over_limit == 0 and metrics.cut < 900
        assert sorted(split(comm, grid(1, 2), hp.Machine([1, 1]), partitioner=name)[0]) == [0, 1]


if __name__ == "__main__":
    from mpi4py import MPI

    warnings.simplefilter("ignore", hp.HetpartWarning)
    world, passed = MPI.COMM_WORLD, []
    try:
        if sys.argv[2:]:
            outside_tools(world, sys.argv[2:])
        for name, check in [] if sys.argv[2:] else list(globals().items()):
            if name.startswith("test_"):
                check(world)
                passed.append(name)
    except BaseException:
        traceback.print_exc()
        world.Abort(1)
    if not world.rank:
        print(json.dumps(passed))
