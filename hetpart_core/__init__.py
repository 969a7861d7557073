"""Distribute a mesh, sparse matrix or graph over processors that differ in speed and memory."""

import importlib
from typing import TYPE_CHECKING, Any

from hetpart_core.errors import DoesNotFitError, HetpartError, HetpartWarning, InputError, PartitionerError
from hetpart_core.metrics import Metrics
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import Machine, Node
from hetpart_core.model.problem import Problem
from hetpart_core.pipeline import evaluate, partition, target_weights
from hetpart_core.plugin.algorithms import Partitioner, Refiner
from hetpart_core.plugin.hooks import hookimpl
from hetpart_core.plugin.options import Option
from hetpart_core.plugin.readers import Reader
from hetpart_core.result import Result

if TYPE_CHECKING:
    from hetpart_core.distributed.intake import make_rows
    from hetpart_core.distributed.migration import redistribute
    from hetpart_core.distributed.pipeline import DistributedResult, partition_distributed
    from hetpart_core.distributed.problem import DistributedProblem
    from hetpart_core.distributed.reading import read_rows
    from hetpart_core.files import read_graph, read_partition, write_partition
    from hetpart_core.generate import generate_graph
    from hetpart_core.machines import read_machine, write_machine
    from hetpart_core.plot import plot_partition
    from hetpart_core.repartitioning import repartition
    from hetpart_core.report import write_report
    from hetpart_core.solve import solve_laplacian
    from hetpart_core.study import compare, read_study

# Imported on first use, so that the library and the command line start quickly.
_LAZY = {
    "DistributedProblem": "distributed.problem",
    "DistributedResult": "distributed.pipeline",
    "make_rows": "distributed.intake",
    "partition_distributed": "distributed.pipeline",
    "read_rows": "distributed.reading",
    "redistribute": "distributed.migration",
    "repartition": "repartitioning",
    "generate_graph": "generate",
    "plot_partition": "plot",
    "compare": "study",
    "read_study": "study",
    "write_report": "report",
    "solve_laplacian": "solve",
    "read_graph": "files",
    "read_partition": "files",
    "write_partition": "files",
    "read_machine": "machines",
    "write_machine": "machines",
}

__all__ = [
    "DistributedProblem",
    "DistributedResult",
    "DoesNotFitError",
    "Graph",
    "HetpartError",
    "HetpartWarning",
    "InputError",
    "Machine",
    "Metrics",
    "Node",
    "Option",
    "Partitioner",
    "PartitionerError",
    "Problem",
    "Reader",
    "Refiner",
    "Result",
    "compare",
    "evaluate",
    "generate_graph",
    "hookimpl",
    "make_rows",
    "partition",
    "partition_distributed",
    "plot_partition",
    "read_graph",
    "read_machine",
    "read_partition",
    "read_rows",
    "read_study",
    "redistribute",
    "repartition",
    "solve_laplacian",
    "target_weights",
    "write_machine",
    "write_partition",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)
