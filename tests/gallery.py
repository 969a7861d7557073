"""Small graphs and machines for tests, and slow, obvious measures to compare with."""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import Delaunay

import hetpart_core as hp


def from_edges(n, u, v, **data):
    return hp.Graph(sp.coo_array((np.ones(len(u)), (u, v)), shape=(n, n)), **data)


def delaunay(n, dim=2, seed=0, **data):
    points = np.random.default_rng(seed).random((n, dim))
    cells = Delaunay(points).simplices
    i, j = np.triu_indices(dim + 1, 1)
    return from_edges(n, cells[:, i].ravel(), cells[:, j].ravel(), **({"coords": points} | data))


def grid(rows, columns, **data):
    ids = np.arange(rows * columns).reshape(rows, columns)
    u = np.r_[ids[:-1].ravel(), ids[:, :-1].ravel()]
    v = np.r_[ids[1:].ravel(), ids[:, 1:].ravel()]
    coords = np.c_[ids.ravel() // columns, ids.ravel() % columns]
    return from_edges(ids.size, u, v, **({"coords": coords} | data))


def uneven_machine(fast=2, slow=10):
    """Fast PUs that are saturated beside slow ones that are not."""
    return hp.Machine([16] * fast + [1] * slow, [13.8] * fast + [2] * slow, memory_kind="relative")


def cut_of(graph, blocks):
    edges = graph.to_scipy().tocoo()
    return edges.data[blocks[edges.row] != blocks[edges.col]].sum() / 2
