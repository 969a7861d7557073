"""The graph to distribute: simple, undirected, weighted and immutable, with any nets beside it."""

import copy
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.csr import Csr, make_csr
from hetpart_core.kernels.threads import ARCS_PER_TASK, copied, reading_threads
from hetpart_core.model.arrays import checked_weights, extremes, numbers
from hetpart_core.model.constraints import checked_dofs, checked_labels, checked_phases
from hetpart_core.model.nets import Nets, make_nets, stand_in_rows

MAX_VERTICES = 2**31 - 1
MAX_EDGES = 2**31 - 1
FLAT = 1e-12  # an axis that spans this share of the longest has only rounding errors
AnyGraph = TypeVar("AnyGraph", bound="Graph")


class Mended(NamedTuple):
    """What had to change to make the input a simple undirected graph."""

    self_loops: int = 0  # dropped
    repeated: int = 0  # entries merged into an earlier one
    one_way: int = 0  # mirrored
    unequal: int = 0  # edges listed with different weights, of which the largest holds


class Graph:
    """A graph in compressed sparse rows. It owns its arrays, and they are read-only.

    Args:
        adjacency: A square SciPy sparse matrix whose stored entries are the edges. It is made symmetric and
            loses its diagonal. `from_matrix` keeps the pattern of any matrix.
        work: The work of each vertex, 1 by default.
        size: The memory that each vertex takes, by default its work.
        edge_weights: True for the magnitudes of the entries, a sparse matrix to look them up in, or a number
            for each entry of `adjacency.tocsr()`. Of two different weights for one edge the larger holds.
        coords: One to three columns. Of three, one that is constant but for rounding is dropped.
        together, fixed, dofs: As for `partition`. The graph brings them to any function.
        phases: As for `partition`. Their sum takes the place of the work, which the size does not follow.

    Attributes:
        n, m: The numbers of vertices and edges.
        indptr, indices: Vertex v has the neighbours `indices[indptr[v]:indptr[v + 1]]`.
        edge_weights: A weight for each of `indices`, or None if all are 1.
        work, size, coords, together, fixed, dofs, phases: As given.
        nets: The `Nets` that the vertices read, or None if they read just their neighbours. The edges of a
            hypergraph only stand in for its nets.

    Raises:
        InputError: The matrix is not square, or an array has a wrong shape or value.

    Example:
        >>> import scipy.sparse as sp
        >>> path = hp.Graph(sp.eye(4, k=1), work=[1, 2, 2, 1])
        >>> path.n, path.m
        (4, 3)
    """

    indptr: np.ndarray  # int64
    indices: np.ndarray  # int32, ascending within a row
    edge_weights: np.ndarray | None  # float64 beside indices; None when all are 1
    work: np.ndarray  # float64
    size: np.ndarray  # float64; the very same array as work unless given apart
    coords: np.ndarray | None  # float64, (n, dimensions)
    mended: Mended
    together: np.ndarray | None = None  # int64, as is the next
    fixed: np.ndarray | None = None
    dofs: int = 1
    phases: np.ndarray | None = None  # float64, (n, phases)
    nets: Nets | None = None

    def __init__(
        self,
        adjacency: Any,
        *,
        work: Any = None,
        size: Any = None,
        edge_weights: Any = None,
        coords: Any = None,
        together: Any = None,
        fixed: Any = None,
        dofs: int | None = None,
        phases: Any = None,
    ) -> None:
        indptr, indices, weights = matrix_rows(adjacency, edge_weights)
        threads = reading_threads() if len(indptr) + len(indices) > ARCS_PER_TASK else 1  # asking takes time
        self._set_edges(indptr, indices, weights, threads)
        self._set_vertices(work, size, coords, phases, threads)
        self._set_groups(together, fixed, dofs)

    @classmethod
    def from_csr(
        cls,
        indptr: Any,
        indices: Any,
        *,
        work: Any = None,
        size: Any = None,
        edge_weights: Any = None,
        coords: Any = None,
        together: Any = None,
        fixed: Any = None,
        dofs: int | None = None,
        phases: Any = None,
        threads: int | None = None,
    ) -> Self:
        """The graph in which vertex v has the neighbours `indices[indptr[v]:indptr[v + 1]]`."""
        graph, threads = cls.__new__(cls), threads or reading_threads()
        graph._set_edges(np.asarray(indptr), np.asarray(indices), edge_weights, threads)
        graph._set_vertices(work, size, coords, phases, threads)
        graph._set_groups(together, fixed, dofs)
        return graph

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        hypergraph: bool = False,
        net_weights: Any = None,
        edge_weights: Any = None,
        threads: int | None = None,
        **vertex_data: Any,
    ) -> Self:
        """The rows of any SciPy sparse matrix, each of which reads the columns in which it has entries.

        Column j of a square matrix belongs to row j, unless the matrix is declared a `hypergraph`, as a
        rectangular one always is. Only a hypergraph has `net_weights`, and it has no `edge_weights`. The
        `vertex_data` are the keywords of `replace`.
        """
        indptr, indices, weights = matrix_rows(matrix, edge_weights, square=False)
        (height, width), threads = matrix.shape, threads or reading_threads()
        if hypergraph or height != width:
            if weights is not None:
                raise InputError("a rectangular matrix or a hypergraph has no edges to weigh")
            check_rows(indptr, indices)
            nets = make_nets(indptr, indices, width, "hypergraph", net_weights)
            indptr, indices, weights = stand_in_rows(nets, threads)
            graph = cls.from_csr(indptr, indices, edge_weights=weights, threads=threads, **vertex_data)
            return with_nets(graph, nets)
        if net_weights is not None:
            raise InputError("only a hypergraph has weights on its nets")
        graph = cls.from_csr(indptr, indices, edge_weights=weights, threads=threads, **vertex_data)
        return (
            with_nets(graph, make_nets(indptr, indices, width, "square")) if graph.mended.one_way else graph
        )

    def replace(
        self,
        *,
        work: Any = None,
        size: Any = None,
        coords: Any = None,
        together: Any = None,
        fixed: Any = None,
        dofs: int | None = None,
        phases: Any = None,
    ) -> Self:
        """The same edges with other vertex data. A size that was never given follows the work.

        New work takes the place of the phases. Labels that are all -1 lift a constraint.
        """
        graph = copy.copy(self)
        graph._set_vertices(work, size, coords, phases, reading_threads())
        graph._set_groups(together, fixed, dofs)
        return graph

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    @property
    def m(self) -> int:
        return len(self.indices) // 2

    def to_scipy(self) -> Any:
        """A new CSR array that holds the edge weights."""
        import scipy.sparse as sp

        data = np.ones(len(self.indices)) if self.edge_weights is None else self.edge_weights
        return sp.csr_array((data, self.indices, self.indptr), shape=(self.n, self.n), copy=True)

    def __repr__(self) -> str:
        nets = "" if self.nets is None else f", {self.nets.count} nets"
        return f"Graph({self.n} vertices, {self.m} edges{nets})"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Graph is read-only; use replace()")

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(state)

    def _set_edges(self, indptr: np.ndarray, indices: np.ndarray, weights: Any, threads: int) -> None:
        from hetpart_core.kernels.pattern import copy_if_simple

        check_rows(indptr, indices)
        _check_counts(len(indptr) - 1, len(indices))
        indptr = copied(indptr, np.int64, threads)
        if weights is not None:
            weights = checked_weights(weights, len(indices), "the edge weight", "entry", threads)
        if simple := copy_if_simple(indptr, indices, weights, threads):
            indices, weights, loops = simple
            mended = Mended(self_loops=loops)
        else:
            indptr, indices, weights, mended = _mend(indptr, indices, weights)
        if weights is not None and (not len(weights) or extremes(weights, threads) == (1, 1)):
            weights = None
        vars(self).update(
            indptr=frozen(indptr, np.int64),
            indices=frozen(indices, np.int32),
            edge_weights=None if weights is None else frozen(weights),
            mended=mended,
        )

    def _set_vertices(self, work: Any, size: Any, coords: Any, phases: Any, threads: int) -> None:
        if work is not None and phases is not None:
            raise InputError("give work or phases, not both: the phases are the work")
        state = vars(self)
        size_follows = state.get("size") is state.get("work")
        if work is not None:
            state.update(work=checked_weights(work, self.n, "the work", "vertex", threads), phases=None)
        elif "work" not in state:
            state["work"] = frozen(copied(np.broadcast_to(1.0, self.n), np.float64, threads))
        if size is not None:
            state["size"] = checked_weights(size, self.n, "the size", "vertex", threads)
        elif size_follows:
            state["size"] = self.work
        if phases is not None:
            phases = checked_phases(phases, self.n)
            state.update(phases=phases, work=frozen(phases.sum(axis=1)))
        if coords is not None:
            coords = checked_coords(coords, self.n, threads)
            if is_flat(*_box(coords[:: len(coords) // 64 + 1]), slack=1e6).any():  # which spares most a pass
                coords = without_flat_axis(coords, *_box(coords))
        state["coords"] = state.get("coords") if coords is None else coords

    def _set_groups(self, together: Any, fixed: Any, dofs: int | None) -> None:
        for name, labels in (("together", together), ("fixed", fixed)):
            if labels is not None:
                vars(self)[name] = checked_labels(labels, self.n, name)
        if dofs is not None:
            vars(self)["dofs"] = checked_dofs(dofs, self.n)


def with_nets(graph: AnyGraph, nets: Nets | None) -> AnyGraph:
    """Returns the same edges, with vertices that read these nets, or just their neighbours."""
    graph = copy.copy(graph)
    vars(graph)["nets"] = nets
    return graph


def matrix_rows(
    matrix: Any, edge_weights: Any = None, square: bool = True
) -> tuple[np.ndarray, np.ndarray, Any]:
    """Returns the row pointers, columns and edge weights of a SciPy matrix, which is left as it is."""
    import scipy.sparse as sp

    if not sp.issparse(matrix):
        raise InputError(f"expected a SciPy sparse matrix or a Graph, not {type(matrix).__name__}")
    if matrix.ndim != 2:
        raise InputError(f"the matrix needs rows and columns, but its shape is {matrix.shape}")
    if square and matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"the matrix must be square, but its shape is {matrix.shape}; use Graph.from_matrix()"
        )
    _check_counts(matrix.shape[0] and max(matrix.shape), matrix.nnz)
    rows = matrix.tocsr()
    if edge_weights is True:
        edge_weights = np.abs(rows.data[: rows.nnz])
    elif edge_weights is False:
        edge_weights = None
    elif sp.issparse(edge_weights):
        if edge_weights.shape != matrix.shape:
            raise InputError(f"the edge weights have shape {edge_weights.shape}, the matrix {matrix.shape}")
        entries = rows.tocoo()
        edge_weights = sp.csr_array(edge_weights)[entries.row, entries.col] if rows.nnz else None
    return rows.indptr, rows.indices[: rows.nnz], edge_weights


def _check_counts(n: int, entries: int) -> None:
    if n < 1:
        raise InputError("the graph has no vertices")
    if n > MAX_VERTICES or entries > 2 * MAX_EDGES:
        raise InputError(f"a graph may have {MAX_VERTICES:,} vertices and {MAX_EDGES:,} edges at most")


def check_rows(indptr: np.ndarray, indices: np.ndarray, where: str = "") -> None:
    """Raises unless these are compressed sparse rows. The message starts with `where`."""
    for name, array in (("indptr", indptr), ("indices", indices)):
        if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
            raise InputError(f"{where}{name} must be a one-dimensional array of integers")
    if not len(indptr) or indptr[0] != 0 or indptr[-1] != len(indices) or (indptr[1:] < indptr[:-1]).any():
        raise InputError(f"{where}indptr must rise from 0 to {len(indices)}, the number of indices")


def _mend(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, Mended]:
    n = len(indptr) - 1
    rows, columns = np.repeat(np.arange(n), np.diff(indptr)), indices.astype(np.int64)
    outside = (columns < 0) | (columns >= n)
    if outside.any():
        e = outside.argmax()
        raise InputError(f"vertex {rows[e]} has the neighbour {indices[e]}, outside 0 to {n - 1}")
    proper = rows != columns
    rows, columns = rows[proper], columns[proper]
    arcs, weights, (repeated, one_way, unequal) = merge_arcs(
        np.concatenate([rows * n + columns, columns * n + rows]),
        None if weights is None else np.tile(weights[proper], 2),
        len(rows),
    )
    _check_counts(n, len(arcs))
    mended = Mended(len(proper) - len(rows), repeated, one_way, unequal // 2)
    return np.searchsorted(arcs, np.arange(n + 1) * n), arcs % n, weights, mended


def merge_arcs(
    keys: np.ndarray, weights: np.ndarray | None, given: int
) -> tuple[np.ndarray, np.ndarray | None, list[int]]:
    """Returns the distinct keys, their largest weights, and the counts of repeated, one-way and unequal arcs.

    The first `given` keys are the input's arcs, and the others are reversed arcs. `keys` is overwritten.
    """
    keys *= 2
    keys[given:] += 1  # so a reversed arc comes first only where the input lacks it
    if weights is None:
        keys.sort()
    else:
        order = np.argsort(keys)
        keys, weights = keys[order], weights[order]
    starts = np.flatnonzero(np.diff(keys >> 1, prepend=-1))
    one_way, unequal = int((keys[starts] & 1).sum()), 0
    if weights is not None:
        least, weights = np.minimum.reduceat(weights, starts), np.maximum.reduceat(weights, starts)
        unequal = int((least != weights).sum())
    return keys[starts] >> 1, weights, [given - len(starts) + one_way, one_way, unequal]


def checked_coords(values: Any, n: int, threads: int = 1, where: str = "") -> np.ndarray:
    """Returns a row of 1 to 3 finite numbers for each of n vertices. An error starts with `where`."""
    what = f"{where}the coordinates"
    coords = numbers(values, what, threads)
    coords = coords[:, None] if coords.ndim == 1 else coords
    if coords.ndim != 2 or len(coords) != n or (n and not 1 <= coords.shape[1] <= 3):
        raise InputError(f"{what} have shape {coords.shape}, but need {n} rows of 1 to 3 numbers")
    if n and not np.isfinite(extremes(coords, threads)).all():
        first = int((~np.isfinite(coords)).any(axis=1).argmax())
        raise InputError(f"{what} of vertex {first} are not finite: {coords[first].tolist()}")
    return coords


def _box(coords: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.array([axis.min() for axis in coords.T]), np.array([axis.max() for axis in coords.T])


def is_flat(low: np.ndarray, high: np.ndarray, slack: float = 1.0) -> np.ndarray:
    spans = high / 2 - low / 2
    return (spans <= slack * FLAT * spans.max()) & (len(spans) == 3)


def without_flat_axis(coords: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Drops the last flat axis of three, so that a planar mesh in space counts as two-dimensional."""
    flat = np.flatnonzero(is_flat(low, high))
    return frozen(np.delete(coords, flat[-1], axis=1) if len(flat) else coords)


def csr_of(graph: Graph, weights: np.ndarray, threads: int = 1) -> Csr:
    """Returns the graph with these vertex weights, and with its edge weights scaled to a mean of one."""
    given = graph.edge_weights
    scaled = None if given is None or not given.any() else copied(given / given.mean(), np.float32, threads)
    return make_csr(copied(graph.indptr, np.uint32, threads), graph.indices, scaled, weights, graph.fixed)
