"""Groups, fixed vertices, nodes and phases hold for every partitioner, or the run is refused."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import (
    cut_of,
    delaunay,
    dense,
    exact_csr,
    eye,
    lattice,
    random_graph,
    tree_machine,
    uneven_machine,
)
from outside import require

import hetpart_core as hp
from hetpart_core.model.constraints import group_roots
from hetpart_core.model.quotient import quotient_graph

PLUGIN = """
import numpy as np
import hetpart_core as hp

seen = []

def at_random(problem, blocks=None):
    return np.random.default_rng(problem.seed).integers(problem.k, size=problem.graph.n)

def spy(problem):
    np.savez(problem.machine.names[0], fixed=problem.fixed, phases=problem.phases, parent=problem.parent,
             together=problem.original.together, limits=problem.phase_limits, n=problem.graph.n)
    return at_random(problem)

@hp.hookimpl
def hetpart_partitioners():
    return [hp.Partitioner("random", at_random), hp.Partitioner("spy", spy)]

@hp.hookimpl
def hetpart_refiners():
    return [hp.Refiner("shuffle", at_random)]
"""
NATIVE = ["random", "auto+shuffle", "fast", "auto", "strong", "geoKM", "geoRef", "hierKM"]
NATIVE += ["random+anneal", "random+flows", "random+pairFM", "random+map"]
OUTSIDE = [
    entry["name"] for entry in hp.list_algorithms(["partitioner"]) if entry["name"] not in (*NATIVE, "adapt")
]


@pytest.fixture(scope="module")
def plugins(tmp_path_factory):
    (file := tmp_path_factory.mktemp("plugin") / "plugin.py").write_text(PLUGIN)
    return [file]


def random_case(seed):
    rng = np.random.default_rng(seed)
    dofs, k = int(rng.choice([1, 1, 2, 3])), int(rng.choice([2, 3, 4, 8]))
    n = dofs * int(rng.choice([6, 40, 150, 600]))
    graph = random_graph(rng, n, int(rng.integers(1, 5))) if seed % 2 else delaunay(max(n, 6))
    sizes = [None, rng.integers(1, 5, n), rng.random(n)][rng.integers(3)]
    graph = graph.replace(coords=rng.random((n, 2)) if graph.coords is None else None, size=sizes)
    speed = rng.choice([0, 1, 1, 1, 2, 9], k) + (np.arange(k) == 0)
    tree = tree_machine((2, k // 2), (10, 1)).tree if k > 3 and rng.random() < 0.4 else None
    machine = hp.Machine(speed, rng.choice([1, 1, 3], k) * (speed > 0), memory_kind="relative", tree=tree)
    demands = {"dofs": dofs}
    if rng.random() < 0.7:
        labels = rng.integers(max(n // rng.choice([2, 5, 30]), 1), size=n) * 10**12
        demands["together"] = np.where(rng.random(n) < rng.choice([0.05, 0.3, 0.9]) / dofs**2, labels, -1)
    if rng.random() < 0.7:
        pus = rng.choice(np.flatnonzero(speed), n)
        demands["fixed"] = np.where(rng.random(n) < rng.choice([0.01, 0.05, 0.3]) / dofs**2, pus, -1)
        if rng.random() < 0.9:  # else a group may be fixed to two PUs
            roots = group_roots(n, hp.Graph(graph.to_scipy(), **demands).together, dofs)
            demands["fixed"][slice(0) if roots is None else roots != np.arange(n)] = -1
    if rng.random() < 0.4:
        demands["phases"] = rng.random((n, 3)) * (rng.random((n, 3)) < rng.choice([0.0, 0.3, 1.0], 3))
    return graph, machine, demands


def assert_kept(graph, demands, result):
    blocks, nothing = result.blocks, np.full(graph.n, -1)
    labels, fixed = demands.get("together", nothing), demands.get("fixed", nothing)
    assert len(set(zip(labels[labels >= 0], blocks[labels >= 0], strict=True))) == len(
        set(labels[labels >= 0])
    )
    assert (blocks == np.repeat(blocks[:: demands["dofs"]], demands["dofs"])).all()
    assert (blocks[fixed >= 0] == fixed[fixed >= 0]).all()
    metrics = result.metrics
    assert (np.bincount(blocks, graph.size, metrics.k) <= metrics.memory * (1 + 1e-9)).all()
    assert metrics.split_groups == metrics.moved_fixed == metrics.over_memory == 0
    assert metrics.vertices == graph.n and metrics.cut == pytest.approx(cut_of(graph, blocks))


def kept_or_refused(seeds, run):
    """Returns how many were not refused."""
    count = 0
    for seed in seeds:
        graph, machine, demands = random_case(seed)
        try:
            with warnings.catch_warnings(action="ignore", category=hp.HetpartWarning):
                result = run(graph, machine, seed=seed, **demands)
        except (hp.DoesNotFitError, hp.InputError) as error:
            causes = (
                "is fixed to two PUs",
                "the largest PU holds",
                "is fixed on PU",
                "no way to pack",
                "is missing",
            )
            assert any(cause in str(error) for cause in causes), (seed, error)
        else:
            assert_kept(graph, demands, result)
            count += 1
    return count


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", NATIVE)
@pytest.mark.slow
def test_constraints_hold_for_our_own_partitioners_and_one_that_answers_at_random(name, plugins):
    def run(graph, machine, seed, **demands):
        own = {"connected": seed % 3 == 0, "objective": "volume" if seed % 7 == 0 else "cut"}
        return hp.partition(graph, machine, partitioner=name, seed=seed, plugins=plugins, **own, **demands)

    first = 40 * NATIVE.index(name)
    assert kept_or_refused(range(first, first + 40), run) >= 25


@pytest.mark.parametrize("name", OUTSIDE)
@pytest.mark.slow
def test_constraints_hold_for_outside_tools(name):
    require(name)

    def run(graph, machine, **given):
        return hp.partition(graph, machine, partitioner=name, **given)

    first = 4 * OUTSIDE.index(name)
    assert kept_or_refused(range(first, first + 4), run) >= 1


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.slow
def test_repartitioning_keeps_the_constraints_from_any_old_partition():
    def run(graph, machine, seed, **demands):
        old = hp.partition(graph, hp.Machine(np.ones(machine.k + seed % 2))).blocks
        return hp.repartition(graph, old, machine, **demands)

    assert kept_or_refused(range(60), run) >= 40


def test_repartitioning_moves_nothing_that_fits_and_little_for_a_new_demand():
    graph, machine = lattice((40, 40)), hp.Machine(np.ones(4))
    rows = np.arange(1600) // 4
    old = hp.partition(graph, machine, together=rows).blocks
    assert hp.repartition(graph, old, machine, together=rows).migrated == 0
    fixed = np.where(np.arange(1600) == 0, (old[0] + 1) % 4, -1)
    result = hp.repartition(graph, old, machine, together=rows, fixed=fixed)
    assert 4 <= result.migrated < 100 and result.metrics.moved_fixed == 0


@pytest.mark.parametrize("seed", range(6))
def test_the_graph_of_the_groups_equals_a_dense_product(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 60, 5, size=rng.random(60), coords=rng.random((60, 2)))
    graph, parent = (
        graph.replace(phases=rng.random((60, 2))),
        rng.permutation(np.arange(60, dtype=np.int32) % 14),
    )
    merged, members = quotient_graph(graph, parent, 2), np.eye(14)[parent]
    expected = members.T @ dense(exact_csr(graph)) @ members * (1 - np.eye(14))
    assert (merged.to_scipy().toarray() == expected).all()
    assert merged.size == pytest.approx(graph.size @ members)
    assert merged.phases == pytest.approx(members.T @ graph.phases)
    assert merged.coords == pytest.approx(members.T @ graph.coords / members.sum(axis=0)[:, None])


def test_groups_that_share_a_node_are_one():
    roots = group_roots(10, np.array([-1, 7, -1, -1, 7, 3, -1, -1, -1, 3]), 2)
    assert roots.tolist() == [0, 0, 2, 2, 0, 0, 6, 6, 0, 0]


def test_a_plugin_sees_each_group_as_one_vertex_with_its_demands(plugins, tmp_path):
    machine, labels = hp.Machine([1, 1], names=[str(tmp_path / "seen.npz"), "b"]), [5, -1, 5, -1, -1, -1]
    demands = {"together": labels, "fixed": [-1, -1, 1, -1, -1, 0], "phases": np.eye(2)[[0, 0, 1, 1, 0, 1]]}
    with warnings.catch_warnings(action="ignore", category=hp.HetpartWarning):
        hp.partition(lattice((6,)), machine, partitioner="spy", plugins=plugins, **demands)
    seen = np.load(tmp_path / "seen.npz")
    assert seen["parent"].tolist() == [0, 1, 0, 2, 3, 4] and seen["together"].tolist() == labels
    assert seen["fixed"].tolist() == [1, -1, -1, -1, 0] and seen["phases"][0].tolist() == [1, 1]
    assert seen["limits"].tolist() == [[2, 2], [2, 2]]


REFUSALS = [
    (
        {"together": [4] * 7 + [-1] * 5},
        hp.DoesNotFitError,
        "group 4 needs 7 of memory and the largest PU holds 6",
    ),
    ({"dofs": 12}, hp.DoesNotFitError, "the node of rows 0 to 11 needs 12"),
    (
        {"together": [9] * 2 + [-1] * 10, "fixed": [0, 1] + [-1] * 10},
        hp.InputError,
        "group 9 is fixed to two PUs",
    ),
    ({"dofs": 2, "fixed": [-1, -1, 0, 2] + [-1] * 8}, hp.InputError, "rows 2 to 3 is fixed to two PUs"),
    ({"fixed": [1] * 5 + [-1] * 7}, hp.DoesNotFitError, "fixed on PU 1 needs 5 of memory, and it holds 4"),
    ({"dofs": 3, "fixed": [1, -1, -1] * 2 + [-1] * 6}, hp.DoesNotFitError, "fixed on PU 1 needs 6"),
    ({"fixed": [3] + [-1] * 11}, hp.DoesNotFitError, "PU 3, which has no speed"),
    ({"fixed": [4] + [-1] * 11}, hp.InputError, "vertex 0 is fixed on PU 4, but the PUs are 0 to 3"),
    ({"fixed": [0] * 11}, hp.InputError, "fixed has 11 entries, but the graph has 12"),
    ({"together": [0.5] * 12}, hp.InputError, "together is 0.5 for vertex 0"),
    ({"together": [-2] * 12}, hp.InputError, "together is -2 for vertex 0"),
    ({"together": ["a"] * 12}, hp.InputError, "together must hold whole numbers"),
    ({"dofs": 5}, hp.InputError, "12 rows, which do not divide into nodes of 5"),
    ({"dofs": 0}, hp.InputError, "dofs is 0"),
    ({"phases": np.ones((3, 12))}, hp.InputError, "phases has shape"),
    ({"phases": -np.eye(12, 2)[:, ::-1]}, hp.InputError, "the work in phase 0 of vertex 1 is -1"),
]


@pytest.mark.parametrize(("demands", "kind", "message"), REFUSALS)
def test_a_demand_that_cannot_be_met_is_refused_by_name(demands, kind, message):
    with pytest.raises(kind, match=message):
        hp.partition(lattice((12,)), hp.Machine([1, 1, 1, 0], [6, 4, 6, 6]), **demands)


def test_evaluate_counts_what_a_partition_breaks():
    phases = np.array([[3, 0], [1, 0], [0, 1], [0, 1], [0, 1], [0, 1]])
    demands = {"together": [0, 0, 1, 1, -1, 0], "fixed": [1, -1, 0, -1, -1, 1], "dofs": 2, "phases": phases}
    metrics = hp.evaluate(lattice((6,)), [0, 1, 0, 0, 1, 1], hp.Machine([1, 1]), **demands).as_dict()
    assert [metrics[key] for key in ("groups", "split_groups", "fixed_vertices", "moved_fixed")] == [
        5,
        2,
        3,
        1,
    ]
    assert metrics["phase_loads"] == [[3, 1], [2, 2]] and metrics["phase_balance"] == [1.5, 1]
    assert metrics["over_limit"] == 1 and metrics["makespan_ratio"] == (3 + 2) / 4


def test_more_fixed_work_than_a_limit_allows_stays_with_a_warning():
    with pytest.warns(hp.HetpartWarning, match="out of reach on PU 0"):
        result = hp.partition(lattice((100,)), hp.Machine(np.ones(4)), fixed=[0] * 70 + [-1] * 30)
    assert result.metrics.loads[0] <= 72 and result.metrics.empty == 0


def test_without_repair_an_answer_that_moves_fixed_vertices_is_named(plugins):
    with pytest.warns(hp.HetpartWarning, match="fixed vertices are not on their PUs"):
        own = {"partitioner": "random", "plugins": plugins, "repair": False}
        assert hp.partition(lattice((99,)), hp.Machine([1, 1]), fixed=[0] * 99, **own).metrics.moved_fixed


def test_a_tool_that_ignores_fixed_vertices_has_its_blocks_renumbered():
    graph, machine = lattice((40, 10)), hp.Machine(np.ones(4))
    fixed = np.full(400, -1)
    fixed[[55, 155, 255, 355]] = 2, 0, 3, 1
    result = hp.partition(graph, machine, partitioner="geoKM", fixed=fixed)
    assert result.repaired > 100 and result.metrics.pieces == 4 and result.metrics.cut <= 36


@pytest.mark.parametrize("name", ["auto", "fast", "random", "geoKM", "metis", "pmGraph"])
@pytest.mark.parametrize("layout", ["regions", "slopes", "noise"])
@pytest.mark.slow
def test_every_phase_ends_within_the_tolerance(name, layout, plugins):
    if name == "pmGraph":
        require(name)
    graph, machine = delaunay(12_000), uneven_machine(2, 10)
    x, y = graph.coords.T
    phases = {
        "regions": np.c_[x < 0.3, (x >= 0.3) & (y < 0.5), (x >= 0.3) & (y >= 0.5)],
        "slopes": np.c_[x, y**2, np.ones(graph.n)],
        "noise": np.random.default_rng(0).integers(0, 9, (graph.n, 3)),
    }[layout].astype(float)
    with warnings.catch_warnings(action="error"):
        result = hp.partition(graph, machine, phases=phases, partitioner=name, plugins=plugins)
    shares = result.metrics.targets / result.metrics.targets.sum()
    for weights in phases.T:
        assert (np.bincount(result.blocks, weights) <= np.ceil(1.03 * shares * weights.sum())).all()
    assert result.metrics.over_memory == 0
    if name in ("auto", "metis", "pmGraph"):  # these know of the phases themselves
        assert result.unrepaired_metrics.phase_balance.max() < 1.12


def test_a_phase_that_cannot_be_balanced_gets_a_warning():
    phases = np.c_[np.ones(40), 9 * np.eye(40)[0]]
    with pytest.warns(hp.HetpartWarning, match="phase 1 is the worst, at 4.000 times its target"):
        hp.partition(lattice((40,)), hp.Machine(np.ones(4)), phases=phases)


def test_a_matrix_by_nodes_is_cut_as_the_mesh_of_its_nodes_is():
    nodes = lattice((24, 6, 6)).to_scipy()
    matrix, machine = sp.kron(nodes + eye(864), np.ones((3, 3)), format="csr"), hp.Machine([1, 1, 2])
    result = hp.partition(matrix, machine, dofs=3)
    assert (result.blocks == np.repeat(result.blocks[::3], 3)).all()
    assert result.metrics.cut == 9 * cut_of(hp.Graph(nodes), result.blocks[::3]) <= 9 * 80
