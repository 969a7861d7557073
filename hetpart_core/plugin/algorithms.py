"""What plugins declare: partitioners and refiners."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from hetpart_core.plugin.options import Option


@dataclass(frozen=True)
class Algorithm:
    """What partitioners and refiners have in common. Options reach `run` as keyword arguments."""

    name: str
    run: Callable[..., Any] | None = None
    summary: str = ""
    _: KW_ONLY
    needs_coords: bool = False
    options: Sequence[Option] = ()
    unavailable: Callable[[], str | None] | None = None  # why it cannot run and how to install it, or None
    worker: bool = False  # run in a process of its own, so that a crash is only an error
    mpi: bool = False  # run in worker processes on every one of `problem.ranks` MPI ranks
    distributed: Callable[..., Any] | None = None  # as `run`, but collective, for a DistributedProblem
    objectives: Sequence[str] | None = None  # those that it minimizes, if it says


@dataclass(frozen=True)
class Partitioner(Algorithm):
    """An algorithm that gives each vertex a PU. A plugin's `hetpart_partitioners` returns a list of them.

    Args:
        name: What `-p` takes.
        run: `run(problem, **options)` returns an integer from 0 to `problem.k - 1` for each vertex.
        summary: One line for `hetpart list`.
        needs_coords: Whether to refuse a graph without coordinates before `run`.
        options: A list of `Option`.
        unavailable: A quick function that returns why it cannot run and how to install it, or None.
        worker: Whether to run in a process of its own.
        mpi: Whether to run on MPI ranks, each of which has the whole problem.
        distributed: A second form of `run`, which takes a `DistributedProblem`.
        objectives: Those that it minimizes, such as `["cut"]`. Asking for another gives a warning.
        chain: In place of `run`, the algorithms that the name stands for, such as "geoKM+pairFM".

    Example:
        >>> def deal(problem):
        ...     return np.arange(problem.graph.n) % problem.k
        >>> @hp.hookimpl
        ... def hetpart_partitioners():
        ...     return [hp.Partitioner("deal", deal, "Deals the vertices like cards.")]
    """

    _: KW_ONLY
    chain: str | None = None


@dataclass(frozen=True)
class Refiner(Algorithm):
    """An algorithm that improves a partition. A plugin's `hetpart_refiners` returns a list of them.

    Args:
        run: `run(problem, blocks, **options)` returns better blocks. It may change the array that it gets.
        objectives: As for `Partitioner`. If they are stated, an answer is dropped that is worse than the
            partition that the refiner got: in memory, then in the makespan above the limits, then in the
            run's objective.
        name, summary, needs_coords, options, unavailable, worker, mpi, distributed: As for `Partitioner`.

    Example:
        >>> def keep(problem, blocks):
        ...     return blocks
        >>> @hp.hookimpl
        ... def hetpart_refiners():
        ...     return [hp.Refiner("keep", keep, "Changes nothing.")]
    """
