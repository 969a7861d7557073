"""Decides where a run's partition goes, and writes it there."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hetpart_core.errors import InputError
from hetpart_core.io.atomic import check_writable
from hetpart_core.io.coordinates import coordinates_beside
from hetpart_core.io.graph_input import case_of
from hetpart_core.io.origin import Origin
from hetpart_core.io.overwriting import guarding_inputs, note_inputs, refuse_overwrite
from hetpart_core.io.partition_output import check_output, format_of, owners_path, write_blocks, write_owners
from hetpart_core.io.rankfile import launch_advice
from hetpart_core.io.text import FilePath
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import Machine
from hetpart_core.model.nets import has_free_owners
from hetpart_core.model.options import Settings
from hetpart_core.model.result import Result, Written
from hetpart_core.plugin.registry import PluginFiles
from hetpart_core.progress import stage


@guarding_inputs()
def write_partition(
    path: FilePath,
    blocks: Any,
    *,
    format: str | None = None,
    machine: MachineLike | None = None,
    source: FilePath | None = None,
    nodal: bool = False,
    reading: Mapping[str, Any] | None = None,
    plugins: PluginFiles = (),
) -> None:
    """Write a partition atomically, so that a failure leaves an earlier file whole.

    Args:
        path: The file.
        blocks: The PU of each vertex.
        format: "metis", "scotch", "numpy", "vtu", "vtk", "openfoam", "permutation" or "rankfile". By default
            it is the one that the file's name suggests, or else "metis".
        machine: The machine, which a rankfile needs.
        source: The file that was partitioned. It gives the mesh for vtu and vtk, and the labels for scotch.
            Neither it nor a file that is read with it is ever replaced.
        nodal: Whether its points were partitioned.
        reading: The keywords with which `read_graph` read it, such as `format` and `coords`.
        plugins: Plugin files that are not installed.

    Raises:
        InputError: The format lacks what it needs, or the file cannot be written.

    Example:
        >>> hp.write_partition("three.npy", [0, 1, 1])
        >>> np.load("three.npy").tolist()
        [0, 1, 1]
    """
    chosen, machine = format_of(path, format), None if machine is None else read_machine(machine)
    origin = Origin(source, plugins, reading)
    if origin.lasts and os.path.isfile(path):
        check_writable(path)
        origin.note_files()
    write_blocks(path, blocks, chosen, machine, origin, nodal)


class PartitionWriter:
    """Writes the blocks of the graph in `source`. Making it raises what can be known of its errors.

    Without a `path` it writes to `default`, to where a solver's case wants it, or beside the graph.
    """

    def __init__(
        self,
        path: FilePath | None,
        source: Path,
        machine: Machine,
        settings: Settings,
        default: Path | None = None,
    ) -> None:
        case, format = case_of(source, settings), settings.output_format
        if case and not path and (format or case.output_format).lower() == case.output_format:
            path, format = default or case.output, case.output_format
        beside = source.resolve() if source.is_dir() else source
        self.path = Path(
            path or default or f"{beside}.{'epart' if settings.shared_points else 'part'}.{machine.k}"
        )
        self.format = format_of(self.path, format)
        self.case = case if case and self.format == case.output_format else None
        if settings.update_case and not self.case:
            raise InputError("only a solver's case can be updated, and only for an output in its own format")
        self.machine, self.settings = machine, settings
        self.origin = Origin(source, settings.plugins, vars(settings))
        note_inputs(source, coordinates_beside(source), settings.times, *settings.plugins)
        check_output(self.path, self.format, machine, self.origin)

    def check(self, graph: Graph) -> None:
        """Raise if an output would replace one of the files that the graph came from."""
        refuse_overwrite(self.path)
        if has_free_owners(graph) and (beside := owners_path(self.path, self.format)):
            check_writable(beside)

    def __call__(self, result: Result) -> Written:
        """Write the blocks and any owners, and return where, and what is yet to be done for the solver."""
        stage(f"Writing {self.path}")
        owners = result.owners if has_free_owners(result.problem.graph) else None
        points = owners if self.settings.shared_points else None
        write_blocks(
            self.path, result.blocks, self.format, self.machine, self.origin, self.settings.nodal, points
        )
        if beside := None if owners is None else owners_path(self.path, self.format, warned=True):
            write_owners(beside, result.owners, self.format)
        if self.format == "rankfile":
            return Written(self.path, beside, launch_advice(self.path, self.machine.k))
        if not self.case:
            return Written(self.path, beside)
        if self.case.write:
            self.case.write(self.path, result.blocks)
        finish = self.case.update if self.settings.update_case else self.case.instructions
        with guarding_inputs(False):  # updating a case rewrites a file that was read
            return Written(self.path, beside, finish(self.path, self.machine.k))
