"""What each argument of ParMETIS means, through a C program on several ranks."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import cut_of, delaunay
from scipy.spatial import Delaunay

import hetpart_core as hp

pytestmark = pytest.mark.slow
GRAPH, KWAY = delaunay(3000), "ParMETIS_V3_PartKway"
UNEVEN, EVEN = np.array([0, 2000, 2000, 3000]), np.array([0, 1000, 2000, 3000])


def dealt(values, bounds):
    """A rank without vertices passes NULL."""
    return [own if len(own) else None for own in np.split(np.asarray(values), bounds[1:-1])]


def rows_of(indptr, indices, bounds, first):
    starts = [indptr[a : b + 1] - indptr[a] + first if b > a else None for a, b in pairwise(bounds)]
    return starts, dealt(indices + first, indptr[bounds])


def of_graph(k, bounds=UNEVEN, first=0, **more):
    xadj, adjncy = rows_of(GRAPH.indptr, GRAPH.indices, bounds, first)
    rows = {
        "ranks": len(bounds) - 1,
        "vtxdist": bounds + first,
        "xadj": xadj,
        "adjncy": adjncy,
        "numflag": first,
    }
    usual = {
        "wgtflag": 0,
        "ncon": 1,
        "nparts": k,
        "tpwgts": np.full(k, 1 / k),
        "ubvec": 1.05,
        "options": np.zeros(3),
    }
    return rows | usual | {"edgecut": -7, "part": dealt(np.full(GRAPH.n, -7), bounds)} | more


def one_line(done):
    assert len(done.lines) == 1, done.lines
    return done.lines[0]


def test_the_graph_stays_on_its_ranks_and_gets_the_machines_loads(call):
    done = call(KWAY, "-m 1x8:1400,3x1:800", **of_graph(4))
    metrics = hp.evaluate(GRAPH, done["part"], "1x8:1400,3x1:800", eps=0.05)
    assert set(done["edgecut"]) == {metrics.cut} and not metrics.over_limit and metrics.loads[0] > 1300
    assert "on 3 ranks, auto split 3,000 vertices for the machine's 4 PUs" in one_line(done)
    assert metrics.cut < 1.1 * hp.partition(GRAPH, "1x8:1400,3x1:800", eps=0.05).metrics.cut


def test_other_parts_go_to_the_real_library_whose_own_calls_of_metis_stay_there(call):
    arguments = of_graph(5, EVEN)
    done = call(KWAY, "-m 4x1", **arguments)
    assert done["part"].tolist() == call(KWAY, "real", **arguments)["part"].tolist()
    assert "real library" in one_line(done)


@pytest.mark.parametrize("bits", [(32, 32, 1), (64, 64, 1)])
def test_coordinates_numbering_edge_weights_and_several_constraints(call, bits):
    x, tails = GRAPH.coords[:, 0], np.repeat(np.arange(GRAPH.n), np.diff(GRAPH.indptr))
    weights, edge_weights = np.c_[np.ones(GRAPH.n), x < 0.4, 1 + 5 * x // 1], 1 + (tails + GRAPH.indices) % 3
    shares = np.array([[0.5, 0.4, 0.5], [0.25, 0.3, 0.25], [0.25, 0.3, 0.25]])
    more = {"wgtflag": 3, "vwgt": dealt(weights, UNEVEN), "adjwgt": dealt(edge_weights, GRAPH.indptr[UNEVEN])}
    more |= {"ncon": 3, "tpwgts": shares, "ubvec": np.array([1.02, 1.1, 1.05]), "ndims": 2}
    more |= {"xyz": dealt(GRAPH.coords, UNEVEN), "options": [np.array([1, 0, seed]) for seed in range(3)]}
    done = call("ParMETIS_V3_PartGeomKway", "linked", bits=bits, **of_graph(3, first=1, **more))
    blocks = done["part"] - 1
    assert (np.eye(3)[blocks].T @ weights <= np.ceil(more["ubvec"] * shares * weights.sum(axis=0))).all()
    assert set(done["edgecut"]) == {edge_weights[blocks[tails] != blocks[GRAPH.indices]].sum() / 2}
    assert "gathers" not in one_line(done)


def test_points_get_a_part_for_each_rank(call):
    arguments = {
        "vtxdist": UNEVEN,
        "ndims": 2,
        "xyz": dealt(GRAPH.coords, UNEVEN),
        "part": dealt(np.zeros(3000), UNEVEN),
    }
    blocks = call("ParMETIS_V3_PartGeom", "-m 1x4,2x1", 3, **arguments)["part"]
    assert np.bincount(blocks) == pytest.approx([2000, 500, 500], rel=0.1) and cut_of(GRAPH, blocks) < 400


def test_a_mesh_has_the_dual_that_parmetis_gives_it(call):
    cells = Delaunay(np.random.default_rng(0).random((250, 3))).simplices[:1200]
    graphs = {}
    for how, bounds in ("real", np.array([0, 400, 800, 1200])), ("", np.array([0, 900, 900, 1200])):
        eptr, eind = rows_of(np.arange(0, 4801, 4), cells.ravel(), bounds, first := int(how != "real"))
        mesh = {
            "ranks": 3,
            "elmdist": bounds + first,
            "eptr": eptr,
            "eind": eind,
            "numflag": first,
            "ncommonnodes": 2,
        }
        done = call("ParMETIS_V3_Mesh2Dual", how, xadj=np.zeros(2), adjncy=np.zeros(2), **mesh)
        indptr = np.cumsum(np.concatenate([[0], *(np.diff(own["xadj"]) for own in done.ranks)]))
        assert {own["xadj"][0] for own in done.ranks} == {first}
        graphs[how] = sp.csr_array((np.ones(indptr[-1]), done["adjncy"] - first, indptr), (1200, 1200))
    assert (graphs["real"] != graphs[""]).nnz == 0
    work, usual = (
        1 + np.arange(1200) % 2,
        {"ncon": 1, "nparts": 2, "tpwgts": np.array([0.75, 0.25]), "ubvec": 1.02},
    )
    more = {"wgtflag": 2, "elmwgt": dealt(work, bounds), "edgecut": 0, "part": dealt(np.zeros(1200), bounds)}
    done = call("ParMETIS_V3_PartMeshKway", **mesh | usual | more)
    assert set(done["edgecut"]) == {cut_of(hp.Graph(graphs[""]), done["part"])}
    assert (np.bincount(done["part"] - 1, work) <= [1377, 459]).all()


def test_refining_lowers_the_cut_and_adapting_moves_little(call):
    x, y = GRAPH.coords.T
    old = np.digitize(x + 0.03 * np.sin(60 * y), np.quantile(x, [0.36, 0.68]))
    given = of_graph(3, part=dealt(old, UNEVEN), options=np.array([1, 0, 1, 2]))
    done = call("ParMETIS_V3_RefineKway", **given)
    assert done["edgecut"][0] < 0.8 * cut_of(GRAPH, old) and np.mean(done["part"] == old) > 0.7
    assert "adapt split" in one_line(done) and np.bincount(done["part"]).max() <= 1050
    kept = call("ParMETIS_V3_AdaptiveRepart", itr=0.1, vsize=dealt(np.ones(3000), UNEVEN), **given)["part"]
    assert np.mean(done["part"] == old) < np.mean(kept == old) > 0.93 and np.bincount(kept).max() <= 1050


def test_by_default_a_vertexs_old_part_is_its_rank(call):
    done = call("ParMETIS_V3_AdaptiveRepart", itr=1000, **of_graph(3))
    assert np.bincount(done["part"]).max() <= 1050 and done["edgecut"][0] < 400


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.needs(name)) for name in ("metis", "pmGraph")]
)
def test_what_cannot_run_distributed_is_gathered_with_a_word(call, name):
    done = call(KWAY, f"-m 1x3,2x1 -p {name}", **of_graph(3))
    assert len(done.lines) == 2 and "rank 0 gathers" in done.lines[0] and f"{name} split" in done.lines[1]
    assert np.bincount(done["part"])[0] > 1700


def test_one_rank_gets_the_blocks_of_one_process(call):
    blocks = call(KWAY, **of_graph(4, np.array([0, 3000])))["part"]
    assert blocks.tolist() == hp.partition(hp.Graph(GRAPH.to_scipy()), "4x1", eps=0.05).blocks.tolist()


@pytest.mark.parametrize(
    ("how", "changes", "cause"),
    [
        ("-m 3x1:100", {}, "is missing"),
        ("", {"numflag": [0, 0, 5]}, "numflag is 5"),
        ("", {"nparts": [3, 3, 2]}, "do not agree"),
        ("-p crash --plugin bad.py", {}, "ended with signal 11"),
        ("-p throw --plugin bad.py", {}, "ZeroDivisionError"),
    ],
)
def test_a_failure_on_any_rank_is_an_error_code_on_all_and_one_line(call, how, changes, cause):
    done = call(KWAY, how, **of_graph(3) | changes)
    assert done.statuses == [-4] * 3 and cause in one_line(done)


def test_without_mpicc_the_call_fails_and_says_why(call):
    done = call(KWAY, env={"MPICC": "no-mpicc"}, **of_graph(3))
    assert done.statuses == [-4] * 3 and all("need mpicc" in line for line in done.lines)
