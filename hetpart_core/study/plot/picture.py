"""Lays out the picture of a partition: the mesh or the matrix beside the loads."""

import os
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from matplotlib.figure import Figure

from hetpart_core.errors import InputError
from hetpart_core.io.atomic import check_writable, write_whole
from hetpart_core.io.overwriting import guarding_inputs
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.blocks import checked_blocks
from hetpart_core.model.borders import Borders
from hetpart_core.model.graph import Graph
from hetpart_core.model.keywords import outside, takes_options
from hetpart_core.model.machine import Machine
from hetpart_core.model.metrics import Metrics, measure
from hetpart_core.model.nets import has_free_owners, make_nets
from hetpart_core.model.options import EvaluateOptions, GraphOptions
from hetpart_core.pipeline.local import as_problem, make_graph
from hetpart_core.study.plot.colours import block_colours, fast_pus
from hetpart_core.study.plot.loads import draw_loads, draw_memory
from hetpart_core.study.plot.matrix import draw_matrix
from hetpart_core.study.plot.mesh import draw_mesh, set_scene
from hetpart_core.study.plot.saving import FORMATS, figure_bytes
from hetpart_core.workloads import settings_of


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
    **keywords: Unpack[EvaluateOptions],
) -> None:
    """Draw a partition, with the load and the memory of each PU, as `hetpart plot` does.

    Args:
        graph, machine: As for `partition`.
        blocks: The PU of each vertex.
        path: The PNG, SVG or PDF to write.
        title: The picture's title.
        metrics: The partition's own, which are otherwise computed.
        **keywords: The `EvaluateOptions`, such as `coords`, `phases` and `bytes_per_vertex`.

    Raises:
        InputError: The blocks do not match, or the file cannot be written.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> hp.plot_partition(graph, np.arange(100) // 50, hp.Machine([1, 1]), "halves.png")
    """
    kind, machine = picture_format(path), read_machine(machine)
    graph = make_graph(graph, vars(settings_of(keywords)))
    blocks = checked_blocks(blocks, graph.n, machine.k)
    owners = blocks
    if metrics is None or has_free_owners(graph):
        problem = as_problem(graph, machine, settings_of(outside(GraphOptions, keywords)))
        owners = Borders(problem, problem.graph).owners(blocks)
    if metrics is None:
        metrics = measure(problem, blocks, owners)
    elif (metrics.vertices, metrics.k) != (graph.n, machine.k):
        raise InputError("the metrics are those of another graph or machine")
    write_whole(path, figure_bytes(partition_figure(graph, blocks, machine, metrics, title, owners), kind))


def picture_format(path: str | os.PathLike[str]) -> str:
    """Return the format of a picture, or raise an InputError if it cannot be written there."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: the name of a picture must end in .png, .svg or .pdf")
    check_writable(path)
    return kind


def partition_figure(
    graph: Graph,
    blocks: np.ndarray,
    machine: Machine,
    metrics: Metrics,
    title: str = "",
    owners: np.ndarray | None = None,
) -> Figure:
    scene = None if graph.coords is None else set_scene(graph, blocks, machine.speed)
    boxes = scene.boxes if scene else []
    charts = [draw_loads] if np.isinf(metrics.memory).all() else [draw_loads, draw_memory]
    panels = len(boxes) + (scene is None or metrics.kind in ("square", "hypergraph"))
    figure = Figure(figsize=(5.6 * panels + 5.2, 6), layout="constrained")
    grid = figure.add_gridspec(len(charts), panels + 1, width_ratios=[1.25] * panels + [1])
    if panels > len(boxes):
        nets = graph.nets or make_nets(graph.indptr, graph.indices, graph.n, "square")
        colours = scene.colours if scene else block_colours(graph, blocks, machine.speed)
        draw_matrix(
            figure.add_subplot(grid[:, -2]), nets, blocks, blocks if owners is None else owners, colours
        )
    for column, box in enumerate(boxes):
        assert scene is not None
        axes = figure.add_subplot(grid[:, column])
        draw_mesh(axes, scene, box)
        if column:
            axes.set_title("Where most vertices lie", fontsize=10)
    for row, draw in enumerate(charts):
        draw(figure.add_subplot(grid[row, -1]), metrics, fast_pus(machine.speed))
    cost = f"cut {metrics.cut:,.0f}" if metrics.kind == "graph" else f"volume {metrics.total_comm_volume:,}"
    facts = (
        f"{metrics.vertices:,} vertices on {metrics.k:,} PUs · {cost} · "
        f"makespan {metrics.makespan_ratio:.3f} of the optimum"
    )
    figure.suptitle(f"{title}\n{facts}".strip(), fontsize=11, parse_math=False)
    return figure
