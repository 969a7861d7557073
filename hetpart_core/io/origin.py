"""Reads the partitioned file again, for the outputs that need its mesh or its labels."""

import contextlib
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core.errors import HetpartWarning, InputError
from hetpart_core.io.constraints import Weighted
from hetpart_core.io.coordinates import coordinates_beside
from hetpart_core.io.graph_input import read_content, read_graph
from hetpart_core.io.meshes.mesh import Mesh, make_mesh
from hetpart_core.io.meshes.shapes import Shape
from hetpart_core.io.objects import as_mesh
from hetpart_core.io.overwriting import note_inputs
from hetpart_core.io.text import FilePath
from hetpart_core.plugin.registry import PluginFiles

READING = ("format", "coords", "periodic", "region")  # the keywords of `read_graph` that bear on it


@dataclass(frozen=True)
class Origin:
    """Its warnings were heard when it was first read, and are not repeated."""

    path: FilePath | None
    plugins: PluginFiles = ()
    reading: Mapping[str, Any] = field(default_factory=dict)  # as for `read_graph`

    @property
    def lasts(self) -> bool:
        """A pipe can be read only once."""
        return self.path is not None and (os.path.isfile(self.path) or os.path.isdir(self.path))

    def note_files(self) -> None:
        """Read the file, to learn which others belong to it. One that cannot be read is no obstacle."""
        assert self.path is not None
        named = self._keywords(("coords", "work", "size", "together", "fixed", "phases")).values()
        note_inputs(self.path, coordinates_beside(Path(self.path)), *named)
        with contextlib.suppress(InputError):
            self._content()

    def labels(self, count: int = 0, nodal: bool = False) -> tuple[np.ndarray | None, bool]:
        """The file's names for its vertices, and whether it is a mesh. `count` may tell its points."""
        content, labels = self._content() if self.lasts else (None, None)
        if not isinstance(content, Mesh):
            return labels, False
        nodal = (
            nodal
            or self._keywords(("nodal",)).get("nodal")
            or len(content.shapes) != count == len(content.points)
        )
        return content.point_labels if nodal else labels, True

    def mesh(self) -> tuple[Mesh, bool]:
        """The mesh, and whether it is a graph drawn as points and lines."""
        if self.path is None or not self.lasts:
            raise InputError("a mesh with blocks needs the file that was partitioned")
        content = self._content()[0]
        mesh = as_mesh(content.graph if isinstance(content, Weighted) else content)
        if mesh is not None:
            if np.isin(mesh.shapes, (Shape.UNKNOWN, Shape.POLYHEDRON)).any():
                raise InputError(f"{self.path} has polyhedra or cells of no stated shape; use another output")
            return mesh, False
        with warnings.catch_warnings(action="ignore", category=HetpartWarning):
            graph = read_graph(self.path, plugins=self.plugins, **self._keywords(READING))
        if graph.coords is None:
            raise InputError(f"{self.path} is no mesh and has no coordinates beside it")
        edges = np.column_stack([np.repeat(np.arange(graph.n), np.diff(graph.indptr)), graph.indices])
        edges = edges[edges[:, 0] < edges[:, 1]]
        return make_mesh(graph.coords, np.full(graph.m, Shape.LINE), np.full(graph.m, 2), edges.ravel()), True

    def _content(self) -> tuple[Any, Any]:
        assert self.path is not None
        with warnings.catch_warnings(action="ignore", category=HetpartWarning):
            keywords = self._keywords(("format", "periodic", "region"))
            return read_content(Path(self.path), plugins=self.plugins, **keywords)

    def _keywords(self, names: tuple[str, ...]) -> dict[str, Any]:
        if not isinstance(self.reading, Mapping):
            raise InputError("reading must be a dictionary of the keywords of read_graph")
        return {name: self.reading[name] for name in names if name in self.reading}
