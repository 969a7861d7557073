"""Lays out the picture of a partition: the mesh or the matrix above the charts of the PUs."""

import os
from typing import Any, NamedTuple, Unpack

import numpy as np
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from hetpart_core.errors import InputError
from hetpart_core.io.atomic import write_whole
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.io.overwriting import guarding_inputs
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.blocks import checked_blocks
from hetpart_core.model.borders import Borders
from hetpart_core.model.keywords import takes_options
from hetpart_core.model.memory import parse_reserve
from hetpart_core.model.metrics import Metrics, measure
from hetpart_core.model.nets import make_nets
from hetpart_core.model.options import PlotOptions
from hetpart_core.model.problem import Problem, make_problem
from hetpart_core.model.subsets import nodes_of
from hetpart_core.model.units import format_seconds
from hetpart_core.pipeline.local import as_input, thread_count
from hetpart_core.study.plot.charts import Pus, draw_memory, draw_time, draw_traffic
from hetpart_core.study.plot.colours import block_colours, fast_pus, node_colours
from hetpart_core.study.plot.matrix import draw_matrix
from hetpart_core.study.plot.mesh import Paint, draw_mesh
from hetpart_core.study.plot.saving import figure_bytes, picture_format
from hetpart_core.study.plot.views import Plane, plane_of, views_of
from hetpart_core.workloads import settings_of


class Look(NamedTuple):
    mesh: Mesh | None = None
    nodal: bool = False
    plane: Plane | None = None
    by_node: bool = False
    small: bool = False  # for a gallery, which has captions of its own


@guarding_inputs()
@takes_options()
def plot_partition(
    graph: Any,
    blocks: Any,
    machine: MachineLike,
    path: str | os.PathLike[str],
    *,
    title: str = "",
    metrics: Metrics | None = None,
    **keywords: Unpack[PlotOptions],
) -> None:
    """Draw a partition, with the time and the memory of each PU, as `hetpart plot` does.

    Args:
        graph: A file, or what `partition` takes. A file or a meshio mesh is drawn with its real cells.
        machine: As for `partition`.
        blocks: The PU of each vertex.
        path: The PNG, SVG or PDF to write.
        title: The picture's title.
        metrics: The partition's own, which are otherwise computed.
        **keywords: The `PlotOptions`, such as `colour_by`, `slice`, `workload` and `coords`.

    Raises:
        InputError: The blocks do not match, or the file cannot be written.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> hp.plot_partition(graph, np.arange(100) // 50, hp.Machine([1, 1]), "halves.png")
    """
    kind, machine, settings = picture_format(path), read_machine(machine), settings_of(keywords)
    plane = None if settings.slice is None else plane_of(settings.slice)
    source = as_input(graph, settings)
    blocks = checked_blocks(blocks, source.graph.n, machine.k)
    problem = make_problem(source.graph, machine, settings, thread_count(settings.threads))
    owners = Borders(problem, problem.graph).owners(blocks)
    if metrics is None:
        metrics = measure(problem, blocks, owners)
    elif (metrics.vertices, metrics.k) != (source.graph.n, machine.k):
        raise InputError("the metrics are those of another graph or machine")
    look = Look(
        source.mesh() if settings.coords is None else None,
        settings.nodal,
        plane,
        settings.colour_by == "node",
    )
    write_whole(path, figure_bytes(partition_figure(problem, blocks, owners, metrics, title, look), kind))


