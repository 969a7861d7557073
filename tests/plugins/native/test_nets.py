"""The multilevel scheme on nets."""

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import assert_valid, banded_matrix, columns_needed, random_matrix, tree_machine, volume_of
from hetpart_native.instance import prepare
from hetpart_native.multilevel.coarsening import coarsen
from hetpart_native.multilevel.uncoarsening import Uncoarsening
from hetpart_native.nets import sweep
from hetpart_native.nets.gains import add_nets, count_pins
from hetpart_native.step.contacts import count_contacts

import hetpart_core as hp
from hetpart_core.kernels.buckets import members
from hetpart_core.kernels.connectivity import Connectivity, clear_edges, make_connectivity, weight_to
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.hypergraph import Hypergraph
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.types import Int32s
from hetpart_core.model.objectives import pins, time
from hetpart_core.model.objectives.pins import Pins
from hetpart_core.model.objectives.time import Exchange, make_exchange
from hetpart_core.model.traffic import Traffic
from hetpart_core.pipeline.local import as_problem
from hetpart_core.workloads import settings_of

pytestmark = pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning")
TIMED = {"workload": {"seconds": 2e-8}, "latency": 1e-7, "bandwidth": 1e9}


def instance_of(graph, machine, **options):
    return prepare(as_problem(graph, machine, settings_of(options)), nets=True)


@pytest.mark.parametrize("objective", ["volume", "cut", "time"])
def test_every_level_counts_what_its_blocks_cost_on_the_matrix(objective):
    rng = np.random.default_rng(0)
    square = objective == "time"
    matrix = banded_matrix(rng, 2000, 2000 if square else 2500)
    graph = hp.Graph.from_matrix(matrix, net_weights=None if square else rng.integers(5, size=2500))
    instance = instance_of(graph, "5x1", objective=objective)
    levels = coarsen(instance, [instance.finest], 100, instance.preset("auto").coarsening)
    assert len(levels) > 2 and len(levels[-1].nets.weights) < len(levels[0].nets.weights) / 2
    for depth, level in enumerate(levels):
        blocks = fine = rng.integers(5, size=level.graph.n, dtype=np.int32)
        for finer in levels[depth:0:-1]:
            fine = fine[finer.parent]
        metrics = hp.evaluate(graph, instance.restore(fine), "5x1", workload={"ghost_size": 1})
        score = Uncoarsening(instance, instance.preset("auto"), blocks, levels[: depth + 1]).score()
        assert score.value == pytest.approx(metrics.cut if objective == "cut" else metrics.total_comm_volume)
        if square:
            words = count_contacts(level, blocks, 5, np.empty(0)).words
            assert (words.sent.tolist(), words.ghost_sizes.tolist()) == (
                metrics.sent.tolist(),
                metrics.ghosts.tolist(),
            )


@kernel
def _gains(nets: Hypergraph, counts: Pins, connectivity: Connectivity, v: int, home: int, target: int):
    met = add_nets(connectivity, nets, counts, v, home, 1000)[0]
    rated = weight_to(connectivity, target) - weight_to(connectivity, home)
    clear_edges(connectivity, met)
    counted = sweep._gain(nets, counts, v, home, target, np.float32(0))
    for net in members(nets.nets, v):
        pins.remove_pin(counts, net, home)
        pins.add_pin(counts, net, target)
    return float(rated), float(counted)


@pytest.mark.parametrize("objective", ["volume", "cut"])
@pytest.mark.parametrize("k", [2, 7])
def test_each_gain_equals_a_recount(objective, k):
    rng = np.random.default_rng(k)
    instance = instance_of(random_matrix((30, 50), 0.12, rng), f"{k}x1", objective=objective)
    blocks = rng.integers(k, size=30, dtype=np.int32)
    counts = count_pins(instance.nets, blocks, k, 1)

    def value():
        return Uncoarsening(instance, instance.preset("auto"), blocks).score().value

    for v in rng.integers(30, size=200):
        before, home = value(), blocks[v]
        blocks[v] = (home + rng.integers(1, k)) % k
        gains = _gains(instance.nets, counts, make_connectivity(k), v, home, blocks[v])
        assert gains == pytest.approx([before - value()] * 2)


@kernel
def _move(exchange: Exchange, graph: Csr, blocks: Int32s, connectivity: Connectivity, v: int, target: int):
    home = blocks[v]
    met = add_nets(connectivity, exchange.nets, exchange.pins, v, home, 1000)[0]
    time.count_changes(exchange, graph, blocks, connectivity, met, v, target)
    time.update(exchange, connectivity, met, home, target)
    clear_edges(connectivity, met)
    blocks[v] = target
    for net in members(exchange.nets.nets, v):
        pins.remove_pin(exchange.pins, net, home)
        pins.add_pin(exchange.pins, net, target)
    return 0


def test_the_seconds_of_an_unsymmetric_matrix_equal_a_recount_after_each_move():
    rng = np.random.default_rng(0)
    matrix, blocks = random_matrix((40, 40), 0.08, rng), rng.integers(6, size=40, dtype=np.int32)
    instance = instance_of(matrix, "6x1", **TIMED)
    traffic = Traffic(*count_contacts(instance.finest, blocks, 6, np.empty(0)).words)
    counts = count_pins(instance.nets, blocks, 6, 1)
    exchange = make_exchange(instance.problem.cost, traffic, np.zeros(6), counts, instance.nets)
    for v in rng.integers(40, size=150):
        _move(exchange, instance.graph, blocks, make_connectivity(6), v, (blocks[v] + rng.integers(1, 6)) % 6)
        metrics = hp.evaluate(matrix, instance.restore(blocks), "6x1", **TIMED)
        assert exchange.seconds == pytest.approx(metrics.exchange_seconds)


