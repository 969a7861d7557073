import pymetis
import pytest
from gallery import delaunay, uneven_machine

import hetpart_core as hp


@pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning")
@pytest.mark.parametrize(
    ("asked", "code"),
    [
        ({}, pymetis.ObjType.CUT),
        ({"objective": "volume"}, pymetis.ObjType.VOL),
        ({"options": {"objective": "volume"}}, pymetis.ObjType.VOL),
    ],
)
def test_without_repair_the_answer_is_that_of_pymetis(asked, code):
    graph = delaunay(2000)
    result = hp.partition(graph, uneven_machine(), partitioner="metis", seed=5, repair=False, **asked)
    direct = pymetis.part_graph(
        12,
        pymetis.CSRAdjacency(graph.indptr.tolist(), graph.indices.tolist()),
        tpwgts=list(result.problem.targets / graph.n),
        recursive=False,
        options=pymetis.Options(seed=5, ufactor=30, objtype=code),
    )
    assert result.blocks.tolist() == list(direct.vertex_part)