def partition_figure(
    problem: Problem,
    blocks: np.ndarray,
    owners: np.ndarray,
    metrics: Metrics,
    title: str = "",
    look: Look | None = None,
) -> Figure:
    """The views of the mesh and the matrix stand in a row, and the charts in another below."""
    graph, machine, look = problem.graph, problem.machine, look or Look()
    views, pus = (
        views_of(graph, blocks, look.mesh, look.nodal, look.plane),
        Pus(fast_pus(machine.speed), nodes_of(machine)),
    )
    traffic = Borders(problem, graph).traffic(blocks, problem.workload.ghost_layers, owners)
    paint, limited = _paint(problem, blocks, pus, look.by_node), not np.isinf(metrics.memory).all()
    has_matrix, width = not views or metrics.kind in ("square", "hypergraph"), 6.6 if look.small else 12.0
    tallest = max([view.block.shape[1] / view.block.shape[0] for view in views] + [0.85] * has_matrix)
    heights = (
        np.clip(tallest * width / (len(views) + has_matrix), 1.2, 0.5 * width) + 0.3,
        2.4 if look.small else 3.0,
    )
    figure = Figure(figsize=(width, sum(heights) + 0.5 * (not look.small)), layout="constrained")
    rows = figure.add_gridspec(2, 1, height_ratios=heights)
    panels = [figure.add_subplot(own) for own in _columns(rows[0], [1.0] * (len(views) + has_matrix))]
    for axes, view in zip(panels, views, strict=False):
        draw_mesh(axes, view, paint)
    if has_matrix:
        nets = graph.nets or make_nets(graph.indptr, graph.indices, graph.n, "square")
        draw_matrix(panels[-1], nets, blocks, owners, paint.colours)
    ratios = [1.0] * (1 + limited) + [0.75 if limited else 0.4] * (not look.small)
    charts = [figure.add_subplot(own) for own in _columns(rows[1], ratios)]
    if metrics.compute_seconds is None or metrics.exchange_seconds is None:
        draw_time(
            charts[0],
            pus,
            problem.cost.compute_seconds(metrics.loads),
            problem.cost.exchange_seconds(traffic),
            True,
        )
    else:
        draw_time(charts[0], pus, metrics.compute_seconds, metrics.exchange_seconds, bool(metrics._assumed))
    if limited:
        draw_memory(charts[1], pus, metrics, _reserve(problem, metrics))
    if not look.small:
        draw_traffic(charts[-1], pus, traffic)
        figure.suptitle(f"{title}\n{_facts(metrics)}".strip(), fontsize=12, parse_math=False)
    return figure


def _columns(row: SubplotSpec, ratios: list[float]) -> list[SubplotSpec]:
    grid = row.subgridspec(1, len(ratios), width_ratios=ratios)
    return [grid[column] for column in range(len(ratios))]


def _paint(problem: Problem, blocks: np.ndarray, pus: Pus, by_node: bool) -> Paint:
    graph, nodes = problem.graph, pus.nodes
    if not by_node or nodes.unit != "node":
        stars = {pu: f"★{pu}" for pu in np.flatnonzero(pus.fast).tolist()}
        return Paint(block_colours(graph, blocks, problem.machine.speed), np.arange(problem.k), stars)
    hosts = dict(zip(nodes.of.tolist(), problem.machine.hosts, strict=True))
    labels = {node: host or f"node {node}" for node, host in hosts.items()}
    return Paint(node_colours(graph, blocks, nodes.of, pus.fast), nodes.of, labels)


def _reserve(problem: Problem, metrics: Metrics) -> np.ndarray:
    """The metrics may be for a workload that the problem does not know."""
    if problem.machine.memory_kind == "relative":
        return np.where(metrics.memory > 0, parse_reserve(problem.workload.reserve)[0], 0.0) * (
            not parse_reserve(problem.workload.reserve)[1]
        )
    return np.subtract(
        problem.machine.memory, metrics.memory, np.zeros(problem.k), where=np.isfinite(metrics.memory)
    )


def _facts(metrics: Metrics) -> str:
    facts = [
        f"{metrics.vertices:,} vertices on {metrics.k:,} PUs",
        f"cut {metrics.cut:,.0f}" if metrics.kind == "graph" else f"volume {metrics.total_comm_volume:,}",
        f"makespan {metrics.makespan_ratio:.3f} of the optimum",
    ]
    return " · ".join(
        facts + [f"step {format_seconds(metrics.step_seconds or 0)}"] * bool(metrics.step_seconds)
    )
