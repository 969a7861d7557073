"""Finds weights, groups, fixed vertices and phases in files of their own, or among the fields of a mesh."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import InputError, warn
from hetpart_core.io.binary import NPY, load_array
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.io.numbers import Text
from hetpart_core.io.objects import NONZEROS
from hetpart_core.io.tables import parse_table
from hetpart_core.io.text import FilePath, as_plain, naming, read_bytes
from hetpart_core.model.arrays import checked_weights
from hetpart_core.model.constraints import FREE, checked_labels, checked_phases, merged_groups
from hetpart_core.model.graph import Graph
from hetpart_core.model.options import Settings

ALL = "all"


class Weighted(NamedTuple):
    """A reader's graph or mesh with all its file's weights, a column each, for `phases="all"` to choose."""

    graph: Graph | Mesh
    weights: np.ndarray


class Source(NamedTuple):
    """What the graph's own file offers."""

    path: Path
    n: int
    mesh: Mesh | None
    nodal: bool
    weights: np.ndarray | None


def warn_unused_weights(path: Path, count: int) -> None:
    """Say so if a file has more weights for each vertex than the work and the size."""
    if count > 2:
        warn(
            f"{path}: of {count} weights a vertex, the first is work, the second size, the rest unused; "
            "--phases all balances them all"
        )


def weight_files(settings: Settings, mesh: Mesh | None) -> dict[str, Path]:
    """Return those of `work` and `size` that name a file. "nonzeros" and a mesh's fields come first."""
    taken = [NONZEROS, *map(str.lower, [*mesh.cell_fields, *mesh.point_fields] if mesh else ())]
    return {
        what: Path(name)
        for what, name in (("work", settings.work), ("size", settings.size))
        if isinstance(name, os.PathLike)
        or (isinstance(name, str) and name.lower() not in taken and (mesh is None or os.path.exists(name)))
    }


def with_vertex_files(graph: Graph, source: Source, weights: dict[str, Path], settings: Settings) -> Graph:
    """Return the graph with the files of `weights`, and with the constraints that the settings name."""
    labels, phases = {"together": settings.together, "fixed": settings.fixed}, settings.phases
    given = {what: _read_labels(name, what, source) for what, name in labels.items() if name is not None}
    if graph.together is not None and "together" in given:  # the file's own groups hold as well
        given["together"] = merged_groups(graph.together, given["together"])
    if graph.fixed is not None and "fixed" in given:
        own = graph.fixed if given["fixed"] is None else given["fixed"]
        given["fixed"] = np.where(own == FREE, graph.fixed, own)
    for what, path in weights.items():
        table = _read_table(path, source, labels=False)
        column = table[:, 0] if table.shape[1:] == (1,) else table
        given[what] = checked_weights(column, source.n, f"{path}: the {what}", "vertex")
    if phases is not None:
        given["phases"] = _read_phases(phases, source)
        if _is_all(phases) and settings.size is None:  # the file's second weight is now a phase
            given["size"] = np.ones(graph.n)
    return graph.replace(**given) if given else graph  # type: ignore[arg-type]


def _is_all(names: Any) -> bool:
    return isinstance(names, str) and names.lower() == ALL


def _read_labels(name: FilePath, what: str, source: Source) -> np.ndarray | None:
    """Read labels from the file of that name, or else from the mesh's field."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(
            f"{what} must name a file or a field; give an array to partition() or Graph.replace()"
        )
    if os.path.exists(name) or source.mesh is None or not isinstance(name, str):
        values = _read_table(Path(name), source, labels=True)
        return checked_labels(
            values[:, 0] if values.shape[1:] == (1,) else values, source.n, f"{name}: {what}"
        )
    return checked_labels(source.mesh.labels(name, source.nodal), source.n, f"the field {name!r}")


def _read_phases(names: FilePath | Sequence[str], source: Source) -> np.ndarray:
    """Read the phases from "all" weights of the graph's file, from a file, or from fields of the mesh."""
    if _is_all(names):
        if source.weights is None or source.nodal:
            raise InputError(f"{source.path}: the file has no vertex weights that could be its phases")
        return source.weights
    if isinstance(names, os.PathLike) or (
        isinstance(names, str) and (os.path.exists(names) or not source.mesh)
    ):
        table = _read_table(Path(names), source, labels=False)
        with naming(names):
            return checked_phases(table, source.n)
    fields: Any = [name.strip() for name in names.split(",")] if isinstance(names, str) else names
    if not isinstance(fields, Sequence) or not fields or not all(isinstance(name, str) for name in fields):
        raise InputError(
            "phases must be 'all', a file or fields; give an array to partition() or Graph.replace()"
        )
    if source.mesh is None:
        raise InputError(f"{source.path}: only a mesh has fields such as {fields[0]!r}")
    return np.column_stack([source.mesh.weights(name, source.nodal) for name in fields])


def _read_table(path: Path, source: Source, labels: bool) -> np.ndarray:
    if not os.path.exists(path):
        raise InputError(f"{path}: no such file, and {source.path} is no mesh with fields")
    data = read_bytes(path, values=source.n)
    if data.startswith(NPY):
        return load_array(path, data)
    rows = parse_table(Text(path, as_plain(data)))[1]
    if len(rows) != source.n:
        raise InputError(
            f"{path}: there are lines for {len(rows):,} vertices, but the graph has {source.n:,}"
        )
    # The commonest width is the right one, so that the odd line is blamed even if it is the first.
    table = rows.table(1 if labels else int(np.bincount(rows.widths).argmax()))
    rows.take(slice(None), *((FREE, 2**53 - 1, "the label") if labels else (0, np.inf, "the weight")))
    return table
