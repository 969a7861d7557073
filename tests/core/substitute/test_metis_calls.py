"""What each argument of METIS means, through a C program."""

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import cut_of, delaunay, grid
from scipy.spatial import Delaunay

import hetpart_core as hp

pytestmark = pytest.mark.slow
GRAPH, KWAY = delaunay(1500), "METIS_PartGraphKway"


def options(moved=0, **chosen):
    places, own = {"objective": 1, "seed": 8, "contiguous": 11, "ufactor": 16, "first": 17}, np.full(40, -1)
    for name, value in chosen.items():
        own[places[name] + moved * (places[name] > 5)] = value
    return own


def of_graph(graph, k, first=0, **more):
    rows = {"xadj": graph.indptr + first, "adjncy": graph.indices + first, "part": np.full(graph.n, -7)}
    return {"nvtxs": graph.n, "ncon": 1, "nparts": k, "objval": -7} | rows | more


def test_the_machines_loads_and_the_blocks_of_partition_come_back(call):
    done = call(KWAY, "-m 1x8:700,3x1:400", **of_graph(GRAPH, 4, tpwgts=np.full(4, 0.25)))
    expected = hp.partition(hp.Graph(GRAPH.to_scipy()), "1x8:700,3x1:400")
    assert done["part"].tolist() == expected.blocks.tolist() and done["objval"] == expected.metrics.cut
    assert len(done.lines) == 1 and "auto split 1,500 vertices for the machine's 4 PUs" in done.lines[0]


@pytest.mark.parametrize(("flags", "threads"), [("", 1), ("--threads 3", 3)])
def test_a_rank_that_calls_metis_has_one_thread_unless_told(call, flags, threads):
    how, rank = f"--plugin bad.py -p threads --no-repair {flags}", {"PMI_RANK": "1", "PMI_SIZE": "2"}
    assert set(call(KWAY, how, env=rank, **of_graph(GRAPH, 4))["part"]) == {threads}


def test_calls_for_other_parts_go_to_the_real_library_and_say_so_once(call):
    arguments = of_graph(GRAPH, 5)
    done = call(KWAY, "-m 4x1", env={"CALLER_TURNS": "3"}, **arguments)
    assert done["part"].tolist() == call(KWAY, "real", **arguments)["part"].tolist()
    assert len(done.lines) == 1 and "go on to the real library" in done.lines[0]


@pytest.mark.parametrize("bits", [(32, 32, 1), (64, 32, 2), (32, 64, 2), (64, 64, 1)])
def test_numbering_weights_targets_tolerance_and_seed_at_any_width(call, bits):
    rng, shares = np.random.default_rng(0), np.array([0.5, 0.0, 0.25, 0.25])
    upper = sp.triu(GRAPH.to_scipy())
    upper.data = rng.integers(1, 9, upper.nnz)
    graph = hp.Graph(upper, edge_weights=True, work=rng.integers(1, 4, GRAPH.n))
    chosen = options(bits[2] - 1, first=1, seed=5, ufactor=10)
    more = {"vwgt": graph.work, "adjwgt": graph.edge_weights, "tpwgts": shares, "options": chosen}
    done = call(KWAY, "linked", bits=bits, **of_graph(graph, 4, 1, vsize=0, **more))  # a scalar, as Elmer's
    expected = hp.partition(graph, hp.Machine(2 * shares), eps=0.01, seed=5)
    assert (done["part"] - 1).tolist() == expected.blocks.tolist() and done["objval"] == expected.metrics.cut


def test_each_constraint_has_its_own_targets_and_tolerance(call):
    weights = np.c_[np.ones(GRAPH.n), GRAPH.coords[:, 0] < 0.5]
    shares, tolerances = np.array([[0.5, 0.2], [0.25, 0.4], [0.25, 0.4]]), np.array([1.01, 1.1])
    arguments = of_graph(GRAPH, 3, ncon=2, vwgt=weights, tpwgts=shares, ubvec=tolerances)
    loads = np.eye(3)[call(KWAY, **arguments)["part"]].T @ weights
    assert (loads <= np.ceil(tolerances * shares * weights.sum(axis=0))).all()


def test_recursive_bisection_has_its_tight_tolerance(call):
    assert np.bincount(call("METIS_PartGraphRecursive", **of_graph(GRAPH, 3))["part"]).tolist() == [500] * 3


def test_the_volume_counts_each_vertex_by_its_size_as_metis_does(call):
    graph = grid(20, 40)
    sizes = np.where(np.abs(np.arange(800) % 40 - 19.5) < 4, 50, 1)  # the short way across is dear

    def volume(blocks):
        touched = graph.to_scipy() @ np.eye(2)[blocks] > 0
        return sizes @ touched[np.arange(800), 1 - blocks]

    arguments = of_graph(graph, 2, vsize=sizes, options=options(objective=1))
    ours, theirs = call(KWAY, **arguments), call(KWAY, "real", **arguments)
    assert (ours["objval"], theirs["objval"]) == (volume(ours["part"]), volume(theirs["part"]))
    assert ours["objval"] <= theirs["objval"]


