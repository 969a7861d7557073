"""The data that vertices read, where that is more than their neighbours: columns, nets or a mesh's points."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.arrays import checked_weights, is_whole

if TYPE_CHECKING:
    from hetpart_core.kernels.hypergraph import Hypergraph

Kind = Literal["square", "hypergraph", "mesh"]


@dataclass(frozen=True, eq=False)
class Nets:
    """Who reads what. A net is a datum, such as a column of a matrix, and its pins are those that read it.

    A net costs its weight in words for each PU that has a pin of it, except for the PU that owns it.

    Attributes:
        indptr, indices: Vertex v is a pin of the nets `indices[indptr[v]:indptr[v + 1]]`, which ascend.
        count: The number of nets. One may have no pins, or a single one.
        kind: "square" if net j belongs to vertex j, which counts as one of its pins. In a "hypergraph", and
            for the points of a "mesh", any PU that reads a net may own it.
        weights: A whole number for each net, or None if all are 1.
        homes: For each net of a square matrix, its vertex, or the group of vertices that holds it.
        originals: For each point of a periodic mesh, the one among its images that has the pins of all.
        pins: The same by net, as `(indptr, indices)`.

    Example:
        >>> import scipy.sparse as sp
        >>> nets = hp.Graph.from_matrix(sp.csr_array([[1, 0], [1, 1], [0, 1]])).nets
        >>> nets.kind, nets.count, nets.pins[1].tolist()
        ('hypergraph', 2, [0, 1, 1, 2])
    """

    indptr: np.ndarray  # int64
    indices: np.ndarray  # int32; on ranks the global numbers, as int64
    count: int  # on ranks, of all together
    kind: Kind
    weights: np.ndarray | None = None  # int64
    homes: np.ndarray | None = None  # by net of a square matrix: the vertex or the group that it belongs to
    originals: np.ndarray | None = (
        None  # by point of a periodic mesh: the one that has its pins and its owner
    )

    @cached_property
    def pins(self) -> tuple[np.ndarray, np.ndarray]:
        from hetpart_core.kernels.hypergraph import transposed

        first, items = transposed(self.indptr, self.indices, self.count)
        return frozen(first, np.int64), frozen(items.view(np.int32))

    def to_scipy(self) -> Any:
        """A new CSR array of ones, with a row for each vertex and a column for each net."""
        import scipy.sparse as sp

        shape = len(self.indptr) - 1, self.count
        return sp.csr_array((np.ones(len(self.indices)), self.indices, self.indptr), shape, copy=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: frozen(own) if np.ndim(own) else own for name, own in state.items()})

    def __getstate__(self) -> dict[str, Any]:
        return {name: own for name, own in vars(self).items() if name != "pins"}


def make_nets(indptr: np.ndarray, indices: np.ndarray, count: int, kind: Kind, weights: Any = None) -> Nets:
    """Returns the nets of rows that have passed `check_rows`. They may be unsorted and repeat an entry."""
    import scipy.sparse as sp

    n = len(indptr) - 1
    if len(indices) and not 0 <= indices.min() <= indices.max() < count:
        entry = int(((indices < 0) | (indices >= count)).argmax())
        row = np.searchsorted(indptr, entry, "right") - 1
        raise InputError(f"row {row} has the column {indices[entry]}, outside 0 to {count - 1}")
    rows = sp.csr_array((np.ones(len(indices), bool), indices, indptr), (n, max(count, 1)), copy=True)
    if kind == "square":
        rows = sp.csr_array(rows + sp.identity(n, bool, "csr"))
    rows.sum_duplicates()
    return Nets(
        frozen(rows.indptr, np.int64),
        frozen(rows.indices, np.int32),
        int(count),
        kind,
        None if weights is None else _checked_words(weights, count),
        frozen(np.arange(n, dtype=np.int32)) if kind == "square" else None,
    )


def _checked_words(weights: Any, count: int) -> np.ndarray | None:
    weights = checked_weights(weights, count, "the weight", "net")
    if not is_whole(weights):
        raise InputError(
            "the weights of nets count words, so they must be whole numbers with a sum below 2^53"
        )
    return None if (weights == 1).all() else frozen(weights, np.int64)


def merged_nets(nets: Nets, parent: np.ndarray) -> Nets:
    """Returns the same nets with the group `parent[v]` as a pin in place of each vertex v."""
    import scipy.sparse as sp

    groups, shape = np.repeat(parent, np.diff(nets.indptr)), (int(parent.max()) + 1, max(nets.count, 1))
    rows = sp.csr_array((np.ones(len(groups), bool), (groups, nets.indices)), shape)
    rows.sum_duplicates()
    return replace(
        nets,
        indptr=frozen(rows.indptr, np.int64),
        indices=frozen(rows.indices, np.int32),
        homes=None if nets.homes is None else frozen(parent[nets.homes], np.int32),
    )


def hypergraph_of(nets: Nets) -> "Hypergraph":
    from hetpart_core.kernels.buckets import Buckets
    from hetpart_core.kernels.hypergraph import NO_NETS

    by_vertex, by_net = (
        Buckets(first.astype(np.uint32), items.view(np.uint32))
        for first, items in ((nets.indptr, nets.indices), nets.pins)
    )
    words = np.ones(nets.count, np.float32) if nets.weights is None else nets.weights.astype(np.float32)
    return NO_NETS._replace(nets=by_vertex, pins=by_net, weights=words)


def stand_in_rows(nets: Nets, threads: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the sorted rows and the weights of the graph that stands in for the nets."""
    import scipy.sparse as sp

    from hetpart_core.kernels.hypergraph import stand_in

    indptr, indices, weights = stand_in(hypergraph_of(nets), threads)
    # The graph is symmetric, so its columns are its rows in order.
    rows = sp.csr_array((weights, indices.view(np.int32), indptr), (len(indptr) - 1,) * 2).tocsc()
    return rows.indptr, rows.indices, rows.data


def entries_of(vertices: Any) -> np.ndarray:
    """Returns how many entries each row of a `Graph` or of `Rows` has beside its diagonal."""
    if (nets := vertices.nets) is None or nets.kind == "mesh":
        return np.diff(vertices.indptr)
    return np.diff(nets.indptr) - (nets.kind == "square")


def check_pattern(hypergraph: bool, symmetric: bool, nets: Nets | None) -> None:
    if symmetric and (hypergraph or (nets is not None and nets.kind != "square")):
        raise InputError("only a square matrix that is no hypergraph can be made symmetric")


def has_free_owners(vertices: Any) -> bool:
    return vertices.nets is not None and vertices.nets.kind != "square"


def is_hypergraph(vertices: Any) -> bool:
    """Returns whether the edges only stand in for the nets."""
    return vertices.nets is not None and vertices.nets.kind == "hypergraph"
