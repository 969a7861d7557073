import json
import math
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import banded_matrix, delaunay, grid, lattice

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.model.subsets import kinds_of, nodes_of, subset

SOLVER = {"seconds": "200 ns", "halo_bytes": 40}
NEAR = {"latency": "0.3 us", "bandwidth": "20 GB/s"}


def cluster(gpu_nodes=2, cpu_nodes=2, memory=(None, None), latency="2 us"):
    """A GPU and three cores on some nodes, and four cores on others."""
    nodes = [hp.Node("gpu-node", 4, **NEAR)] * gpu_nodes + [hp.Node("cpu-node", 4, **NEAR)] * cpu_nodes
    fast = np.array([True, False, False, False] * gpu_nodes + [False] * 4 * cpu_nodes)
    tree = hp.Node(children=nodes, latency=latency, bandwidth="10 GB/s")
    names, amounts = np.where(fast, "gpu", "core").tolist(), [memory[not own] for own in fast]
    return hp.Machine(np.where(fast, 12, 1), amounts, tree=tree, names=names)


def errors(plan, graph, **options):
    fitting = [choice for choice in plan.choices if choice.fits]
    steps = [hp.partition(graph, choice.machine, **options).metrics.step_seconds for choice in fitting]
    return np.array([choice.step_seconds for choice in fitting]) / steps - 1


def test_the_choices_are_by_kind_and_by_nodes_and_their_steps_are_those_of_partitions():
    graph = delaunay(10_000)
    plan = hp.plan(graph, cluster(), workload=SOLVER)
    assert [(choice.kinds, choice.nodes, choice.k) for choice in plan.choices] == [
        *(("gpu + core", nodes, 4 * nodes) for nodes in (1, 2, 3, 4)),
        *(("gpu", nodes, nodes) for nodes in (1, 2)),
        *(("core", nodes, k) for nodes, k in enumerate((4, 8, 11, 14), 1)),
    ]
    found = errors(plan, graph, workload=SOLVER)
    assert abs(found).max() < 0.1 and plan.choices[plan.recommended].partitioned
    assert not found[[choice.partitioned for choice in plan.choices]].any()
    assert sum(choice.partitioned for choice in plan.choices) <= 5


@pytest.mark.parametrize(("coarse", "fine"), [((45, 45), (200, 200)), ((13, 13, 13), (35, 35, 35))])
@pytest.mark.slow
def test_a_coarse_mesh_foretells_one_that_is_twenty_times_finer(coarse, fine):
    graph, workload = lattice(fine), SOLVER | {"ghost_size": 0.5, "seconds": "100 ns"}
    plan = hp.plan(lattice(coarse), cluster(memory=(12_000, 4_000)), workload=workload, vertices=graph.n)
    assert plan.dimensions == len(fine) and abs(errors(plan, graph, workload=workload)).max() < 0.1
    assert "memory" in {choice.limited_by for choice in plan.choices if choice.fits}


def test_a_slow_network_is_named_and_avoided():
    plan = hp.plan(delaunay(3000), cluster(latency="200 us"), workload=SOLVER)
    assert plan.choices[plan.recommended].nodes == 1
    assert plan.choices[3].limited_by == "latency" and plan.choices[3].efficiency < 0.2


def test_the_fewest_nodes_that_fit_are_among_the_choices():
    machine = hp.Machine([1] * 200, "1 MB", tree=hp.Node(children=[hp.Node(pus=2)] * 100))
    plan = hp.plan(grid(30, 30), machine, vertices=73_000, bytes_per_vertex=1000, bytes_per_edge=0)
    assert min(choice.nodes for choice in plan.choices if choice.fits) == 37
    assert {choice.nodes + choice.more_nodes for choice in plan.choices if not choice.fits} == {37}


