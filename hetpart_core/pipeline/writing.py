"""Decides where a run's partition goes, and writes it there."""

from pathlib import Path

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.coordinates import coordinates_beside
from hetpart_core.io.graph_input import case_of
from hetpart_core.io.origin import Origin
from hetpart_core.io.overwriting import guarding_inputs, note_inputs
from hetpart_core.io.partition_output import check_output, format_of, write_blocks
from hetpart_core.io.text import FilePath
from hetpart_core.model.machine import Machine
from hetpart_core.plugin.registry import load_registry
from hetpart_core.progress import stage


class PartitionWriter:
    """Writes the blocks of the graph in `origin`. Fails when it is made if it could not, or must not.

    Without a `path` it writes to `default`, to where a solver's case wants it, or beside the graph.
    """

    def __init__(
        self,
        path: FilePath | None,
        format: str | None,
        machine: Machine,
        origin: Origin,
        update_case: bool,
        default: Path | None = None,
    ) -> None:
        assert origin.path is not None
        source, reading = Path(origin.path), origin.reading
        case = case_of(source, reading["format"], reading["region"], origin.plugins)
        if case and not path and (format or case.output_format).lower() == case.output_format:
            path, format = default or case.output, case.output_format
        beside = source.resolve() if source.is_dir() else source
        self.path, self.format = Path(path or default or f"{beside}.part.{machine.k}"), format
        self.case = case if case and format_of(self.path, format) == case.output_format else None
        if update_case and not self.case:
            raise InputError("only a solver's case can be updated, and only for an output in its own format")
        self.machine, self.origin, self.update_case = machine, origin, update_case
        note_inputs(source, coordinates_beside(source), *load_registry(origin.plugins).files)
        check_output(self.path, format, machine, origin)

    def __call__(self, blocks: np.ndarray) -> str:
        """Returns what the user has yet to do for the solver."""
        stage(f"Writing {self.path}")
        format = format_of(self.path, self.format)
        write_blocks(self.path, blocks, format, self.machine, self.origin, self.origin.reading["nodal"])
        if not self.case:
            return ""
        with guarding_inputs(False):  # updating a case rewrites a file that was read
            return (self.case.update if self.update_case else self.case.instructions)(
                self.path, self.machine.k
            )
