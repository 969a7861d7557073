"""From rows on ranks through targets, distributed plugins and repair to each rank's blocks."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, Unpack

import numpy as np

from hetpart_core.distributed.failing import guarded
from hetpart_core.distributed.failing import together as failing_together
from hetpart_core.distributed.intake import make_rows, recast, with_demands, with_phases, with_vertex_data
from hetpart_core.distributed.measure import RankBorders, block_sums, measure_rows
from hetpart_core.distributed.messages import fetch
from hetpart_core.distributed.problem import DistributedProblem, make_problem_on_ranks
from hetpart_core.distributed.repair import repair_rows, shift_rows
from hetpart_core.errors import InputError
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.halo import binding
from hetpart_core.model.keywords import takes_options, within
from hetpart_core.model.machine import Machine, outline
from hetpart_core.model.metrics import Metrics
from hetpart_core.model.nets import has_free_owners
from hetpart_core.model.options import DistributedOptions, GoalOptions, PatternOptions, Settings
from hetpart_core.model.result import Run, facts_of
from hetpart_core.model.rows import Rows
from hetpart_core.model.traffic import Traffic
from hetpart_core.pipeline.contracting import contracted_on_ranks, on_terms
from hetpart_core.pipeline.local import load_chain, thread_count
from hetpart_core.pipeline.mending import Mender, Site
from hetpart_core.pipeline.steps import Runner, run_steps
from hetpart_core.plugin.calling import call, checked_answer
from hetpart_core.plugin.chain import Chain, Step, why_not_distributed
from hetpart_core.plugin.registry import Registry
from hetpart_core.refinement.repair import report_broken_demands, report_shortfalls
from hetpart_core.workloads import settings_of


class _Unasked(str):
    """A default that can be told from the same name given by the caller."""


_BY_COORDINATES = _Unasked("geoRef")


@dataclass(frozen=True, eq=False)
class DistributedResult(Run):
    """The blocks of this rank's rows. The counts and seconds are those of a `Result`, the same on all ranks.

    `measure()` reads the rows again, so do not change them before.

    Attributes:
        blocks: The PU of each of this rank's rows.
        owners: The PU of each of this rank's columns. Those of a square matrix are its rows. Of the c nets of
            a hypergraph, rank r of p has those from `c * r // p` on.

    Example:
        >>> from mpi4py import MPI
        >>> comm = MPI.COMM_WORLD
        >>> _ = hp.generate_graph("grid2d", 100, output="grid.graph")
        >>> result = hp.partition_distributed(comm, hp.read_rows(comm, "grid.graph"), hp.Machine([3, 1]))
        >>> result.measure().vertices
        100
    """

    _problem: DistributedProblem = field(repr=False)
    _blocks: np.ndarray = field(repr=False)
    _owners: np.ndarray = field(repr=False)

    @cached_property
    def blocks(self) -> np.ndarray:
        return self._blocks.copy()

    @cached_property
    def owners(self) -> np.ndarray:
        return self._owners.copy()

    def measure(self) -> Metrics:
        """Collective, which is why it is no attribute: every rank calls it, and gets the same metrics."""
        with guarded(self._problem.comm) as comm:
            return measure_rows(replace(self._problem, comm=comm), self._blocks)


@takes_options(partitioner=_BY_COORDINATES, threads=1, edge_weights=None)
def partition_distributed(
    comm: Any, rows: Any, machine: MachineLike, **keywords: Unpack[DistributedOptions]
) -> DistributedResult:
    """Do as `partition` does, but each rank brings its own rows and gets their blocks. It is collective.

    Arrays such as `coords` and `edge_weights` are for this rank's rows, and `threads` are this rank's. All
    other arguments must be the same on every rank. The default partitioner is "geoRef" if there are
    coordinates, no phases and the objective is the cut, and otherwise "auto".

    Args:
        comm: An mpi4py communicator.
        rows: What `make_rows` takes or returns.
        machine: As for `partition`.
        **keywords: The `DistributedOptions`, which are those of `partition` that can apply on ranks.

    Returns:
        A `DistributedResult`.

    Raises:
        InputError: The input of some rank is wrong. All ranks raise the same error, of any class.
        DoesNotFitError: The machine has too little memory.
        PartitionerError: The partitioner failed or is unavailable.

    Example:
        >>> from mpi4py import MPI
        >>> comm = MPI.COMM_WORLD
        >>> A = hp.generate_graph("grid2d", 100).to_scipy()
        >>> mine = A[100 * comm.rank // comm.size : 100 * (comm.rank + 1) // comm.size]
        >>> hp.partition_distributed(comm, mine, hp.Machine([3, 1])).measure().over_limit
        0
    """
    with guarded(comm) as own:
        has_coords = keywords.get("coords") is not None or (
            isinstance(rows, Rows) and rows.coords is not None
        )
        has_coords, has_phases = np.any(
            own.allgather((has_coords, keywords.get("phases") is not None)), axis=0
        )
        with failing_together(own):
            settings, machine = settings_of(keywords), read_machine(machine)
            if keywords["partitioner"] is _BY_COORDINATES and (
                not has_coords or has_phases or settings.objective_on(machine) == "time"
            ):
                settings.partitioner = "auto"
            if settings.work is not None and settings.phases is not None:
                raise InputError("give work or phases, not both: the phases are the work")
            chain, registry = load_chain(settings)
            if reason := why_not_distributed(chain, registry):
                raise InputError(reason)
            chain.check_available()
            weighted = keywords["edge_weights"] is not None
            if isinstance(rows, Rows) and (weighted or len(rows.bounds) != own.size + 1):
                raise InputError("Rows keep the communicator and the edge weights that they were made with")
        _check_same(own, machine, chain, settings)
        pattern = within(PatternOptions, vars(settings))
        if not isinstance(rows, Rows):
            rows = make_rows(own, rows, edge_weights=settings.edge_weights, **pattern)
        rows = recast(own, rows, **pattern)
        if keywords["partitioner"] is _BY_COORDINATES and has_free_owners(rows):
            settings.partitioner = "auto"
            chain, registry = load_chain(settings)
        rows = with_vertex_data(own, rows, coords=settings.coords, work=settings.work, size=settings.size)
        rows = with_demands(
            own, with_phases(own, rows, settings.phases), settings.together, settings.fixed, settings.dofs
        )
        problem = make_problem_on_ranks(own, rows, machine, settings, thread_count(settings.threads))
        result = run_chain_on_ranks(chain, problem, registry, settings.repair)
    return replace(result, _problem=replace(problem, comm=comm))


def _check_same(comm: Any, machine: Machine, chain: Chain, settings: Settings) -> None:
    tree = outline(settings.applied_to(machine).tree)
    own = within(GoalOptions, vars(settings)) | {"seed": settings.seed, "dofs": settings.dofs}
    own |= within(PatternOptions, vars(settings))
    own["machine"] = machine.speed.tobytes(), machine.memory.tobytes(), machine.memory_kind, tree
    own["objective"] = settings.objective_on(machine)
    own["partitioner"] = [(step.algorithm.name, step.options) for step in chain.steps]
    first = comm.bcast(own)
    with failing_together(comm):
        for name, value in own.items():
            if value != first[name]:
                raise InputError(f"rank {comm.rank} was given another {name} than rank 0")


def run_chain_on_ranks(
    chain: Chain, problem: DistributedProblem, registry: Registry, repair: bool
) -> DistributedResult:
    comm, (merged, parent) = problem.comm, contracted_on_ranks(problem)
    reduced, borders = partial(on_terms, merged, merged.rows, comm), cache(partial(RankBorders, problem))

    def expanded(blocks: np.ndarray) -> np.ndarray:
        return blocks if parent is None else fetch(comm, merged.rows.bounds, blocks, parent)

    def count(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray, Traffic | None]:
        loads, sizes = block_sums(problem, blocks := expanded(blocks))
        layers = problem.workload.ghost_layers
        return loads, sizes, borders().traffic(blocks, layers) if problem.follows_halo else None

    def term(blocks: np.ndarray, name: str) -> float:
        return RankBorders(problem).term(expanded(blocks), name)

    def run(terms: DistributedProblem, step: Step, blocks: np.ndarray | None) -> tuple[np.ndarray, float]:
        with guarded(comm) as lent:
            answer, seconds = call(step, replace(terms, comm=lent), blocks, registry)
        with failing_together(comm):
            return checked_answer(answer, step, merged.rows.n, problem.k, registry), seconds

    def mend(step: Step, blocks: np.ndarray) -> np.ndarray:
        return mender.mended(blocks, step.algorithm)

    mender = Mender(
        Site(problem, problem.rows, reduced, count, term, repair_rows, shift_rows, parent is not None, comm)
    )
    runner = Runner(partial(mender.answer, run, repair), mend if repair else None, mender.score, comm=comm)
    facts, blocks, _ = run_steps(chain, mender.start, merged.rows, runner)
    halo, terms = mender.counted(blocks)
    terms, blocks = binding(terms), expanded(blocks)
    report_shortfalls(terms, halo, repaired=repair and terms.phases is None)
    report_broken_demands(terms, blocks, repaired=repair)
    return DistributedResult(
        **facts_of(facts), _problem=problem, _blocks=blocks, _owners=borders().owners(blocks)
    )
