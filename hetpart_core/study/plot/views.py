"""Finds which block each pixel shows: of a flat mesh, of a solid with a corner cut away, or of a slice."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.meshes.graphs import cell_centres
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.io.meshes.shapes import Shape
from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.graph import Graph
from hetpart_core.study.plot.raster import Cloud, bounds, crowded_box, rasterise, vertex_cloud
from hetpart_core.study.plot.surface import Canvas, Polygons, painted, polygons_of, section

PIXELS = 1200
VOXELS = 96
FLAT = 1e-6  # of the longest side
# A solid is seen from the corner where all coordinates are largest: to the right, up, and towards the viewer.
SIGHT = np.array([[-0.574, 0.819, 0.0], [-0.385, -0.269, 0.883], [0.723, 0.506, 0.469]]).T

Box = tuple[np.ndarray, np.ndarray]


class Plane(NamedTuple):
    axis: int
    level: float | None  # None for the middle


class View(NamedTuple):
    """By pixel."""

    block: np.ndarray  # -1 where there is no mesh
    cell: np.ndarray | None = None
    light: np.ndarray | None = None
    lines: np.ndarray | None = None  # the ends of each edge, for a graph without cells
    title: str = ""


def plane_of(text: str) -> Plane:
    if not (
        found := re.fullmatch(r"(?i)\s*([xyz])\s*(?:=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?))?\s*", text)
    ):
        raise InputError(f"the slice is {text!r}; write an axis, as in z, or a plane, as in z=0.25")
    return Plane("xyz".index(found[1].lower()), None if found[2] is None else float(found[2]))


def views_of(
    graph: Graph, blocks: np.ndarray, mesh: Mesh | None, nodal: bool, plane: Plane | None
) -> list[View]:
    """Returns the whole, and then perhaps the detail in which most vertices lie."""
    if mesh is not None and not _is_drawable(mesh):
        mesh = None
    if graph.coords is None and mesh is None:
        if plane:
            raise InputError("a slice needs coordinates, and the graph has none")
        return []
    scene = _Cells(mesh, blocks, nodal, plane) if mesh is not None else _Vertices(graph, blocks, plane)
    whole, detail = scene.view(scene.box), crowded_box(scene.centres) if len(scene.centres) else None
    return (
        [whole] if detail is None else [whole, scene.view(detail)._replace(title="Where most vertices lie")]
    )


def _is_drawable(mesh: Mesh) -> bool:
    faceless = (mesh.shapes == Shape.UNKNOWN).any() or (
        (mesh.shapes == Shape.POLYHEDRON).any() and not mesh.faces
    )
    return (
        not faceless and 2 <= mesh.dimension <= mesh.points.shape[1] <= 3 and np.isfinite(mesh.points).all()
    )


def _flat_axis(points: np.ndarray) -> int | None:
    spans = np.ptp(points, axis=0)
    return 2 - int(spans[::-1].argmin()) if len(spans) == 3 and spans.min() <= FLAT * spans.max() else None


def _placed(plane: Plane, coords: np.ndarray, is_solid: bool) -> tuple[float, str]:
    """Returns the plane's level as a share of the longest side, and its title."""
    if not is_solid:
        raise InputError("only a solid mesh in three dimensions can be sliced")
    low, high, name = coords[:, plane.axis].min(), coords[:, plane.axis].max(), "xyz"[plane.axis]
    if not low <= (level := low / 2 + high / 2 if plane.level is None else plane.level) <= high:
        raise InputError(
            f"the slice at {name} = {level:g} misses the mesh, which reaches from {low:g} to {high:g}"
        )
    return (level / 2 - low / 2) / (
        np.ptp(coords / 2, axis=0).max() or 1.0
    ), f"The slice at {name} = {level:.4g}"


def _pixels(points: np.ndarray, box: Box) -> tuple[np.ndarray, tuple[int, int]]:
    """Returns the points in pixels, with their depth, and the size of the picture of a flat box."""
    scale = PIXELS / (box[1] - box[0]).max()
    width, height = np.maximum(np.round((box[1] - box[0]) * scale), 1).astype(int).tolist()
    depth = points[:, 2] if points.shape[1] == 3 else np.zeros(len(points))
    return np.c_[(points[:, :2] - box[0]) * scale - 0.5, depth * scale], (width, height)


def _solid(points: np.ndarray, seen: np.ndarray, polygons: Iterable[Polygons]) -> Canvas:
    """Paints the polygons into a picture that holds the `seen` points."""
    pixels, shape = _pixels(points @ SIGHT, bounds(points[seen] @ SIGHT[:, :2]))
    return painted(pixels, polygons, shape)


