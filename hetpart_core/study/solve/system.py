"""The linear system of a graph or of nets, dealt out by a partition."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from hetpart_core.errors import InputError
from hetpart_core.kernels.arrays import diagonal_matrix, offsets
from hetpart_core.model.graph import Graph
from hetpart_core.model.nets import Nets
from hetpart_core.study.solve.cg import LocalCG

MOST_COPIES = 50_000_000  # of entries, for the nets of several words


class Share(NamedTuple):
    """One PU's rows, with global column numbers. PUs own consecutive rows, and consecutive columns."""

    first: int  # of its columns
    indptr: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    rhs: np.ndarray  # by its columns
    ridge: float | None

    def solver(self, local_columns: np.ndarray, ghosts: int) -> LocalCG:
        """Its arithmetic, on the rows as a matrix that multiplies the local vector."""
        index = np.int32 if len(self.values) < 2**31 else np.int64
        arrays = (self.values, local_columns.astype(index), self.indptr.astype(index))
        matrix = sp.csr_array(arrays, shape=(len(self.indptr) - 1, len(self.rhs) + ghosts))
        return LocalCG(matrix, self.rhs, self.ridge)


class System(NamedTuple):
    """The whole system. With a `ridge` it is `(A'A + ridge I) x = rhs`, and otherwise `A x = rhs`."""

    matrix: Any
    rows: np.ndarray  # the first of each PU, and their number
    columns: np.ndarray  # likewise
    rhs: np.ndarray
    ridge: float | None = None


def shifted_laplacian(graph: Graph, shift: float) -> Any:
    """The Laplacian, with `shift` times the mean weighted degree added to its diagonal."""
    adjacency = graph.to_scipy()
    degree = adjacency.sum(axis=1)
    return (diagonal_matrix(degree + shift * (degree.mean() or 1.0)) - adjacency).tocsr()


def right_hand_side(n: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(n)


def build_system(
    graph: Graph, blocks: np.ndarray, owners: np.ndarray, k: int, shift: float
) -> tuple[System, np.ndarray]:
    """The system, and the unknown behind each column. Rows and columns come in the order of their PUs."""
    matrix, ridge = shifted_laplacian(graph, shift), None
    # Banded rows keep the time of a block proportional to its size, whatever order the file had.
    banded = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    rows = columns = banded[np.argsort(blocks[banded], kind="stable")]
    if graph.nets is not None:
        nets = _words_of(graph.nets)
        matrix, owners = sp.csr_array(graph.nets.to_scipy().tocsc()[:, nets]), owners[nets]
        ordered = matrix[rows].indices
        first_read = np.full(len(nets), len(ordered))
        first_read[ordered[::-1]] = np.arange(len(ordered))[::-1]
        columns = np.lexsort((first_read, owners))
        ridge = shift * max(float(np.square(np.diff(matrix.indptr), dtype=float).sum()) / len(nets), 1.0)
    bounds = (offsets(np.bincount(pus, minlength=k)) for pus in (blocks, owners))
    rhs = right_hand_side(len(columns))[columns]
    return System(matrix[rows][:, columns], next(bounds), next(bounds), rhs, ridge), columns


def _words_of(nets: Nets) -> np.ndarray:
    """The net of each column of the system, where a net has one for each of its words."""
    words = np.ones(nets.count, np.int64) if nets.weights is None else nets.weights
    if not words.any():
        raise InputError("there are no nets, and so nothing to solve for")
    if (np.diff(nets.pins[0]) + 1.0) @ words > len(nets.indices) + nets.count + MOST_COPIES:
        raise InputError("the nets weigh too much for a column to each word; model a workload with seconds")
    return np.repeat(np.arange(nets.count), words)


def deal_out(system: System) -> list[Share]:
    """Each PU's share, for the model, which has no ranks to send them to."""
    matrix, rows, columns, rhs, ridge = system
    shares = []
    for pu in range(len(rows) - 1):
        indptr = matrix.indptr[rows[pu] : rows[pu + 1] + 1]
        entries, own_rhs = slice(indptr[0], indptr[-1]), rhs[columns[pu] : columns[pu + 1]]
        listed = matrix.indices[entries].astype(np.int64)
        shares.append(
            Share(int(columns[pu]), indptr - indptr[0], listed, matrix.data[entries], own_rhs, ridge)
        )
    return shares
