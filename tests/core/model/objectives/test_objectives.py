"""Every term of the list, against slow counts of its own and against recounts."""

import numpy as np
import pytest
from gallery import dense, exact_csr, random_graph, tree_machine

import hetpart_core as hp
from hetpart_core.kernels.connectivity import Connectivity, add_edges, clear_edges, make_connectivity
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.types import Int32s
from hetpart_core.model.links import links_of
from hetpart_core.model.objectives import TERMS
from hetpart_core.model.objectives.combined import Objective, gain, make_objective, update, values_by_block
from hetpart_core.model.objectives.migration import Origins

MACHINE = tree_machine((2, 3), (10, 1))
LINKS = np.where(np.arange(6)[:, None] // 3 == np.arange(6) // 3, 1 - np.eye(6), 10)


@kernel
def _move(objective: Objective, graph: Csr, blocks: Int32s, connectivity: Connectivity, v: int, target: int):
    met = add_edges(connectivity, 0, graph, blocks, v)
    fall = gain(objective, graph, blocks, connectivity, met, v, target)
    clear_edges(connectivity, met)
    source, blocks[v] = blocks[v], target
    update(objective, graph, blocks, v, source)
    return fall


def _case(seed):
    rng = np.random.default_rng(seed)
    graph, blocks = random_graph(rng, 40, 2 + 2 * seed), rng.integers(6, size=40).astype(np.int32)
    origins = Origins(rng.integers(-1, 6, 40).astype(np.int32), rng.integers(4, size=40).astype(float))
    return rng, graph, blocks, {"links": links_of(MACHINE), "migration": origins}


def _value(objective, csr, blocks):
    return values_by_block(objective, csr, blocks, 6)[0].sum()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", [term.name for term in TERMS])
def test_each_gain_equals_a_recount_through_a_long_run_of_moves(name, seed):
    rng, graph, blocks, data = _case(seed)
    csr = exact_csr(graph)
    objective = make_objective(**{name: data.get(name)}).prepared(csr, blocks, 6, 1)
    for v in rng.integers(40, size=300):
        home, before = blocks[v], _value(objective, csr, blocks)
        target = (home + rng.integers(1, 6)) % 6
        fall = _move(objective, csr, blocks, make_connectivity(6), v, target)
        unit = LINKS[home, target] if name == "links" else 1
        assert fall * unit == pytest.approx(before - _value(objective, csr, blocks), abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_each_value_equals_a_dense_count_and_the_metrics(seed):
    _, graph, blocks, data = _case(seed)
    csr, metrics, member = exact_csr(graph), hp.evaluate(graph, blocks, MACHINE), np.eye(6)[blocks]
    between, origins = member.T @ dense(csr) @ member, data["migration"]
    expected = {
        "cut": (between * (LINKS > 0)).sum() / 2,
        "links": (between * LINKS).sum() / 2,
        "volume": ((dense(csr) @ member > 0) & (member == 0)).sum(),
        "migration": origins.cost[origins.block != blocks].sum(),
    }
    assert {
        name: _value(make_objective(**{name: data.get(name)}), csr, blocks) for name in expected
    } == expected
    assert [metrics.cut, metrics.comm_cost, metrics.total_comm_volume] == list(expected.values())[:3]
    assert _value(make_objective(**data), csr, blocks) == expected["links"] + expected["migration"]


def test_on_a_coarser_graph_the_cut_stands_in_for_the_volume_and_migration_adds_up():
    origins = Origins(np.array([2, 2, 0], np.int32), np.array([1.0, 2, 4]))
    coarse = (
        make_objective(volume=None, migration=origins).coarser(np.array([1, 1, 0]), np.array([2, 0])).terms()
    )
    assert list(coarse) == ["cut", "migration"]
    assert [own.tolist() for own in coarse["migration"]] == [[0, 2], [4, 3]]
