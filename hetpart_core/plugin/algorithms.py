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


@dataclass(frozen=True)
class Partitioner(Algorithm):
    """`run(problem)` returns a block for each vertex. Or `chain` names others, as in "geoKM+pairFM"."""

    _: KW_ONLY
    chain: str | None = None


@dataclass(frozen=True)
class Refiner(Algorithm):
    """`run(problem, blocks)` returns better blocks. It may change the array that it is given."""
