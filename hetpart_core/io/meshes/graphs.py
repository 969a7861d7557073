"""The dual and the nodal graph of a mesh."""

from dataclasses import replace
from typing import Any

import numpy as np

from hetpart_core.errors import warn
from hetpart_core.io.meshes.hanging import hanging_neighbours
from hetpart_core.io.meshes.holders import Sets, holders
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.io.meshes.neighbours import cell_neighbours
from hetpart_core.io.meshes.shapes import CORNERS, DIMENSIONS, Shape
from hetpart_core.io.meshes.welding import count_parts, loose_parts, welded
from hetpart_core.kernels.arrays import frozen, next_in_row, offsets
from hetpart_core.kernels.cores import available_cores
from hetpart_core.kernels.threads import map_slices
from hetpart_core.model.graph import Graph
from hetpart_core.model.nets import Nets, make_nets


def dual_graph(mesh: Mesh, threads: int | None = None) -> Graph:
    """Cells that share a face are neighbours. A cell stands at the mean of its corners."""
    threads = threads or available_cores()
    rows, shared = _sharing_a_face(mesh, threads)
    if parts := loose_parts(mesh, rows):
        joined = _sharing_a_face(whole := welded(mesh), threads)[0]
        if 2 * count_parts(joined) <= parts:
            warn(f"{parts:,} parts have points of their own, and are joined where those coincide")
            mesh, rows = whole, joined
    cells = mesh.corners()
    coords = cell_centres(mesh.points, cells, threads) if mesh.points.shape[1] else None
    if coords is not None and coords.shape[1] <= 3 and shared > 1:
        rows = _with_edges(*rows, *hanging_neighbours(mesh, cells, rows, coords))
    if DIMENSIONS[mesh.shapes].min() < mesh.dimension:
        rows = _with_edges(*rows, *_lower_neighbours(mesh, cells))
    if mesh.periodic:
        rows = _with_edges(*rows, *_periodic_neighbours(mesh, cells, shared))
    if len(mesh.shapes) > 2 and not len(rows[1]):
        warn(f"no two of the {len(mesh.shapes):,} cells share a face")
    own = mesh.cell_fields if mesh.weighted else {}
    return Graph.from_csr(*rows, work=own.get("work"), size=own.get("size"), coords=coords, threads=threads)


def _sharing_a_face(mesh: Mesh, threads: int) -> tuple[Sets, int]:
    """Also returns the corners that make a face."""
    indptr, corners = cells = mesh.corners()
    widths = np.diff(indptr)
    unknown = mesh.shapes[0] == Shape.UNKNOWN
    shared = int(np.clip(widths.min() - 1, 1, 3) if unknown else mesh.dimension)
    rows = cell_neighbours(indptr, corners, len(mesh.points), shared, threads)
    if unknown and widths.max() == 4 and shared == 3 and len(rows[1]) < len(widths) / 2:
        # Four points that seldom have three in common with others are quadrilaterals.
        rows = cell_neighbours(indptr, corners, len(mesh.points), 2, threads)
    return _through_faces(mesh, cells, rows) if mesh.faces else rows, shared


def point_nets(mesh: Mesh) -> Nets:
    """Each cell reads all its points. A periodic point and its images are one."""
    if not mesh.periodic:
        return make_nets(mesh.indptr, mesh.nodes, len(mesh.points), "mesh")
    import scipy.sparse as sp
    from scipy.sparse.csgraph import connected_components

    pairs, count = np.concatenate(mesh.periodic), len(mesh.points)
    labels = connected_components(sp.csr_matrix((np.ones(len(pairs)), pairs.T), (count, count)), False)[1]
    originals = frozen(np.unique(labels, return_index=True)[1][labels])
    return replace(make_nets(mesh.indptr, originals[mesh.nodes], count, "mesh"), originals=originals)


def cell_centres(points: np.ndarray, cells: Sets, threads: int) -> np.ndarray:
    indptr, corners = cells
    axes, centres = np.ascontiguousarray(points.T), np.empty((len(indptr) - 1, points.shape[1]))

    def fill(part: slice) -> None:
        bounds = indptr[part.start : part.stop + 1]
        own = corners[bounds[0] : bounds[-1]].astype(np.intp)
        starts = bounds[:-1] - bounds[0]
        widths = np.diff(bounds)
        with np.errstate(all="ignore"):  # the graph refuses what is not finite
            for column, axis in enumerate(axes):
                centres[part, column] = np.add.reduceat(axis.take(own), starts) / widths

    map_slices(fill, len(centres), threads)
    return centres


