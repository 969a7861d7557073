"""The contract that every partitioner and refiner keeps, as a test that plugin authors run.

from hetpart_core.testing import contract

test_contract = contract("stripes")

Most clauses judge the answer after repair, so pytest's summary also shows how the algorithm's own answer did.
"""

import functools
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pytest
import scipy.sparse as sp

from hetpart_core import Graph, HetpartWarning, Machine, Result, Workload, partition
from hetpart_core.plugin.chain import resolve
from hetpart_core.plugin.registry import PluginFiles, load_registry

__all__ = ["contract"]

MOST_MISPLACED = 0.1  # of the work, before repair; equal blocks misplace about 0.4 on the machine below

COLUMNS = ("Misplaced", "Over memory", "Over limit", "Makespan", "Cut", "Repaired", "Cut after")

Run = Callable[..., Result]


def contract(
    name: str,
    *,
    plugins: PluginFiles = (),
    options: Mapping[str, Any] | None = None,
    ranks: int = 1,
    timeout: float | None = None,
) -> Callable[..., None]:
    """A pytest test of a partitioner, or of a refiner in a chain such as "metis+mine".

    The other arguments are those of `partition`. An algorithm that is unavailable is skipped.
    pytest's summary shows how the algorithm's own answer did in each clause, and what repair made of it.
    """

    title = " ".join([name, *(f"{key}={value}" for key, value in (options or {}).items())])
    title += f" on {ranks} ranks" if ranks != 1 else ""

    def run(results: list[Result], graph: Graph, machine: Machine, **more: Any) -> Result:
        settings: dict[str, Any] = {
            "options": options,
            "plugins": plugins,
            "ranks": ranks,
            "timeout": timeout,
        }
        results.append(partition(graph, machine, partitioner=name, seed=7, threads=1, **settings, **more))
        return results[-1]

    @pytest.mark.parametrize("clause", _CLAUSES, ids=_name_of)
    def test(clause: Callable[[Run], None], pytestconfig: pytest.Config) -> None:
        if reason := resolve(load_registry(plugins), name, options).why_unavailable():
            pytest.skip(f"{name} is unavailable: {reason}")
        results: list[Result] = []
        with warnings.catch_warnings(action="ignore", category=HetpartWarning):
            try:
                clause(functools.partial(run, results))
            finally:
                for result in results[:1]:
                    _report(pytestconfig, title, _row(_name_of(clause), _figures(result)))

    return test


class _Summary:
    """A pytest plugin that prints the rows of each algorithm when the tests have run."""

    def __init__(self) -> None:
        self.tables: dict[str, list[str]] = {}

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        for title, rows in self.tables.items():
            terminalreporter.section(f"the answers of {title} before repair", sep="-")
            terminalreporter.line("\n".join([_row("Clause", COLUMNS), *rows]))


def _report(config: pytest.Config, title: str, row: str) -> None:
    """Adds the row to the summary and to the test's output, which alone comes back from xdist's workers."""
    print(_row("Clause", COLUMNS), row, sep="\n")
    if (summary := config.pluginmanager.get_plugin("hetpart-contract")) is None:
        config.pluginmanager.register(summary := _Summary(), "hetpart-contract")
    summary.tables.setdefault(title, []).append(row)


def _figures(result: Result) -> tuple[Any, ...]:
    """Returns a value for each of the COLUMNS."""
    own = result.unrepaired_metrics
    before = f"{_misplaced(result):.1%}", own.over_memory, own.over_limit, f"{own.makespan_ratio:.2f}"
    return *before, f"{own.cut:.4g}", result.repaired, f"{result.metrics.cut:.4g}"


def _row(clause: str, values: tuple[Any, ...]) -> str:
    cells = (str(value).rjust(max(len(column), 9)) for column, value in zip(COLUMNS, values, strict=True))
    return "  ".join([clause.ljust(max(len(_name_of(other)) for other in _CLAUSES)), *cells])


def _name_of(clause: Callable[[Run], None]) -> str:
    return clause.__name__.strip("_")


def _follows_the_targets_and_repeats_with_a_seed(run: Run) -> None:
    first, second = (run(_lattice(30, 30), _uneven(), repair=False) for _ in range(2))
    _assert_near_targets(first)
    assert np.array_equal(first.blocks, second.blocks), "the same seed on one thread gave two partitions"


def _balances_work_that_sums_past_32_bits(run: Run) -> None:
    work = np.where(np.arange(1000) < 200, 10 * 2**30, 2**30)
    _assert_near_targets(run(_lattice(10, 10, 10, work=work, edge_weight=2**33), _uneven(), repair=False))


def _takes_fractions_zeros_and_sizes_apart_from_work(run: Run) -> None:
    random = np.random.default_rng(0)
    work = random.random(600) * (random.random(600) < 0.8) / 1000
    _assert_valid(
        run(_lattice(20, 30, work=work, size=random.integers(1, 4, 600), edge_weight=0.25), _uneven())
    )