def test_contiguous_parts_are_in_one_piece_with_any_partitioner(call):
    done = call(
        KWAY,
        "-p circle --plugin bad.py",
        env={"CALLER_AGAIN": "true"},
        **of_graph(grid(8, 8), 4, options=options(contiguous=1)),
    )
    assert hp.evaluate(grid(8, 8), done["part"], "4x1").pieces == 4


def mixed_cells():
    """Triangles, the quadrilaterals of a strip beside them, and two bars."""
    points = np.random.default_rng(0).random((400, 2))
    strip = [[400 + i, 401 + i, 451 + i, 450 + i] for i in range(49)]
    cells = [*Delaunay(points).simplices.tolist(), *strip, [0, 400], [1, 449]]
    return cells, np.cumsum([0, *map(len, cells)]), np.concatenate(cells)


@pytest.mark.parametrize(("routine", "common"), [("Dual", 1), ("Dual", 3), ("Nodal", None)])
def test_meshes_have_the_graphs_that_metis_gives_them(call, routine, common):
    cells, eptr, eind = mixed_cells()
    incidence = sp.csr_array((np.ones(len(eind)), eind, eptr)).toarray()
    overlap, needs = incidence @ incidence.T, np.minimum(np.diff(eptr) - 1, common or 1)
    joined = overlap >= np.minimum.outer(needs, needs) if common else incidence.T @ incidence > 0
    graph, split = hp.Graph(sp.csr_array(joined * 1.0)), "epart" if common else "npart"
    arguments = {"ne": len(cells), "nn": 500, "eptr": eptr + 1, "eind": eind + 1, "nparts": 4, "objval": 0}
    arguments |= {"epart": np.zeros(len(cells)), "npart": np.zeros(500), "options": options(first=1)}
    arguments |= {"ncommon": common} if common else {}
    for how in "real", "-m 1x3,3x1":
        done = call(f"METIS_PartMesh{routine}", how, **arguments)
        assert done["objval"] == cut_of(graph, done[split])
    epart, npart = done["epart"] - 1, done["npart"] - 1
    beside = incidence * (epart[:, None] == npart)
    assert beside.any(axis=0 if common else 1).all()
    assert np.bincount(done[split] - 1) / graph.n == pytest.approx([1 / 2, 1 / 6, 1 / 6, 1 / 6], abs=0.04)


@pytest.mark.parametrize(
    ("how", "changes", "status", "cause"),
    [
        ("-m 4x1:100", {}, -3, "1,100 is missing"),
        ("", {"adjncy": GRAPH.indices + 1}, -2, "has the neighbour 1500"),
        ("", {"xadj": None}, -2, "xadj is NULL"),
        ("", {"ubvec": 0.5}, -2, "at least 1"),
        (
            "--index-bits 64",
            {"nvtxs": np.array([1500, 0]), "nparts": np.array([4, 1])},
            -2,
            "nparts is 4294967300",
        ),
        ("-p crash --plugin bad.py", {}, -4, "ended with signal 11"),
        ("-p throw --plugin bad.py", {}, -4, "ZeroDivisionError"),
    ],
)
def test_a_failure_is_an_error_code_and_one_line(call, how, changes, status, cause):
    done = call(KWAY, how, **of_graph(GRAPH, 4) | changes)
    assert done.statuses == [status] and len(done.lines) == 1 and cause in done.lines[0]
    assert set(done.ranks[0]["part"]) == {-7}


def test_the_programs_python_and_its_way_with_children_do_no_harm(call):
    own = {"HETPART_MACHINE": "1x3,1x1", "PYTHONHOME": "/nowhere", "CALLER_IGNORES_CHILDREN": "1"}
    done = call(KWAY, "linked", env=own | {"HETPART_PARTITIONER": "metis"}, **of_graph(GRAPH, 2))
    assert np.bincount(done["part"])[0] > 1100 and "metis split" in done.lines[0]


def test_a_partitioner_that_starts_the_program_again_is_not_called_in_a_circle(call):
    assert len(call(KWAY, "-p circle --plugin bad.py", **of_graph(GRAPH, 4)).lines) == 1


def test_nothing_and_one_part_are_no_errors(call):
    assert call(KWAY, nvtxs=0, ncon=1, nparts=3, objval=9)["objval"] == 0
    assert set(call(KWAY, **of_graph(GRAPH, 1, 1, options=options(first=1)))["part"]) == {1}
