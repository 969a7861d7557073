"""Draws a view of the mesh, with its blocks coloured and their borders dark."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy import ndimage

from hetpart_core.study.plot.views import PIXELS, View

MOST_LABELS = 48
INK = (0.13, 0.15, 0.18)
DARKEST = 0.55  # of a face that the light misses
CROWDED = 0.7  # the edges of cells fade away as they come to cover this share of the pixels
BLUR = 12  # pixels, over which that is judged


class Paint(NamedTuple):
    colours: np.ndarray  # by block, as is the next
    groups: np.ndarray  # the borders within a group are faint
    labels: dict[int, str]  # by group


def draw_mesh(axes: Axes, view: View, paint: Paint) -> None:
    block, inside = view.block, view.block >= 0
    group, image = np.append(paint.groups, -1)[block], np.vstack([paint.colours, (1, 1, 1)])[block]
    if view.light is not None:
        image[inside] *= DARKEST + (1 - DARKEST) * view.light[inside, None] / view.light[inside].max(
            initial=1e-9
        )
    if view.cell is not None:
        edges = _borders(view.cell)
        crowded = ndimage.gaussian_filter(edges + 0.0, BLUR) / np.maximum(
            ndimage.gaussian_filter(inside + 0.0, BLUR), 0.1
        )
        image[edges] *= 1 - 0.25 * np.clip(1 - crowded[edges, None] / CROWDED, 0, 1)
    image[_borders(block)] *= 0.7
    border = ndimage.maximum_filter(_borders(group), 2) & inside
    image[border] = INK
    axes.imshow(image.swapaxes(0, 1), origin="lower")
    if view.lines is not None:
        segments: Any = view.lines
        axes.add_collection(
            LineCollection(segments, colors=[INK], linewidths=0.25, alpha=0.3, rasterized=True), autolim=False
        )
    if 0 < len(paint.labels) <= MOST_LABELS:
        depth = ndimage.distance_transform_edt(np.pad(inside & ~border, 1))[1:-1, 1:-1]
        plate = {"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
        for own, label in paint.labels.items():
            room = np.where(group == own, depth, 0)
            if room.max() >= PIXELS / 70:
                x, y = divmod(int(room.argmax()), room.shape[1])
                axes.text(
                    x, y, label, ha="center", va="center", fontsize=9, color=INK, bbox=plate, parse_math=False
                )
    axes.set_title(view.title, fontsize=10)
    axes.set_axis_off()


def _borders(labels: np.ndarray) -> np.ndarray:
    """Returns the pixels at which two labels meet, other than at the rim."""
    least = ndimage.minimum_filter(labels, 2)
    return (ndimage.maximum_filter(labels, 2) != least) & (least >= 0)
