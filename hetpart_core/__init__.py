"""Distribute a mesh, sparse matrix or graph over processors that differ in speed and memory."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # for editors and type checkers
    from hetpart_core.distributed.intake import make_rows as make_rows
    from hetpart_core.distributed.migration import redistribute as redistribute
    from hetpart_core.distributed.problem import DistributedProblem as DistributedProblem
    from hetpart_core.distributed.reading import read_rows as read_rows
    from hetpart_core.errors import DoesNotFitError as DoesNotFitError
    from hetpart_core.errors import HetpartError as HetpartError
    from hetpart_core.errors import HetpartWarning as HetpartWarning
    from hetpart_core.errors import InputError as InputError
    from hetpart_core.errors import PartitionerError as PartitionerError
    from hetpart_core.io.graph_input import read_graph as read_graph
    from hetpart_core.io.partition_input import read_partition as read_partition
    from hetpart_core.machines import read_machine as read_machine
    from hetpart_core.machines import write_machine as write_machine
    from hetpart_core.machines.converting import convert_machine as convert_machine
    from hetpart_core.machines.measuring import measure_machine as measure_machine
    from hetpart_core.model.graph import Graph as Graph
    from hetpart_core.model.machine import Machine as Machine
    from hetpart_core.model.machine import Node as Node
    from hetpart_core.model.metrics import Metrics as Metrics
    from hetpart_core.model.nets import Nets as Nets
    from hetpart_core.model.problem import Problem as Problem
    from hetpart_core.model.result import Result as Result
    from hetpart_core.model.workload import Workload as Workload
    from hetpart_core.pipeline.files import partition_file as partition_file
    from hetpart_core.pipeline.local import evaluate as evaluate
    from hetpart_core.pipeline.local import partition as partition
    from hetpart_core.pipeline.local import target_weights as target_weights
    from hetpart_core.pipeline.on_ranks import DistributedResult as DistributedResult
    from hetpart_core.pipeline.on_ranks import partition_distributed as partition_distributed
    from hetpart_core.pipeline.repartitioning import repartition as repartition
    from hetpart_core.pipeline.splitting import split as split
    from hetpart_core.pipeline.writing import write_partition as write_partition
    from hetpart_core.plugin.algorithms import Partitioner as Partitioner
    from hetpart_core.plugin.algorithms import Refiner as Refiner
    from hetpart_core.plugin.compiling import compile_kernels as compile_kernels
    from hetpart_core.plugin.hooks import hookimpl as hookimpl
    from hetpart_core.plugin.listing import list_algorithms as list_algorithms
    from hetpart_core.plugin.options import Option as Option
    from hetpart_core.plugin.readers import Reader as Reader
    from hetpart_core.study.comparing import compare as compare
    from hetpart_core.study.generate import generate_graph as generate_graph
    from hetpart_core.study.plan.planning import plan as plan
    from hetpart_core.study.plot.picture import plot_partition as plot_partition
    from hetpart_core.study.report.page import write_report as write_report
    from hetpart_core.study.solve.laplacian import solve_laplacian as solve_laplacian
    from hetpart_core.study.study_file import read_study as read_study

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
    "model.nets": ["Nets"],
    "model.problem": ["Problem"],
    "model.result": ["Result"],
    "model.workload": ["Workload"],
    "pipeline.files": ["partition_file"],
    "pipeline.local": ["evaluate", "partition", "target_weights"],
    "pipeline.on_ranks": ["DistributedResult", "partition_distributed"],
    "pipeline.repartitioning": ["repartition"],
    "pipeline.splitting": ["split"],
    "pipeline.writing": ["write_partition"],
    "plugin.algorithms": ["Partitioner", "Refiner"],
    "plugin.compiling": ["compile_kernels"],
    "plugin.hooks": ["hookimpl"],
    "plugin.listing": ["list_algorithms"],
    "plugin.options": ["Option"],
    "plugin.readers": ["Reader"],
    "study.comparing": ["compare"],
    "study.generate": ["generate_graph"],
    "study.plan.planning": ["plan"],
    "study.plot.picture": ["plot_partition"],
    "study.report.page": ["write_report"],
    "study.solve.laplacian": ["solve_laplacian"],
    "study.study_file": ["read_study"],
}

__all__ = sorted(name for names in _LAZY.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
