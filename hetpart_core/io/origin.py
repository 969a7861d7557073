"""Reads the partitioned file again, for the outputs that need its mesh or its labels."""

import contextlib
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core.errors import HetpartWarning, InputError
from hetpart_core.io.coordinates import coordinates_beside
from hetpart_core.io.graph_input import mesh_of, read_content, read_graph
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.io.overwriting import note_inputs
from hetpart_core.io.text import FilePath, naming
from hetpart_core.model.keywords import within
from hetpart_core.model.options import FileOptions, Settings, VertexOptions
from hetpart_core.plugin.registry import PluginFiles

DRAWING = ("format", "coords", "periodic", "region")  # the options that bear on a picture of the graph


class Origin:
    """The graph's file and how it was read. Its warnings have been given then, and are not repeated."""

    def __init__(
        self, path: FilePath | None, plugins: PluginFiles, reading: Mapping[str, Any] | None
    ) -> None:
        if not isinstance(reading, Mapping | None):
            raise InputError("reading must be a dictionary of the keywords of read_graph")
        self.path, self.settings = path, Settings(**within(FileOptions, reading or {}), plugins=plugins)

    @property
    def lasts(self) -> bool:
        """Whether the file can be read again, which a pipe cannot."""
        return self.path is not None and (os.path.isfile(self.path) or os.path.isdir(self.path))

    def note_files(self) -> None:
        """Read the file, to learn which others belong to it. One that cannot be read is no obstacle."""
        assert self.path is not None
        named = within(VertexOptions, vars(self.settings)).values()
        note_inputs(self.path, coordinates_beside(Path(self.path)), *named)
        with contextlib.suppress(InputError):
            self._content()

    def labels(self, count: int = 0, nodal: bool = False) -> tuple[np.ndarray | None, bool]:
        """Return the file's labels of `count` cells or points, and whether it is a mesh."""
        content, labels = self._content() if self.lasts else (None, None)
        if not isinstance(content, Mesh):
            return labels, False
        nodal = nodal or len(content.shapes) != count == len(content.points)
        return content.point_labels if nodal else labels, True

    def mesh(self) -> tuple[Mesh, bool]:
        """Return the mesh, and whether it is a graph drawn as points and lines."""
        from hetpart_core.io.vtk_output import checked_for_vtk, drawn_mesh

        if self.path is None or not self.lasts:
            raise InputError("a mesh with blocks needs the file that was partitioned")
        if (mesh := mesh_of(self._content()[0])) is not None:
            with naming(self.path):
                return checked_for_vtk(mesh), False
        with warnings.catch_warnings(action="ignore", category=HetpartWarning):
            graph = read_graph(
                self.path, plugins=self.settings.plugins, **{n: getattr(self.settings, n) for n in DRAWING}
            )
        if graph.coords is None:
            raise InputError(f"{self.path} is no mesh and has no coordinates beside it")
        return drawn_mesh(graph), True

    def _content(self) -> tuple[Any, Any]:
        assert self.path is not None
        with warnings.catch_warnings(action="ignore", category=HetpartWarning):
            return read_content(Path(self.path), self.settings)
