"""Pairs the faces of two patches that lie on each other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetpart_openfoam.mesh import PolyMesh

MOST_CORNERS = 8  # of a larger face, so many stand for its outline
NEAREST = 6  # centres or corners of the other patch, whose faces are tried for each centre and corner
SLIVER = 0.02  # an overlap that is narrower than this share of the smaller face does not count
PAIRS_AT_A_TIME = 1 << 14


@dataclass(frozen=True)
class Polygons:
    corners: np.ndarray  # by face, corner and axis. A face with fewer corners repeats some.

    @cached_property
    def areas(self) -> np.ndarray:
        """The doubled area vectors."""
        spokes = self.corners - self.corners[:, :1]
        return np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1)

    @cached_property
    def centres(self) -> np.ndarray:
        lengths = np.linalg.norm(self.corners - np.roll(self.corners, 1, axis=1), axis=2)
        weights = lengths + np.roll(lengths, -1, axis=1) + np.finfo(float).tiny
        return (self.corners * weights[..., None]).sum(axis=1) / weights.sum(axis=1)[:, None]

    @property
    def middle(self) -> np.ndarray:
        return np.average(self.centres, 0, np.linalg.norm(self.areas, axis=1) + np.finfo(float).tiny)


def polygons_of(mesh: PolyMesh, faces: range) -> Polygons:
    starts = mesh.starts[faces.start : faces.stop + 1]
    widths = np.diff(starts)
    count = min(widths.max(), MOST_CORNERS)
    return Polygons(mesh.points[mesh.nodes[starts[:-1, None] + np.arange(count) * widths[:, None] // count]])


def facing_pairs(here: Polygons, there: Polygons, nearest: bool) -> np.ndarray:
    """Returns a column for each two faces that overlap. With `nearest`, any other face gets the nearest."""
    from scipy.spatial import KDTree

    count = len(there.corners)
    near = np.concatenate([_near(here, there), _near(there, here)[::-1]], axis=1)
    pairs = np.array(np.divmod(np.unique(near[0] * count + near[1]), count))
    parts = np.array_split(pairs, pairs.shape[1] // PAIRS_AT_A_TIME + 1, axis=1)
    pairs = np.concatenate([part[:, _overlap(here, there, *part)] for part in parts], axis=1)
    if nearest and len(lone := np.setdiff1d(np.arange(len(here.corners)), pairs[0])):
        pairs = np.append(pairs, [lone, KDTree(there.centres).query(here.centres[lone])[1]], axis=1)
    return pairs


def _near(here: Polygons, there: Polygons) -> np.ndarray:
    """A ball around a face would hold thousands of others where faces are long and thin, as in 2D."""
    from scipy.spatial import KDTree

    own, others = (np.append(side.centres[:, None], side.corners, axis=1) for side in (here, there))
    count = min(NEAREST, others[..., 0].size)
    found = KDTree(others.reshape(-1, 3)).query(own.reshape(-1, 3), count)[1].ravel() // others.shape[1]
    return np.array([np.repeat(np.arange(len(own)), own.shape[1] * count), found], np.int64)


def _overlap(here: Polygons, there: Polygons, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Two convex faces overlap, seen along their normal, unless an edge of one of them parts them."""
    first, second = here.corners[a] - here.centres[a, None], there.corners[b] - here.centres[a, None]
    with np.errstate(all="ignore"):
        own, other = (
            areas / np.linalg.norm(areas, axis=1)[:, None] for areas in (here.areas[a], there.areas[b])
        )
    cosine = (own * other).sum(axis=1)
    normal = own + np.sign(cosine)[:, None] * other
    edges = np.concatenate([side - np.roll(side, 1, axis=1) for side in (first, second)], axis=1)
    axes = np.cross(edges, normal[:, None]).swapaxes(1, 2)
    (low, high), (other_low, other_high) = (
        (at.min(axis=1), at.max(axis=1)) for at in (first @ axes, second @ axes)
    )
    common = np.minimum(high, other_high) - np.maximum(low, other_low)
    wide = (common >= SLIVER * np.minimum(high - low, other_high - other_low)).all(axis=1)
    gap = abs(((there.centres[b] - here.centres[a]) * own).sum(axis=1))
    return wide & (abs(cosine) > 0.5) & (gap <= np.linalg.norm(edges, axis=2).max(axis=1))
