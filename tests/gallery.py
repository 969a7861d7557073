"""Small graphs and machines for tests, and slow, obvious measures to compare with."""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import Delaunay

import hetpart_core as hp


def from_edges(n, u, v, weights=None, **data):
    if weights is None:
        return hp.Graph(sp.coo_array((np.ones(len(u)), (u, v)), shape=(n, n)), **data)
    return hp.Graph(sp.coo_array((weights, (u, v)), shape=(n, n)), edge_weights=True, **data)


def delaunay(n, dim=2, seed=0, **data):
    points = np.random.default_rng(seed).random((n, dim))
    cells = Delaunay(points).simplices
    i, j = np.triu_indices(dim + 1, 1)
    return from_edges(n, cells[:, i].ravel(), cells[:, j].ravel(), **({"coords": points} | data))


def eye(n, k=0):
    return sp.csr_array(sp.dia_array((np.ones((1, n)), [k]), shape=(n, n)))


def random_matrix(shape, density, rng):
    rng = np.random.default_rng(rng)
    return sp.csr_array(rng.random(shape) * (rng.random(shape) < density))


def grid(rows, columns, **data):
    return lattice((rows, columns), **data)


def lattice(shape, weights=None, **data):
    """A box of points, with a weight for the edges along each axis."""
    ids, axes = np.arange(np.prod(shape)).reshape(shape), range(len(shape))
    u, v = ([np.delete(ids, end, axis).ravel() for axis in axes] for end in (-1, 0))
    weights = np.repeat(weights or [1] * len(shape), list(map(len, u)))
    coords = np.indices(shape).reshape(len(shape), -1).T
    return from_edges(ids.size, np.concatenate(u), np.concatenate(v), weights, **({"coords": coords} | data))


def uneven_machine(fast=2, slow=10):
    """Fast PUs that are saturated beside slow ones that are not."""
    return hp.Machine([16] * fast + [1] * slow, [13.8] * fast + [2] * slow, memory_kind="relative")


def cut_of(graph, blocks):
    edges = graph.to_scipy().tocoo()
    return edges.data[blocks[edges.row] != blocks[edges.col]].sum() / 2


def random_graph(rng, n, degree=4, weighted=True, **data):
    """Any structure, with whole edge weights so that sums are exact."""
    u, v = rng.integers(n, size=(2, n * degree // 2))
    weights = rng.integers(1, 6, len(u)) if weighted else np.ones(len(u))
    return hp.Graph(sp.coo_array((weights, (u, v)), shape=(n, n)), edge_weights=True, **data)


def exact_csr(graph):
    """The kernels' view of a graph, with its edge weights as they are, and with any sizes of its own."""
    from hetpart_core.kernels.csr import make_csr

    weights = graph.work[:, None] if graph.size is graph.work else np.c_[graph.work, graph.size]
    return make_csr(graph.indptr, graph.indices, graph.to_scipy().data, weights, graph.fixed)


def reordered(graph, order, threads=1):
    from hetpart_native.renumber import edge_unit, renumbered

    return renumbered(graph, order.astype(np.uint32), graph.work[:, None], edge_unit(graph, 1), threads)


def sparse(csr):
    n = len(csr.work)
    return sp.csr_array((csr.edge_weights, csr.indices.astype(int), csr.indptr.astype(int)), (n, n))


def dense(csr):
    return sparse(csr).toarray()


def tree_machine(fanouts, links, speed=None, memory=None):
    node = hp.Node(pus=fanouts[-1], link=links[-1])
    for fanout, link in zip(fanouts[-2::-1], links[-2::-1], strict=True):
        node = hp.Node(children=[node] * fanout, link=link)
    return hp.Machine(np.ones(node.k) if speed is None else speed, memory, tree=node)


def assert_valid(result):
    """The promise, checked from the blocks alone."""
    problem, blocks = result.problem, result.blocks
    assert (np.bincount(blocks, problem.graph.size, problem.k) <= problem.memory + 1e-6).all()
    assert (np.bincount(blocks, problem.graph.work, problem.k) <= problem.limits).all()
    assert set(blocks) <= set(problem.active)
    assert len(set(blocks)) == min(len(problem.active), problem.graph.n)


def ghosts_of(graph, blocks, k, layers):
    """The set of each block's ghosts, found by walking the edges."""
    rows = [row.tolist() for row in np.split(graph.indices, graph.indptr[1:-1])]
    ghosts = []
    for block in range(k):
        known = front = own = set(np.flatnonzero(blocks == block).tolist())
        for _ in range(layers):
            front = {u for v in front for u in rows[v]} - known
            known = known | front
        ghosts.append(known - own)
    return ghosts


def memory_with_ghosts(result):
    """What each PU holds, from the blocks alone."""
    graph, k, workload = result.problem.graph, result.problem.k, result.problem.workload
    ghosts = [
        graph.size[list(own)].sum() for own in ghosts_of(graph, result.blocks, k, workload.ghost_layers)
    ]
    return np.bincount(result.blocks, graph.size, k) + workload.ghost_size * np.array(ghosts)


def banded_matrix(rng, height, width, entries=4, reach=0.03):
    """Each row reads some columns near its own place, so that there are good partitions."""
    rows = np.repeat(np.arange(height), rng.integers(2 * entries, size=height))
    columns = np.clip((rows / height + rng.normal(0, reach, len(rows))) * width, 0, width - 1).astype(int)
    return sp.csr_array((np.ones(len(rows)), (rows, columns)), (height, width))


def columns_needed(matrix, blocks, owners, k, layers=1, square=False):
    """Whether each block has each column as a ghost, from dense products."""
    reads, member = (matrix.toarray() != 0).astype(float), np.eye(k)[blocks].T
    owned = np.eye(k)[owners].T > 0
    needed = member @ reads > 0
    for _ in range(layers - 1):
        needed |= (needed if square else (needed | owned) @ reads.T > 0) @ reads > 0
    return needed & ~owned


def volume_of(matrix, blocks, square=False):
    """The connectivity minus one of the columns, each of which a square matrix's row holds too."""
    reads = sp.csr_array(abs(matrix) + eye(matrix.shape[0]) if square else abs(matrix))
    member = sp.csr_array((np.ones(len(blocks)), (blocks, np.arange(len(blocks)))))
    return int(np.maximum(np.diff(sp.csc_array(member @ reads).indptr) - 1, 0).sum())
