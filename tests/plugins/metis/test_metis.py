import pymetis
import pytest
from gallery import delaunay, uneven_machine

import hetpart_core as hp


@pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning")
@pytest.mark.parametrize(
    ("objective", "code"), [("cut", pymetis.ObjType.CUT), ("volume", pymetis.ObjType.VOL)]
)
def test_without_repair_the_answer_is_that_of_pymetis(objective, code):
    graph, options = delaunay(2000), {"objective": objective}
    result = hp.partition(graph, uneven_machine(), partitioner="metis", seed=5, repair=False, options=options)
    direct = pymetis.part_graph(
        12,
        pymetis.CSRAdjacency(graph.indptr.tolist(), graph.indices.tolist()),
        tpwgts=list(result.problem.targets / graph.n),
        recursive=False,
        options=pymetis.Options(seed=5, ufactor=30, objtype=code),
    )
    assert result.blocks.tolist() == list(direct.vertex_part)
