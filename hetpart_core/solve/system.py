"""The linear system of a graph, dealt out by a partition."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from hetpart_core.model.graph import Graph


class Share(NamedTuple):
    """One PU's rows, with global column numbers. PUs own consecutive rows."""

    first: int
    indptr: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    rhs: np.ndarray

    @property
    def rows(self) -> int:
        return len(self.rhs)

    def matrix(self, local_columns: np.ndarray, ghosts: int) -> Any:
        """The rows as a matrix that multiplies the local vector."""
        index = np.int32 if len(self.values) < 2**31 else np.int64
        arrays = (self.values, local_columns.astype(index), self.indptr.astype(index))
        return sp.csr_array(arrays, shape=(self.rows, self.rows + ghosts))


def shifted_laplacian(graph: Graph, shift: float) -> Any:
    """The Laplacian, with `shift` times the mean weighted degree added to its diagonal."""
    adjacency = graph.to_scipy()
    degree = adjacency.sum(axis=1)
    return (sp.diags_array(degree + shift * (degree.mean() or 1.0)) - adjacency).tocsr()


def right_hand_side(n: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(n)


def deal_out(graph: Graph, blocks: np.ndarray, k: int, shift: float) -> tuple[list[Share], np.ndarray]:
    """Each PU's share, and the vertex behind each global row."""
    matrix = shifted_laplacian(graph, shift)
    # Banded rows keep the time of a block proportional to its size, whatever order the file had.
    banded = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    order = banded[np.argsort(blocks[banded], kind="stable")]
    row_of = np.empty(graph.n, np.int64)
    row_of[order] = np.arange(graph.n)
    matrix, rhs = matrix[order], right_hand_side(graph.n)[order]
    starts = np.searchsorted(blocks[order], np.arange(k + 1)).tolist()
    shares = []
    for pu in range(k):
        indptr = matrix.indptr[starts[pu] : starts[pu + 1] + 1]
        entries = slice(indptr[0], indptr[-1])
        columns, own_rhs = row_of[matrix.indices[entries]], rhs[starts[pu] : starts[pu + 1]]
        shares.append(Share(starts[pu], indptr - indptr[0], columns, matrix.data[entries], own_rhs))
    return shares, order
