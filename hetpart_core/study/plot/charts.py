"""Draws each PU's time and memory, and who talks to whom."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator

from hetpart_core.model.metrics import Metrics
from hetpart_core.model.subsets import Nodes
from hetpart_core.model.traffic import Traffic
from hetpart_core.study.plot.colours import shade

OVER, HALO, RESERVE = "#8b0020", "#3b3f73", "0.78"
DWARFED = 4  # a reserve of so many times all else is cut off
MOST_BARS = 200
MOST_NODES = 40  # whose borders are drawn
MOST_ROWS = 256  # of the traffic, beyond which neighbouring PUs share one


class Pus(NamedTuple):
    fast: np.ndarray
    nodes: Nodes

    @property
    def borders(self) -> np.ndarray:
        """Where a node ends and the next begins."""
        found = np.flatnonzero(np.diff(self.nodes.of)) + 0.5
        return found[: len(found) * (self.nodes.unit == "node" and len(found) < MOST_NODES)]


def draw_time(axes: Axes, pus: Pus, compute: np.ndarray, exchange: np.ndarray, assumed: bool) -> None:
    """A PU of speed 0 that has work never ends, and its bar reaches the top."""
    finite = np.isfinite(compute)
    top = (compute + exchange)[finite].max(initial=0) or 1.0
    compute = np.where(finite, compute, top)
    _own(axes, pus, compute, "computing", finite)
    _bars(axes, compute, 0 * compute, ~finite, OVER, "no speed")
    _bars(axes, exchange, compute, exchange > 0, HALO, "exchange")
    axes.yaxis.set_major_formatter(EngFormatter("s"))
    _finish(axes, pus, "Time of a step" + ", with assumed figures" * assumed, top)


def draw_memory(axes: Axes, pus: Pus, metrics: Metrics, reserve: np.ndarray) -> None:
    """The axis ends at the fullest PU, so that a small mesh on a large machine can be read too."""
    used, whole = metrics.memory_used, metrics.memory + reserve
    over = (used > metrics.memory * (1 + 1e-9)) & (metrics.over_memory > 0)
    reserved, own, ghosts = (
        np.divide(part, whole, out=np.zeros(metrics.k), where=whole > 0)
        for part in (reserve, used - metrics.ghost_memory, metrics.ghost_memory)
    )
    top, label = max((reserved + own + ghosts).max(), float(over.any())) or 1.0, "reserve"
    if 0 < DWARFED * (own + ghosts).max() < top < 0.7:
        top, label = 1.25 * (own + ghosts).max(), f"reserve, up to {100 * reserved.max():.2g} %"
    own[over & (whole == 0)] = top
    _own(axes, pus, own, "own", ~over)
    _bars(axes, own, 0 * own, over, OVER, f"over memory ({metrics.over_memory})")
    _bars(axes, ghosts, own, ghosts > 0, HALO, "ghosts")
    _bars(axes, np.minimum(reserved, top - own - ghosts), own + ghosts, reserved > 0, RESERVE, label)
    if top > 0.7:
        axes.axhline(1, color="black", linewidth=1.1, linestyle="--")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.3g} %"))
    _finish(axes, pus, "Share of its memory in use", max(top, float(top > 0.7)))


def draw_traffic(axes: Axes, pus: Pus, traffic: Traffic) -> None:
    k = len(pus.fast)
    rows = min(k, MOST_ROWS)
    places = (
        traffic.senders.astype(np.int64) * rows // k * rows + traffic.receivers.astype(np.int64) * rows // k
    )
    words = np.bincount(places, traffic.words, rows * rows).reshape(rows, rows)
    most = max(words.max(), 10)
    scale = LogNorm(most**-0.2, most)  # from below 1, so that a single word is not white
    extent = -0.5, k - 0.5, k - 0.5, -0.5
    image = axes.imshow(
        np.ma.masked_equal(words, 0), "magma_r", scale, extent=extent, interpolation="nearest"
    )
    axes.figure.colorbar(image, axes.inset_axes((1.04, 0, 0.05, 1)), label="Words")
    for border in pus.borders:
        axes.axhline(border, color="0.6", linewidth=0.5)
        axes.axvline(border, color="0.6", linewidth=0.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.set(xlabel="To PU", ylabel="From PU")
    axes.set_title("Who talks to whom", fontsize=10, loc="left")


def _own(axes: Axes, pus: Pus, values: np.ndarray, label: str, shown: np.ndarray) -> None:
    bottom = 0 * values
    _bars(axes, values, bottom, shown & ~pus.fast, shade(0, False), label)
    _bars(axes, values, bottom, shown & pus.fast, shade(0, True), f"{label}, fast PU")


def _bars(
    axes: Axes,
    values: np.ndarray,
    bottom: np.ndarray,
    shown: np.ndarray,
    colour: str | tuple[float, ...],
    label: str,
) -> None:
    if not shown.any():
        return
    if len(values) <= MOST_BARS:
        width = 0.85 if len(values) <= MOST_BARS / 4 else 1.0
        axes.bar(np.flatnonzero(shown), values[shown], width, bottom[shown], color=colour, label=label)
    else:  # one outline draws quickly however many PUs there are
        edges, tops = np.arange(len(values) + 1) - 0.5, bottom + np.where(shown, values, 0)
        axes.stairs(tops, edges, baseline=bottom, fill=True, color=colour, label=label)


def _finish(axes: Axes, pus: Pus, title: str, top: float) -> None:
    for border in pus.borders:
        axes.axvline(border, color="white", linewidth=1.2)
    axes.set(xlabel="PU", xlim=(-0.5, len(pus.fast) - 0.5), ylim=(0, 1.3 * top))
    axes.set_title(title, fontsize=10, loc="left")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(
        loc="upper left", ncols=2, frameon=False, fontsize=9, borderpad=0, labelspacing=0.2, columnspacing=1
    )
