import numpy as np
import pytest
from gallery import delaunay
from hetpart_kaminpar.parhip import write_parhip


@pytest.mark.needs("kaminpar")
@pytest.mark.parametrize("weighted", [False, True])
def test_kaminpar_reads_back_the_graph_and_its_weights(weighted, tmp_path):
    import kaminpar

    graph, index = delaunay(31), np.int64 if kaminpar.__64bit__ else np.int32
    sources = np.repeat(np.arange(graph.n), np.diff(graph.indptr))
    weights = (sources + graph.indices if weighted else np.ones(len(sources))).astype(index)
    with (tmp_path / "graph").open("wb") as file:
        write_parhip(file, graph, np.arange(1, 32, dtype=index), weights if weighted else None)
    loaded = kaminpar.load_graph(str(tmp_path / "graph"), kaminpar.GraphFileFormat.PARHIP)
    assert [loaded.node_weight(v) for v in range(31)] == list(range(1, 32))
    arcs = [(v, u, weight) for v in range(31) for u, weight in loaded.neighbors(v)]
    assert arcs == list(zip(sources, graph.indices, weights, strict=True))
