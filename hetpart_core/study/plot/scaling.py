"""Draws a plan: the step and the efficiency against the nodes, with a line for each choice of kinds."""

from itertools import groupby

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, PercentFormatter

from hetpart_core.study.plan.outcome import Plan


def scaling_figure(plan: Plan, title: str) -> Figure:
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    step, efficiency = figure.subplots(1, 2, sharex=True)
    fitting = [choice for choice in plan.choices if choice.fits]
    for kinds, own in groupby(fitting, lambda choice: choice.kinds):
        nodes, seconds, shares = zip(
            *((one.nodes, one.step_seconds, one.efficiency) for one in own), strict=True
        )
        (line,) = step.plot(nodes, seconds, "o-", label=" " + kinds.replace("$", r"\$"))
        efficiency.plot(nodes, shares, "o-", color=line.get_color())
    if plan.recommended is not None:
        best = plan.choices[plan.recommended]
        ring = {"marker": "o", "markersize": 15, "fillstyle": "none", "color": "black", "linestyle": ""}
        step.plot(best.nodes, best.step_seconds, label=" recommended", **ring)
        efficiency.plot(best.nodes, best.efficiency, **ring)
        step.set(xscale="log", yscale="log")
        step.legend(frameon=False)
    low, high = step.get_ylim()
    step.yaxis.set_major_locator(
        LogLocator(subs=range(1, 10) if high < 4 * low else (1, 2, 5) if high < 300 * low else (1,))
    )
    step.yaxis.set_major_formatter(EngFormatter("s"))
    step.yaxis.set_minor_formatter(NullFormatter())
    counts = sorted({choice.nodes for choice in fitting})
    ticks = counts if len(counts) <= 8 else [count for count in counts if count.bit_count() == 1]
    step.set_xticks(ticks, [f"{count:,}" for count in ticks])
    step.set_xticks([], minor=True)
    efficiency.yaxis.set_major_formatter(PercentFormatter(1))
    efficiency.set_ylim(0, 1.05)
    for axes, label in ((step, "Estimated step"), (efficiency, "Efficiency")):
        axes.set(xlabel="Nodes" if plan.unit == "node" else "PUs", ylabel=label)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
    figure.suptitle(title, fontsize=11, parse_math=False)
    return figure
