"""The report's figures. A contestant keeps its colour and marker in all of them."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from hetpart_core.study.report.analysis import MEASURES, Comparison
from hetpart_core.study.store import Row

# Must be in force while a figure is made and saved: names are text, never formulas.
STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
}
# Okabe and Ito's colours, which colour-blind readers can tell apart, without the yellow; then three more.
COLOURS = "#000000 #0072b2 #56b4e9 #009e73 #d55e00 #e69f00 #cc79a7 #7a3fb0 #8c8c8c #7f5a2a".split()
MARKERS = "osD^vP<X>*h"
WIDTH = 9.0


def _look(index: int, size: int = 6) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": size,
    }


def _short(name: str) -> str:
    """The end of a long name is what tells it from its like."""
    return name if len(name) <= 36 else f"…{name[-35:]}"


def _figure(height: float, contestants: list[str]) -> Figure:
    """With a legend on the right."""
    figure = Figure(figsize=(WIDTH, max(height, 0.23 * len(contestants) + 0.5)), layout="constrained")
    handles = [Line2D([], [], linestyle="", **_look(i)) for i in range(len(contestants))]
    legend = figure.legend(handles, ["-"] * len(handles), loc="outside right upper", frameon=False)
    for text, name in zip(legend.get_texts(), contestants, strict=True):
        text.set_text(_short(name))  # given at once, a name that starts with _ would be hidden
    return figure


def _logarithmic(axes: Axes, which: str, values: np.ndarray) -> None:
    """Linear where the values span too little for a logarithmic axis to have ticks."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    span = np.nanmax(values) / np.nanmin(values)
    if span > 4:
        axes.set(**{f"{which}scale": "log"})
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 300 else (1,)))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:g}"))


def across_machines(comparison: Comparison) -> Figure:
    machines, measures = comparison.distinct("machine"), comparison.measures
    parts = [comparison.only("machine", [machine]) for machine in machines]
    figure = _figure(2.1 * len(measures) + 1.0, comparison.contestants)
    panels = figure.subplots(len(measures), sharex=True, squeeze=False)[:, 0]
    offsets = np.linspace(-0.25, 0.25, len(comparison.contestants) + 2)[1:-1]
    for axes, measure in zip(panels, measures, strict=True):
        means = np.array([part.means(measure) for part in parts])
        for i, offset in enumerate(offsets):
            axes.plot(np.arange(len(machines)) + offset, means[:, i], linewidth=0.6, **_look(i))
        axes.set_ylabel(textwrap.fill(MEASURES[measure], 22))
        axes.grid(axis="x", visible=False)
        _logarithmic(axes, "y", means)
    panels[0].set_title(f"Relative to {_short(comparison.baseline)}; lower is better", fontsize=10)
    labels = [_short(machine) for machine in machines]
    slant: Any = {"rotation": 30, "ha": "right"} if len(labels) * max(map(len, labels)) > 70 else {}
    panels[-1].set_xticks(range(len(machines)), labels, **slant)
    panels[-1].set_xlim(-0.5, len(machines) - 0.5)
    return figure


def against_time(comparison: Comparison, measure: str) -> Figure:
    figure = _figure(4.2, comparison.contestants)
    axes = figure.subplots()
    times, means = comparison.means("time"), comparison.means(measure)
    _logarithmic(axes, "x", times)
    _logarithmic(axes, "y", means)
    for i, point in enumerate(zip(times, means, strict=True)):
        axes.plot(*point, **_look(i, size=9))
    baseline = _short(comparison.baseline)
    axes.set(xlabel=f"Time relative to {baseline}", ylabel=f"{MEASURES[measure]} relative to {baseline}")
    axes.margins(0.12)
    figure.draw_without_rendering()
    taken: list[Any] = []
    for name, point in zip(comparison.contestants, zip(times, means, strict=True), strict=True):
        label = axes.annotate(_short(name), point, (7, 4), textcoords="offset points", fontsize=8.5)
        label.set_in_layout(False)
        if label.get_window_extent().x1 > axes.get_window_extent().x1:
            label.set(position=(-7, 4), horizontalalignment="right")
        box = label.get_window_extent()
        if any(box.overlaps(other) for other in taken):
            label.remove()  # the legend still names it
        else:
            taken.append(box)
    return figure


def profiles(comparison: Comparison) -> Figure:
    """Dolan and Moré's performance profiles."""
    figure = _figure(3.8, comparison.contestants)
    for axes, measure in zip(figure.subplots(1, 2, sharey=True), ("cut", "time"), strict=True):
        values = comparison.positive(measure)
        ratios = np.sort(values / values.min(axis=1, keepdims=True), axis=0)
        end = max(1.01, ratios.max() ** 1.04)
        shares = np.r_[0, np.arange(1, len(ratios) + 1) / len(ratios), 1]
        for i in range(len(comparison.contestants)):
            marks = slice(1 + i % len(ratios), -1, max(1, len(ratios) // 3))
            axes.step(np.r_[1, ratios[:, i], end], shares, where="post", markevery=marks, lw=1.3, **_look(i))
        _logarithmic(axes, "x", np.array([1, end]))
        axes.set_xlabel(f"{MEASURES[measure]} within this factor of the best")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.axes[0].set_ylabel("Share of instances")
    return figure


def overflow(finished: dict[str, list[Row]]) -> Figure:
    figure = Figure(figsize=(WIDTH, 0.3 * len(finished) + 0.9), layout="constrained")
    axes = figure.subplots()
    for i, runs in enumerate(finished.values()):
        over = sum(bool(run.get("unrepaired_over_memory")) for run in runs)
        bars = axes.barh(i, over / len(runs), color=_look(i)["color"])
        axes.bar_label(bars, [f"{over} of {len(runs)}"], padding=4)
    axes.set_yticks(range(len(finished)), [_short(name) for name in finished])
    axes.set(
        xlim=(0, 1.12), ylim=(len(finished) - 0.4, -0.6), xlabel="Runs that overflow memory before repair"
    )
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y", visible=False)
    return figure
