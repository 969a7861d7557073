"""Seeded test graphs of every kind that the presets are made for."""

import os
from collections.abc import Callable
from functools import partial
from typing import Unpack

import numpy as np

from hetpart_core.errors import InputError, suggest
from hetpart_core.io.graph_output import check_graph_output, write_graph
from hetpart_core.model.checks import check_count
from hetpart_core.model.graph import MAX_VERTICES, Graph
from hetpart_core.model.keywords import takes_options
from hetpart_core.model.options import SeedOptions, Settings
from hetpart_core.progress import stage
from hetpart_core.study.generate import meshes, networks
from hetpart_core.study.generate.sketch import Sketch


@takes_options()
def generate_graph(
    kind: str, vertices: int, *, output: str | os.PathLike[str] | None = None, **keywords: Unpack[SeedOptions]
) -> Graph:
    """Make a test graph, as `hetpart generate` does. The same seed gives the same graph.

    Args:
        kind: A kind that `hetpart generate --help` lists, such as "rdg2d", "stiffness" or "social".
        vertices: About how many it gets.
        output: A METIS file to save it in, with any coordinates beside it.
        **keywords: The random `seed`.

    Returns:
        The `Graph`.

    Raises:
        InputError: The kind is unknown, or the output cannot be written.

    Example:
        >>> hp.generate_graph("grid2d", 100).m
        180
    """
    check_request(kind, vertices)
    seed = Settings(**keywords).seed
    if output is not None:
        check_graph_output(output)
    stage(f"Generating {kind} with {vertices:,} vertices")
    try:
        graph = KINDS[kind.lower()](vertices, np.random.default_rng(seed)).graph()
    except MemoryError:
        raise InputError(f"{vertices:,} vertices are more than this computer's memory holds") from None
    if output is not None:
        stage(f"Writing {output}")
        write_graph(output, graph)
    return graph


def check_request(kind: str, vertices: int) -> None:
    if kind.lower() not in KINDS:
        raise InputError(f"unknown kind of graph '{kind}'; {suggest(kind, KINDS)}")
    check_count("the number of vertices", vertices, 1, MAX_VERTICES)


KINDS: dict[str, Callable[[int, np.random.Generator], Sketch]] = {
    "rgg2d": partial(meshes.random_geometric, 2),
    "rgg3d": partial(meshes.random_geometric, 3),
    "rdg2d": partial(meshes.delaunay, 2),
    "rdg3d": partial(meshes.delaunay, 3),
    "grid2d": partial(meshes.grid, 2),
    "grid3d": partial(meshes.grid, 3),
    "adaptive2d": meshes.adaptive,
    "stencil27": meshes.stencil27,
    "tetrahedra": meshes.tetrahedra,
    "stiffness": meshes.stiffness,
    "porous": meshes.porous,
    "ocean": meshes.ocean,
    "reservoir": meshes.reservoir,
    "roads": networks.roads,
    "circuit": networks.circuit,
    "social": networks.social,
    "web": networks.web,
}
