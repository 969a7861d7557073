"""The part of a graph that one MPI rank holds."""

from typing import NamedTuple

import numpy as np

from hetpart_core.model.graph import Graph, Mended
from hetpart_core.model.nets import Nets


class Rows(NamedTuple):
    """The consecutive vertices that one rank holds. Neighbours keep their global numbers."""

    bounds: np.ndarray  # rank r holds the vertices from bounds[r] up to bounds[r + 1]
    indptr: np.ndarray  # from 0
    indices: np.ndarray
    edge_weights: np.ndarray | None
    work: np.ndarray
    size: np.ndarray
    coords: np.ndarray | None
    mended: Mended = Mended()  # in the whole graph
    fixed: np.ndarray | None = None  # the PU on which each vertex must stay, or -1
    together: np.ndarray | None = None  # the label of each vertex's group, or -1
    dofs: int = 1
    nets: Nets | None = None  # that these vertices read, by their global numbers
    phases: np.ndarray | None = None  # the work by vertex and phase

    @property
    def n(self) -> int:
        """The number of this rank's vertices."""
        return len(self.work)


def own_rows(graph: Graph, bounds: np.ndarray, rank: int) -> Rows:
    start, stop = bounds[rank : rank + 2]
    entries = slice(graph.indptr[start], graph.indptr[stop])
    return Rows(
        bounds,
        graph.indptr[start : stop + 1] - graph.indptr[start],
        graph.indices[entries],
        None if graph.edge_weights is None else graph.edge_weights[entries],
        graph.work[start:stop],
        graph.size[start:stop],
        None if graph.coords is None else graph.coords[start:stop],
        phases=None if graph.phases is None else graph.phases[start:stop],
        nets=graph.nets and _of_rows(graph.nets, start, stop),
    )


def _of_rows(nets: Nets, start: int, stop: int) -> Nets:
    indptr = nets.indptr[start : stop + 1]
    return Nets(indptr - indptr[0], nets.indices[indptr[0] : indptr[-1]], nets.count, nets.kind, nets.weights)