def _incidence(mesh: Mesh, cells: Sets) -> Any:
    import scipy.sparse as sp

    indptr, corners = cells
    shape = len(indptr) - 1, len(mesh.points)
    incidence = sp.csr_array((np.ones(len(corners), np.int32), corners, indptr), shape).tocsc()
    incidence.sum_duplicates()
    incidence.data[:] = 1  # a collapsed cell names a corner twice
    return incidence


def _through_faces(mesh: Mesh, cells: Sets, rows: Sets) -> Sets:
    """Two polyhedra may share three points along an edge, so only their faces tell."""
    assert mesh.faces
    (owners, widths, nodes), n = mesh.faces, len(mesh.shapes)
    has_faces = np.bincount(owners, minlength=n) > 0
    tails = np.repeat(np.arange(n), np.diff(rows[0]))
    plain = ~(has_faces[tails] & has_faces[rows[1]])
    across = holders(cells, np.flatnonzero(has_faces), (offsets(widths), nodes), len(mesh.points), owners)
    indptr = offsets(np.bincount(tails[plain], minlength=n))
    return _with_edges(indptr, rows[1][plain], owners[across >= 0], across[across >= 0])


def _lower_neighbours(mesh: Mesh, cells: Sets) -> Sets:
    """A shell is joined to whatever has one of its edges, and a beam to whatever has one of its ends."""
    import scipy.sparse as sp

    dimensions, incidence = DIMENSIONS[mesh.shapes], _incidence(mesh, cells).tocsr()
    lower = np.flatnonzero(dimensions < mesh.dimension)
    common = sp.csr_array(incidence[lower] @ incidence.T).tocoo()
    joined = common.data >= dimensions[lower][common.row]
    return lower[common.row[joined]], common.col[joined]


def _periodic_neighbours(mesh: Mesh, cells: Sets, shared: int) -> Sets:
    """The cells of which one has the images of `shared` corners of the other.

    Points are not merged, as that would join cells across a domain of few cells that only seem to touch.
    """
    import scipy.sparse as sp

    incidence, found = _incidence(mesh, cells), []
    for pairs in mesh.periodic:
        pairs = np.unique(pairs, axis=0)
        common = sp.csr_array(incidence[:, pairs[:, 0]] @ incidence[:, pairs[:, 1]].T).tocoo()
        found.append((common.row[common.data >= shared], common.col[common.data >= shared]))
    tails, heads = map(np.concatenate, zip(*found, strict=True))
    return tails, heads


def _with_edges(indptr: np.ndarray, indices: np.ndarray, tails: np.ndarray, heads: np.ndarray) -> Sets:
    if not len(tails):
        return indptr, indices
    import scipy.sparse as sp

    shape, proper = (len(indptr) - 1,) * 2, tails != heads
    extra = sp.csr_array((np.ones(proper.sum(), bool), (tails[proper], heads[proper])), shape)
    joined = sp.csr_array((np.ones(len(indices), bool), indices, indptr), shape) + extra + extra.T
    joined.sort_indices()
    return joined.indptr, joined.indices


def nodal_graph(mesh: Mesh, threads: int | None = None) -> Graph:
    """Points are joined by the edges of linear cells, all to all in other cells, and to their images."""
    import scipy.sparse as sp

    n = len(mesh.points)
    widths = np.diff(mesh.indptr)
    linear, polygons = widths == CORNERS[mesh.shapes], mesh.shapes == Shape.POLYGON
    tails, heads = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
    for code in np.unique(mesh.shapes[linear]).tolist():
        starts = mesh.indptr[:-1][linear & (mesh.shapes == code)]
        for tail, head in map(tuple, Shape(code).edges.split()):
            tails.append(mesh.nodes[starts + int(tail)])
            heads.append(mesh.nodes[starts + int(head)])
    if polygons.any():
        following = next_in_row(mesh.indptr, mesh.nodes)
        tails.append(mesh.nodes[np.repeat(polygons, widths)])
        heads.append(following[np.repeat(polygons, widths)])
    tails += [pairs[:, 0] for pairs in mesh.periodic]
    heads += [pairs[:, 1] for pairs in mesh.periodic]
    pairs = np.concatenate(tails), np.concatenate(heads)
    joined = sp.csr_array((np.ones(len(pairs[0]), bool), pairs), shape=(n, n))
    if (others := ~linear & ~polygons).any():
        nodes = mesh.nodes[np.repeat(others, widths)]
        cells = sp.csr_array((np.ones(len(nodes), bool), nodes, offsets(widths[others])), (others.sum(), n))
        joined = joined + cells.T @ cells
    joined = sp.triu(joined + joined.T, 1, "csr")
    joined = (joined + joined.T).tocsr().sorted_indices()
    coords = mesh.points if mesh.points.shape[1] else None
    return Graph.from_csr(joined.indptr, joined.indices, coords=coords, threads=threads)