class _Cells:
    """A mesh, moved and scaled into the unit square or cube."""

    def __init__(self, mesh: Mesh, blocks: np.ndarray, nodal: bool, plane: Plane | None) -> None:
        self.mesh, self.blocks, self.nodal, self.title = mesh, blocks, nodal, ""
        used = np.bincount(mesh.nodes, minlength=len(mesh.points)) > 0
        points = mesh.points / 2 - mesh.points[used].min(axis=0) / 2
        points /= points[used].max() or 1.0
        self.centres = cell_centres(points, mesh.corners(), threads=1)
        self.section: tuple[Polygons, np.ndarray] | None = None
        flat = _flat_axis(self.centres) if len(self.centres) > 2 or mesh.dimension == 2 else None
        if plane:
            flat, (level, self.title) = plane.axis, _placed(plane, mesh.points[used], mesh.dimension == 3)
        elif flat is not None:
            level = self.centres[0, flat]
        if flat is not None and mesh.dimension == 3:  # such as a 2D case of OpenFOAM, which is one cell thick
            points, triangles, nearest = section(mesh, points, flat, level)
            if not len(triangles.cells):
                raise InputError("the slice meets no cell")
            self.section, used = (triangles, nearest), np.ones(len(points), bool)
            self.centres = np.delete(self.centres[np.unique(triangles.cells)], flat, axis=1)
        elif flat is not None and _flat_axis(points[used]) is not None:
            points, self.centres = (np.delete(own, flat, axis=1) for own in (points, self.centres))
        self.points, self.box = points, bounds(points[used])

    def view(self, box: Box) -> View:
        mesh, light = self.mesh, None
        if self.points.shape[1] == 2:
            polygons = [self.section[0]] if self.section else polygons_of(mesh, np.arange(len(mesh.shapes)))
            pixels, shape = _pixels(self.points, box)
            canvas = painted(pixels, polygons, shape)
        else:
            kept = ((self.centres >= box[0]) & (self.centres <= box[1])).all(axis=1)
            corner = kept & (self.centres > (box[0] + box[1]) / 2).all(axis=1)
            kept &= ~(corner & (mesh.dimension == 3) & (corner.sum() < kept.sum() / 2))
            seen = (
                np.bincount(mesh.nodes[np.repeat(kept, np.diff(mesh.indptr))], minlength=len(self.points)) > 0
            )
            canvas = _solid(self.points, seen, polygons_of(mesh, np.flatnonzero(kept)))
            light = canvas.light
        point = self.section[1][canvas.point] if self.section else canvas.point
        block = np.where(canvas.cell < 0, -1, self.blocks[point if self.nodal else canvas.cell])
        return View(block, canvas.cell, light, None, self.title)


class _Vertices:
    """A graph without cells, in which each pixel or voxel takes the block of the nearest vertex."""

    MOST_EDGES = 40_000  # more would only darken the picture

    def __init__(self, graph: Graph, blocks: np.ndarray, plane: Plane | None) -> None:
        assert graph.coords is not None
        cloud, self.graph, self.title = vertex_cloud(graph), None if plane else graph, ""
        flat = _flat_axis(cloud.points)
        if plane:
            level, self.title = _placed(plane, graph.coords, cloud.points.shape[1] == 3 and flat is None)
            distance, flat = abs(cloud.points[:, plane.axis] - level), plane.axis
            near = distance <= np.maximum(0.36 * cloud.reach, distance.min())
            cloud, blocks = Cloud(cloud.points[near], cloud.reach[near]), blocks[near]
        self.cloud = cloud if flat is None else Cloud(np.delete(cloud.points, flat, axis=1), cloud.reach)
        self.blocks, self.centres, self.box = blocks, self.cloud.points, bounds(self.cloud.points)

    def view(self, box: Box) -> View:
        if len(box[0]) == 3:
            return self._voxels(box)
        graph, lines = self.graph, None
        if graph is not None and graph.m <= self.MOST_EDGES:
            ends = np.c_[np.repeat(np.arange(graph.n), np.diff(graph.indptr)), graph.indices]
            lines = _pixels(self.centres, box)[0][:, :2][ends[ends[:, 0] < ends[:, 1]]]
        return View(rasterise(self.cloud, self.blocks, *box, PIXELS), None, None, lines, self.title)

    def _voxels(self, box: Box) -> View:
        owner = rasterise(self.cloud, self.blocks, *box, VOXELS)
        corner = tuple(slice((side + 1) // 2, None) for side in owner.shape)
        if (owner[corner] >= 0).sum() < (owner >= 0).sum() / 2:
            owner[corner] = -1
        squares, blocks = [], []
        for axis in range(3):
            beyond = np.roll(np.pad(owner, (0, 1), constant_values=-1), -1, axis)[:-1, :-1, :-1]
            cells = np.argwhere((owner >= 0) & (beyond < 0))
            out, a, b = np.roll(np.eye(3), -axis, axis=0)
            squares.append(cells[:, None] + out + np.array([0 * a, a, a + b, b]))
            blocks.append(owner[tuple(cells.T)])
        points = np.concatenate(squares).reshape(-1, 3)
        nodes = frozen(np.arange(len(points)), np.int32)
        polygons = Polygons(
            frozen(np.arange(0, len(points) + 1, 4)), nodes, frozen(np.concatenate(blocks), np.int32)
        )
        canvas = _solid(points, nodes, [polygons])
        return View(canvas.cell, None, canvas.light)
