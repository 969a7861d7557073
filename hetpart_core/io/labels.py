"""What a reader offers beside a graph: the names or numbers of its vertices, or their cells."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.model.graph import Graph


class Labelled(NamedTuple):
    """A reader's graph with each vertex's name or number, to match coordinates and mappings by."""

    graph: Graph
    labels: np.ndarray


class Meshed(NamedTuple):
    """A reader's own graph of a mesh's cells. `mesh()` makes that mesh, for the outputs that show it."""

    graph: Graph
    mesh: Callable[[], Mesh]


def look_up(labels: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The position of each wanted label among `labels`, or -1. Both are numbers, or both strings."""
    if not len(labels):
        return np.full(wanted.shape, -1)
    if labels.dtype.kind in "if" and (np.diff(labels) == 1).all():
        places = wanted - labels[0]
        fine = (places >= 0) & (places < len(labels))
        if places.dtype.kind == "f":
            fine &= places == np.floor(places)
        return np.where(fine, places, -1).astype(np.int64)
    order = np.argsort(labels, kind="stable")
    places = order[np.minimum(np.searchsorted(labels[order], wanted), len(labels) - 1)]
    return np.where(labels[places] == wanted, places, -1)


def vertex_order(path: Path, listed: np.ndarray, labels: np.ndarray | None) -> np.ndarray:
    """For each vertex, the line of a file of labelled lines that belongs to it."""
    if labels is None:
        labels = np.arange(len(listed)) + (listed.min(initial=1) > 0)
    order = look_up(listed, labels)
    if (order < 0).any():
        raise InputError(f"{path}: there is no line for the vertex labelled {labels[order.argmin()]}")
    return order
