import numpy as np
import pytest
from gallery import delaunay, exact_csr, random_graph

from hetpart_core.refinement.rebalance import shift_to_neighbours
from hetpart_core.refinement.repair.connecting import count_pieces
from hetpart_core.refinement.state import make_state
from hetpart_core.refinement.strays import growth_order, merge_strays


@pytest.mark.parametrize("seed", range(6))
def test_careful_moves_split_no_piece(seed):
    rng = np.random.default_rng(seed)
    graph = exact_csr(delaunay(400, seed=seed) if seed % 2 else random_graph(rng, 400, 5))
    blocks = rng.choice(4, 400, p=[0.55, 0.15, 0.15, 0.15]).astype(np.int32)
    while merge_strays(graph, blocks, 4):
        pass
    order, pieces, before = growth_order(graph, blocks), count_pieces(graph, blocks), blocks.copy()
    tails, heads = np.repeat(np.arange(400), np.diff(graph.indptr)), graph.indices
    supported = np.unique(tails[(blocks[tails] == blocks[heads]) & (order[heads] < order[tails])])
    assert sorted(order) == list(range(401)) and len(supported) == 400 - pieces
    limit = np.full(4, 0.3 * graph.work.sum())
    shift_to_neighbours(graph, make_state(graph.weights, blocks, limit), 1, keep_connected=True)
    assert (blocks != before).sum() > 20 and count_pieces(graph, blocks) <= pieces