def test_the_nodes_that_a_refusal_names_hold_the_ghosts_too():
    graph, workload = delaunay(4000), {"ghost_size": 1}
    plan = hp.plan(graph, cluster(0, 2, (None, 130)), workload=workload)
    nodes = 2 + plan.choices[-1].more_nodes
    assert plan.recommended is None and math.ceil(4000 / 520) < nodes <= 16
    assert hp.partition(graph, cluster(0, nodes, (None, 130)), workload=workload).metrics.over_memory == 0
    with pytest.raises(hp.DoesNotFitError, match="at least 6 more nodes like cpu-node"):
        hp.partition(graph, cluster(0, 2, (None, 130)))


def test_no_number_of_nodes_holds_a_vertex_that_is_larger_than_each():
    plan = hp.plan(grid(2, 2), "2x1:5", size=[9, 1, 1, 1])
    assert [choice.more_nodes for choice in plan.choices] == [None, None]


@pytest.mark.parametrize("vertices", [None, 1e9, 50])
@pytest.mark.parametrize(
    "case",
    [
        lambda: (sp.csr_array((1, 1)), "1x1", {}),
        lambda: (sp.csr_array((300, 300)), "1x4,2x1,1x0", {}),
        lambda: (grid(3, 3), "40x1", {}),
        lambda: (banded_matrix(np.random.default_rng(0), 400, 300), cluster(), {}),
        lambda: (hp.generate_graph("social", 1000), "2x4:1TB,2x1:1TB", {"workload": "petsc-cg"}),
        lambda: (grid(20, 20), "topo1_b12_f1_fs4", {"partitioner": "metis", "fixed": np.arange(400) % 12}),
        lambda: (
            grid(20, 20),
            hp.Machine([9, 3, 1], [1, 2, 2], memory_kind="relative"),
            {"work": np.arange(400), "size": np.ones(400)},
        ),
        lambda: (grid(20, 20), "3x1", {"phases": np.eye(2)[np.arange(400) // 200]}),
    ],
)
@pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning", "error::RuntimeWarning")
def test_odd_inputs_get_a_plan(case, vertices):
    graph, machine, options = case()
    plan = hp.plan(graph, machine, vertices=vertices, **options)
    best = json.loads(json.dumps(plan.as_dict(), allow_nan=False))["choices"][plan.recommended]
    assert best["fits"] and best["step_seconds"] > 0 and 0 < best["efficiency"] <= 1


def test_nodes_are_hosts_or_what_is_called_a_node_and_kinds_survive_noise():
    sockets = [hp.Node(pus=1)] * 2
    for node in (hp.Node("fat-node", children=sockets), hp.Node(host="a", children=sockets)):
        machine = hp.Machine([1] * 8, tree=hp.Node(children=[hp.Node("rack", children=[node] * 2)] * 2))
        assert nodes_of(machine).of.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert subset(machine, np.arange(8) > 4).tree.children[0].children[0].k == 1
    assert kinds_of(np.array([1.02, 0.97, 31, 0, 29.5])).tolist() == [1, 1, 0, -1, 0]


def test_the_command_writes_the_machine_and_the_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    hp.generate_graph("rdg2d", 3000, output="g.graph")
    hp.write_machine("m.toml", cluster(memory=("1 GiB", "1 GiB")))
    Path("w.toml").write_text('seconds = "200 ns"')
    assert main("plan g.graph -m m.toml -w w.toml -o best.toml --plot p.png --json".split()) == 0
    plan = json.loads(capsys.readouterr().out)
    assert main("partition g.graph -m best.toml -w w.toml --json".split()) == 0
    best, real = plan["choices"][plan["recommended"]], json.loads(capsys.readouterr().out)
    assert (best["k"], best["step_seconds"]) == (real["k"], real["step_seconds"])
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert main("plan g.graph -m m.toml -o m.toml".split()) == hp.InputError.exit_status
    assert (
        main("plan g.graph -m m.toml --vertices 5e8 -o none.toml".split()) == hp.DoesNotFitError.exit_status
    )
    printed = capsys.readouterr()
    assert "estimates" in printed.out and "more nodes like cpu-node would do" in printed.err
    assert not Path("none.toml").exists()
