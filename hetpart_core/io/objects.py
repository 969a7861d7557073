"""Turns the objects that callers already have into a Graph."""

import sys
from typing import Any

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.kernels.threads import reading_on
from hetpart_core.model.graph import Graph, matrix_rows

NONZEROS = "nonzeros"


def as_graph(
    source: Any, *, threads: int | None = None, nodal: bool = False, edge_weights: Any = False, **data: Any
) -> Graph:
    """Return the Graph of a SciPy matrix, a NetworkX graph or a mesh. The keywords are `GraphOptions`."""
    mesh = as_mesh(source)
    if nodal and mesh is None:
        raise InputError("only a mesh has a nodal graph, and this is none")
    if np.ndim(edge_weights) and (mesh is not None or not hasattr(source, "tocsr")):
        raise InputError("only a matrix takes an array of edge weights; give them to Graph.from_csr()")
    given_rows = None
    if mesh is not None:
        from hetpart_core.io.meshes.graphs import dual_graph, nodal_graph

        graph = nodal_graph(mesh, threads) if nodal else dual_graph(mesh, threads)
    elif isinstance(source, Graph):
        graph = source
    elif _is_a(source, "networkx", "Graph"):
        graph = _from_networkx(source, threads)
    else:
        indptr, indices, weights = matrix_rows(
            source, bool(edge_weights) if np.isscalar(edge_weights) else edge_weights
        )
        graph = Graph.from_csr(indptr, indices, edge_weights=weights, threads=threads)
        given_rows = indptr

    def weigh(name: Any) -> Any:
        if not isinstance(name, str):
            return name
        if name.lower() == NONZEROS:
            return np.diff(graph.indptr) + 1 if given_rows is None else np.diff(given_rows)
        if mesh is None:
            raise InputError(f"only a mesh has fields such as {name!r}; weigh by '{NONZEROS}' instead")
        return mesh.weights(name, nodal)

    if all(value is None for value in data.values()):
        return graph
    with reading_on(threads):
        return graph.replace(**data | {name: weigh(data.get(name)) for name in ("work", "size")})


def as_mesh(source: Any) -> Mesh | None:
    if _is_a(source, "meshio", "Mesh"):
        from hetpart_core.io.meshes.exchange import from_meshio

        return from_meshio(source)
    return source if isinstance(source, Mesh) else None


def _is_a(source: Any, module: str, name: str) -> bool:
    """Whoever has an object of a library has imported it, so we need not."""
    return isinstance(source, getattr(sys.modules.get(module), name, ()))


def _from_networkx(network: Any, threads: int | None) -> Graph:
    """Vertices are in the order of `network.nodes`. Parallel edges add up."""
    if not len(network):
        raise InputError("the graph has no vertices")

    def attribute(name: str) -> list[Any] | None:
        values = [value for _, value in network.nodes(data=name)]
        lacking = [node for node, value in zip(network, values, strict=True) if value is None]
        if 0 < len(lacking) < len(values):
            raise InputError(f"node {lacking[0]!r} lacks the attribute '{name}' that other nodes have")
        return None if lacking else values

    try:
        matrix = sys.modules["networkx"].to_scipy_sparse_array(network, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("the edges' attribute 'weight' must be a real number") from None
    return Graph.from_csr(
        matrix.indptr,
        matrix.indices,
        edge_weights=matrix.data,
        work=attribute("work") or attribute("weight"),
        size=attribute("size"),
        coords=attribute("pos"),
        threads=threads,
    )