def _takes_idle_pus_exact_memory_and_far_coordinates(run: Run) -> None:
    graph = _lattice(20, 20).replace(coords=np.argwhere(np.ones((20, 20))) + 1e12)
    machine = Machine([0, 4, 1, 2, 1], [100, 150, 0, 130, 120])
    _assert_valid(run(graph, machine))


def _takes_one_block(run: Run) -> None:
    _assert_valid(run(_lattice(4, 4), Machine([1])))


def _takes_more_blocks_than_vertices(run: Run) -> None:
    _assert_valid(run(_lattice(3), Machine([1, 2, 1, 3, 1])))


def _takes_no_edges_and_all_points_at_one_spot(run: Run) -> None:
    _assert_valid(run(Graph(sp.csr_array((200, 200)), coords=np.ones((200, 2))), _uneven()))


def _takes_many_components_on_a_tiny_line(run: Run) -> None:
    pieces = sp.block_diag([_lattice(length).to_scipy() for length in range(1, 21)])
    _assert_valid(run(Graph(pieces, coords=np.outer(np.arange(210), [1e-12, 2e-12])), _uneven()))


def _takes_groups_nodes_and_fixed_vertices(run: Run) -> None:
    v = np.arange(900)
    together, fixed = np.where(v % 30 == 8, v // 150, -1), np.select([v < 30, v >= 870], [2, 0], -1)
    result = run(_lattice(30, 30, together=together, fixed=fixed, dofs=2), _uneven())
    _assert_valid(result)
    assert not (result.metrics.split_groups or result.metrics.moved_fixed), "a constraint was broken"


def _takes_phases(run: Run) -> None:
    v = np.arange(1600)
    result = run(_lattice(40, 40, phases=np.c_[v < 800, v >= 800, np.zeros(1600)]), _uneven())
    _assert_valid(result)
    assert not result.metrics.over_limit, f"the phases reach {result.metrics.phase_balance} of their targets"


def _leaves_room_for_ghosts(run: Run) -> None:
    machine = Machine([1, 1, 16, 1, 1, 1], [900, 900, 1800, 900, 900, 900])
    result = run(_lattice(100, 30), machine, workload=Workload(ghost_size=0.5, ghost_layers=2))
    _assert_valid(result)
    used = result.metrics.memory_used
    assert not result.metrics.over_memory, f"with their ghosts the blocks take {used}"
    assert used[2] >= 0.97 * 1800, f"the saturated PU holds only {used[2]} of 1800"


def _takes_the_time_as_its_objective(run: Run) -> None:
    result = run(
        _lattice(40, 40), _uneven(), objective="time", workload=Workload(seconds=1e-7), bandwidth=1e8
    )
    _assert_valid(result)
    assert not result.metrics.empty, "a PU was left empty"


_CLAUSES = (
    _follows_the_targets_and_repeats_with_a_seed,
    _balances_work_that_sums_past_32_bits,
    _takes_fractions_zeros_and_sizes_apart_from_work,
    _takes_idle_pus_exact_memory_and_far_coordinates,
    _takes_one_block,
    _takes_more_blocks_than_vertices,
    _takes_no_edges_and_all_points_at_one_spot,
    _takes_many_components_on_a_tiny_line,
    _takes_groups_nodes_and_fixed_vertices,
    _takes_phases,
    _leaves_room_for_ghosts,
    _takes_the_time_as_its_objective,
)


def _uneven() -> Machine:
    """One fast PU, which is saturated, among slow ones."""
    return Machine([1, 1, 16, 1, 1, 1], [2, 2, 10, 2, 2, 2], memory_kind="relative")


def _lattice(*shape: int, edge_weight: float = 1, **data: Any) -> Graph:
    edges = sp.csr_array((1, 1))
    for length in reversed(shape):
        edges = sp.kronsum(edges, sp.csr_array(np.eye(length, k=1) + np.eye(length, k=-1)), format="csr")
    edges.eliminate_zeros()
    coords = np.indices(shape).reshape(len(shape), -1).T
    return Graph(edges * edge_weight, edge_weights=True, coords=coords, **data)


def _misplaced(result: Result) -> float:
    """Returns the share of the work that the algorithm's own answer puts above the targets."""
    own = result.unrepaired_metrics
    return float(np.maximum(own.loads - own.targets, 0).sum() / own.loads.sum())


def _assert_near_targets(result: Result) -> None:
    loads, targets = result.metrics.loads, result.metrics.targets
    assert _misplaced(result) <= MOST_MISPLACED, f"the loads {loads} are far from the targets {targets}"


def _assert_valid(result: Result) -> None:
    problem = result.problem
    sizes = np.bincount(result.blocks, problem.graph.size, problem.k)
    assert (sizes <= problem.capacity).all(), f"the sizes {sizes} overflow the memory {problem.capacity}"
    assert np.isin(result.blocks, problem.active).all(), "a PU without speed or memory got vertices"
