"""What a partitioning returns."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.model.borders import Borders
from hetpart_core.model.machine import Machine
from hetpart_core.model.metrics import Metrics, measure
from hetpart_core.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Run:
    """How a partition was made."""

    partitioner: str
    seed: int
    seconds: float  # in the algorithms themselves
    handover_seconds: float  # starting workers and converting data for them
    repair_seconds: float
    repaired: int  # vertices that repair moved


class Written(NamedTuple):
    """Where a partition went, with the names of `FileResult`."""

    output: Path
    owners_output: Path | None = None
    instructions: str = ""

    def as_dict(self) -> dict[str, str]:
        return {name: str(value) for name, value in self._asdict().items() if value}


def facts_of(run: Run) -> dict[str, Any]:
    return {entry.name: getattr(run, entry.name) for entry in fields(Run)}


@dataclass(frozen=True, eq=False)
class Result(Run):
    """A partition, how it was made and, computed on first use, how good it is.

    Attributes:
        blocks: The PU of each vertex, in an int32 array that is the caller's to change.
        owners: The PU of each column, net or shared point. For a square matrix or a graph, these are the
            blocks.
        metrics: Its `Metrics`.
        unrepaired_metrics: Those of the last algorithm's own answer.
        problem: The `Problem` that was solved.
        partitioner, seed: What ran.
        seconds: The time in the algorithms themselves.
        handover_seconds: The time for starting workers and converting data for them.
        repair_seconds, repaired: The time of check and repair, and the vertices that it moved.
        migrated: After repartitioning, the vertices that changed their PU.

    Example:
        >>> result = hp.partition(hp.generate_graph("grid2d", 100), hp.Machine([3, 1]))
        >>> result.partitioner, result.metrics.over_memory
        ('auto', 0)
    """

    problem: Problem = field(repr=False)
    _blocks: np.ndarray = field(repr=False)
    _unrepaired: np.ndarray = field(repr=False)

    @cached_property
    def blocks(self) -> np.ndarray:
        """The PU of each vertex. The array is the caller's: changing it does not change the metrics."""
        return self._blocks.copy()

    @cached_property
    def owners(self) -> np.ndarray:
        return self._owners.copy()

    @cached_property
    def _owners(self) -> np.ndarray:
        return Borders(self.problem, self.problem.graph).owners(self._blocks)

    @cached_property
    def metrics(self) -> Metrics:
        return measure(self.problem, self._blocks, self._owners)

    @cached_property
    def unrepaired_metrics(self) -> Metrics:
        """Of the last algorithm's own answer."""
        return self.metrics if self._unrepaired is self._blocks else measure(self.problem, self._unrepaired)

    @cached_property
    def migrated(self) -> int | None:
        """After repartitioning, the vertices that changed their PU."""
        previous = self.problem.previous
        return None if previous is None else int(np.count_nonzero(previous != self._blocks))

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        facts = facts_of(self)
        if self.migrated is not None:
            facts |= {"migrated": self.migrated, "speeds": self.problem.machine.speed.tolist()}
        return facts | self.metrics.as_dict()


@dataclass(frozen=True, eq=False)
class FileResult(Run):
    """A partition that is in a file. It has no blocks, since no process may ever have held them all."""

    metrics: Metrics
    machine: Machine = field(repr=False)
    output: Path
    instructions: str = ""  # what a solver's case needs besides
    owners_output: Path | None = None  # the file with the PU of each column, net or shared point

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return (
            facts_of(self)
            | self.metrics.as_dict()
            | Written(self.output, self.owners_output, self.instructions).as_dict()
        )
