"""Draws the matrix with its rows and its columns in the order of their PUs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from hetpart_core.kernels.arrays import offsets
from hetpart_core.model.nets import Nets
from hetpart_core.study.plot.mesh import INK, MOST_LABELS

PIXELS = 500  # along each side, at most


def draw_matrix(axes: Axes, nets: Nets, blocks: np.ndarray, owners: np.ndarray, colours: np.ndarray) -> None:
    """An entry has its PU's colour if the PU owns its column, and is dark if it needs a ghost."""
    k, (height, width) = len(colours), (len(blocks), max(nets.count, 1))
    shape = min(height, PIXELS), min(width, PIXELS)
    rows, columns = (
        np.argsort(np.argsort(pus, kind="stable")) * pixels // max(len(pus), 1)
        for pus, pixels in zip((blocks, owners), shape, strict=True)
    )
    lengths = np.diff(nets.indptr)
    pixel, pu = np.repeat(rows * shape[1], lengths) + columns[nets.indices], np.repeat(blocks, lengths)
    local, image = pu == owners[nets.indices], np.zeros((shape[0] * shape[1], 4))
    image[pixel[~local]] = *INK, 1.0
    image[pixel[local], :3], image[pixel[local], 3] = 0.8 * colours[pu[local]], 1.0
    tops, lefts = (offsets(np.bincount(pus, minlength=k)) for pus in (blocks, owners))
    corners = [
        [(lefts[i + right], tops[i + down]) for right, down in ((0, 0), (1, 0), (1, 1), (0, 1))]
        for i in range(k)
    ]
    axes.add_collection(PolyCollection(corners, facecolors=np.c_[colours, np.full(k, 0.25)], zorder=0))
    axes.imshow(
        image.reshape(*shape, 4), extent=(0, width, height, 0), aspect="auto", interpolation="nearest"
    )
    for axis, ends in ((axes.yaxis, tops), (axes.xaxis, lefts)):
        wide = np.flatnonzero(np.diff(ends) * MOST_LABELS >= 1.5 * ends[-1])
        axis.set_ticks((ends[wide] + ends[wide + 1]) / 2, [str(pu) for pu in wide], fontsize=8)
    axes.set(xlabel=f"{nets.count:,} columns by their PU", ylabel=f"{height:,} rows by their PU")
    axes.set_title("Dark entries read another PU's column", fontsize=10)