@pytest.mark.parametrize("partitioner", ["fast", "auto", "strong", "fast+anneal"])
@pytest.mark.parametrize("width", [1200, 700])
def test_hidden_blocks_are_found_and_a_seed_gives_one_answer(partitioner, width):
    rng = np.random.default_rng(0)
    hidden = sp.block_diag([random_matrix((300, width // 4), 0.02, rng) for _ in range(4)], "csr")
    order = rng.permutation(1200)
    matrix = hidden[order][:, order if width == 1200 else rng.permutation(width)]
    one, two = (
        hp.partition(matrix, "4x1", partitioner=partitioner, objective="volume", threads=t) for t in (1, 2)
    )
    assert_valid(one)
    assert one.blocks.tolist() == two.blocks.tolist() and volume_of(matrix, one.blocks, width == 1200) == 0


def test_each_objective_wins_by_its_own_measure():
    rng = np.random.default_rng(0)
    for width in 1500, 2000:
        matrix = banded_matrix(rng, 1500, width, reach=0.08)
        found = {
            name: hp.partition(matrix, "1x6,7x1", objective=name, **TIMED).metrics
            for name in ("cut", "volume", "time")
        }
        for name, key in ("cut", "cut"), ("time", "step_seconds"):
            assert getattr(found[name], key) < getattr(found["volume"], key)
        assert found["volume"].total_comm_volume < found["cut"].total_comm_volume


def test_a_cheap_periphery_is_parted_from_a_dense_core():
    rng = np.random.default_rng(0)
    leaves = sp.csr_array((np.ones(600), (np.arange(600), rng.integers(300, size=600))), (600, 3000))
    matrix = sp.vstack([random_matrix((600, 3000), 0.008, rng), leaves])
    assert hp.partition(matrix, "2x1").metrics.total_comm_volume <= 300


def test_a_repartition_keeps_most_rows_in_place():
    matrix = banded_matrix(np.random.default_rng(0), 3000, 4000, reach=0.01)
    old = hp.partition(matrix, "4x1")
    new = hp.repartition(matrix, old.blocks, hp.Machine([1.3, 1, 1, 1]))
    assert_valid(new)
    assert new.migrated < 600 and new.metrics.total_comm_volume < 1.5 * old.metrics.total_comm_volume


def random_case(rng):
    n = int(rng.choice([1, 2, 12, 60, 400, 1500]))
    width = int(rng.choice([n, n, 1, n // 3 + 1, 2 * n]))
    matrix = sp.lil_array(banded_matrix(rng, n, width, int(rng.choice([1, 4])), rng.choice([0.01, 0.2])))
    if rng.random() < 0.3:
        matrix[:, 0] = matrix[0] = 1
    hypergraph, k = width != n or rng.random() < 0.2, int(rng.choice([1, 2, 4, 8, 24]))
    words = rng.integers(3, size=width) * 10 ** rng.integers(9) if hypergraph and rng.random() < 0.3 else None
    work = rng.integers(3, size=n) + rng.random(n) * rng.integers(2) if rng.random() < 0.4 else None
    graph = hp.Graph.from_matrix(matrix, hypergraph=hypergraph, net_weights=words, work=work)
    options = {
        "objective": str(rng.choice(["cut", "volume", "volume", "time"])),
        "seed": int(rng.integers(99)),
    }
    options["partitioner"] = str(
        rng.choice(["fast", "auto", "auto", "fast+anneal", "strong" if n < 500 else "adapt"])
    )
    for name, value in {
        "workload": {"ghost_size": 0.3, "ghost_layers": int(rng.integers(1, 3))},
        "fixed": np.where(rng.random(n) < 0.02, rng.integers(k, size=n), -1),
        "size": rng.random(n) + 0.2,
        "connected": True,
        "phases": rng.random((n, 2)),
    }.items():
        options |= {name: value} if rng.random() < (0.5 if name == "workload" else 0.15) else {}
    if "fixed" not in options and n % 2 == 0 and rng.random() < 0.2:
        options["dofs"] = 2
    speed, memory = rng.choice([1, 1, 8], k), np.full(k, (2 if k > 2 else 3) * n / k + 5 + n / 4)
    machine = tree_machine([2, k // 2], [10, 1], speed, memory) if k > 2 and rng.random() < 0.3 else None
    return sp.csr_array(matrix), graph, machine or hp.Machine(speed, memory), options


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in range(20, 200, 20))]
)
def test_random_matrices_keep_every_promise(first):
    fitted = 0
    for seed in range(first, first + 20):
        matrix, graph, machine, options = random_case(np.random.default_rng(seed))
        try:
            result = hp.partition(graph, machine, **options)
        except hp.DoesNotFitError:
            continue
        problem, metrics, free = result.problem, result.metrics, graph.nets and graph.nets.kind != "square"
        size, workload, fitted = problem.graph.size, problem.workload, fitted + 1
        needed = columns_needed(
            matrix, result.blocks, result.owners, machine.k, workload.ghost_layers, not free
        )
        words = 1 if not free or graph.nets.weights is None else graph.nets.weights
        ghosts = needed @ (np.full(matrix.shape[1], size.mean()) * words if free else size)
        used = np.bincount(result.blocks, size, machine.k) + workload.ghost_size * ghosts
        assert (used <= problem.memory * (1 + 1e-9)).all(), seed
        assert not (metrics.moved_fixed or metrics.split_groups), seed
    assert fitted >= 10
