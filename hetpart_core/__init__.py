"""Distribute a mesh, sparse matrix or graph over processors that differ in speed and memory."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hetpart_core.distributed.intake import make_rows
    from hetpart_core.distributed.migration import redistribute
    from hetpart_core.distributed.problem import DistributedProblem
    from hetpart_core.distributed.reading import read_rows
    from hetpart_core.errors import (
        DoesNotFitError,
        HetpartError,
        HetpartWarning,
        InputError,
        PartitionerError,
    )
    from hetpart_core.io.graph_input import read_graph
    from hetpart_core.io.partition_input import read_partition
    from hetpart_core.machines import read_machine, write_machine
    from hetpart_core.machines.converting import convert_machine
    from hetpart_core.machines.measuring import measure_machine
    from hetpart_core.model.graph import Graph
    from hetpart_core.model.machine import Machine, Node
    from hetpart_core.model.metrics import Metrics
    from hetpart_core.model.problem import Problem
    from hetpart_core.model.result import Result
    from hetpart_core.pipeline.files import partition_file
    from hetpart_core.pipeline.local import evaluate, partition, target_weights
    from hetpart_core.pipeline.on_ranks import DistributedResult, partition_distributed
    from hetpart_core.pipeline.repartitioning import repartition
    from hetpart_core.pipeline.writing import write_partition
    from hetpart_core.plugin.algorithms import Partitioner, Refiner
    from hetpart_core.plugin.compiling import compile_kernels
    from hetpart_core.plugin.hooks import hookimpl
    from hetpart_core.plugin.listing import list_algorithms
    from hetpart_core.plugin.options import Option
    from hetpart_core.plugin.readers import Reader
    from hetpart_core.study.comparing import compare
    from hetpart_core.study.generate import generate_graph
    from hetpart_core.study.plot import plot_partition
    from hetpart_core.study.report import write_report
    from hetpart_core.study.solve import solve_laplacian
    from hetpart_core.study.study_file import read_study

# Imported on first use, so that the command line starts quickly and can catch Ctrl-C from its start.
_LAZY = {
    "distributed.intake": ["make_rows"],
    "distributed.migration": ["redistribute"],
    "distributed.problem": ["DistributedProblem"],
    "distributed.reading": ["read_rows"],
    "errors": ["DoesNotFitError", "HetpartError", "HetpartWarning", "InputError", "PartitionerError"],
    "io.graph_input": ["read_graph"],
    "io.partition_input": ["read_partition"],
    "machines": ["read_machine", "write_machine"],
    "machines.converting": ["convert_machine"],
    "machines.measuring": ["measure_machine"],
    "model.graph": ["Graph"],
    "model.machine": ["Machine", "Node"],
    "model.metrics": ["Metrics"],
    "model.problem": ["Problem"],
    "model.result": ["Result"],
    "pipeline.files": ["partition_file"],
    "pipeline.local": ["evaluate", "partition", "target_weights"],
    "pipeline.on_ranks": ["DistributedResult", "partition_distributed"],
    "pipeline.repartitioning": ["repartition"],
    "pipeline.writing": ["write_partition"],
    "plugin.algorithms": ["Partitioner", "Refiner"],
    "plugin.compiling": ["compile_kernels"],
    "plugin.hooks": ["hookimpl"],
    "plugin.listing": ["list_algorithms"],
    "plugin.options": ["Option"],
    "plugin.readers": ["Reader"],
    "study.comparing": ["compare"],
    "study.generate": ["generate_graph"],
    "study.plot": ["plot_partition"],
    "study.report": ["write_report"],
    "study.solve": ["solve_laplacian"],
    "study.study_file": ["read_study"],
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
    "compile_kernels",
    "convert_machine",
    "evaluate",
    "generate_graph",
    "hookimpl",
    "list_algorithms",
    "make_rows",
    "measure_machine",
    "partition",
    "partition_distributed",
    "partition_file",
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
    for module, names in _LAZY.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
