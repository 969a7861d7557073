"""Joins cells that have points of their own, as discontinuous and high-order solvers write them."""

from dataclasses import replace

import numpy as np

from hetpart_core.io.meshes.holders import Sets
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.io.meshes.shapes import SIDES
from hetpart_core.kernels.random import mixed

FREE_SIDES = 0.08  # with a smaller share of them, the parts of a mesh are too large to be its elements
MANY_PARTS, SMALL_PART = 32, 1000  # a solver's element may be written as up to so many cells
TOLERANCE = 0.01  # of the shortest edge


def count_parts(rows: Sets) -> int:
    import scipy.sparse as sp
    from scipy.sparse.csgraph import connected_components

    matrix = sp.csr_matrix((np.ones(len(rows[1]), bool), rows[1], rows[0]), (len(rows[0]) - 1,) * 2)
    return int(connected_components(matrix, directed=False)[0])


def loose_parts(mesh: Mesh, rows: Sets) -> int:
    """Return the number of parts if the cells fall into many small ones, and otherwise 0."""
    cells, sides = len(mesh.shapes), np.maximum(SIDES[mesh.shapes], 2).sum(dtype=np.int64)
    if cells <= 2 or not mesh.points.shape[1] or len(rows[1]) > (1 - FREE_SIDES) * sides:
        return 0
    parts = count_parts(rows)
    return parts if 2 * parts > cells or parts >= max(MANY_PARTS, cells / SMALL_PART) else 0


def welded(mesh: Mesh) -> Mesh:
    """Return the mesh whose cells use only the first point at each place."""
    starts, last = mesh.indptr[:-1], mesh.indptr[1:] - 1
    first, *others = (mesh.points[mesh.nodes[np.minimum(starts + i, last)]] for i in range(5))
    with np.errstate(all="ignore"):
        lengths = np.concatenate([np.linalg.norm(first - own, axis=1) for own in others])  # in each direction
        # The odd shift keeps round coordinates away from the steps of the rounding.
        places = np.floor(mesh.points / (TOLERANCE * lengths[lengths > 0].min(initial=np.inf)) + np.pi)
    if not (abs(places) < 2**62).all() or not (lengths > 0).any():
        return mesh
    keys = np.zeros(len(places), np.uint64)
    for axis in places.T:
        keys = mixed(keys + axis.astype(np.int64).view(np.uint64))
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    image = firsts[numbers].astype(np.int32)
    faces = mesh.faces and (*mesh.faces[:2], image[mesh.faces[2]].astype(np.int64))
    periodic = tuple(image[pairs] for pairs in mesh.periodic)
    return replace(mesh, nodes=image[mesh.nodes], faces=faces, periodic=periodic)
