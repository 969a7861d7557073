"""Turns the objects that callers already have into a Graph."""

import sys
from typing import Any

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.kernels.threads import reading_on
from hetpart_core.model.arrays import checked_weights
from hetpart_core.model.graph import Graph, matrix_rows, with_nets
from hetpart_core.model.nets import check_pattern, entries_of, is_hypergraph, make_nets

NONZEROS = "nonzeros"


def as_graph(
    source: Any,
    *,
    threads: int | None = None,
    nodal: bool = False,
    shared_points: bool = False,
    columns: bool = False,
    hypergraph: bool = False,
    symmetric: bool = False,
    edge_weights: Any = False,
    **data: Any,
) -> Graph:
    """Return the Graph of a SciPy matrix, a NetworkX graph or a mesh. The keywords are `GraphOptions`."""
    mesh = as_mesh(source)
    if (nodal or shared_points) and mesh is None:
        raise InputError(
            f"only a mesh has {'a nodal graph' if nodal else 'points to share'}, and this is none"
        )
    if nodal and shared_points:
        raise InputError("shared points follow a partition of the cells, so it cannot be nodal too")
    if mesh is not None and (columns or hypergraph or symmetric):
        raise InputError("columns, hypergraph and symmetric are for matrices; a mesh can share its points")
    if np.ndim(edge_weights) and (mesh is not None or not hasattr(source, "tocsr")):
        raise InputError("only a matrix takes an array of edge weights; give them to Graph.from_csr()")
    given_rows = None
    with reading_on(threads):
        if mesh is not None:
            from hetpart_core.io.meshes.graphs import dual_graph, nodal_graph, point_nets

            graph = nodal_graph(mesh, threads) if nodal else dual_graph(mesh, threads)
            graph = with_nets(graph, point_nets(mesh)) if shared_points else graph
        elif isinstance(source, Graph) or _is_a(source, "networkx", "Graph"):
            graph = source if isinstance(source, Graph) else _from_networkx(source, threads)
            graph = _recast(graph, columns, hypergraph)
        else:
            weights = bool(edge_weights) if np.isscalar(edge_weights) else edge_weights
            matrix, weights = _transposed(source, weights) if columns else (source, weights)
            graph = Graph.from_matrix(matrix, hypergraph=hypergraph, edge_weights=weights)
            given_rows = matrix
    check_pattern(hypergraph, symmetric, graph.nets)
    graph = with_nets(graph, None) if symmetric else graph

    def weigh(name: Any) -> Any:
        if not isinstance(name, str):
            return name
        if name.lower() == NONZEROS:
            if given_rows is not None:
                return np.diff(given_rows.tocsr().indptr)
            return entries_of(graph) + (not is_hypergraph(graph))
        if mesh is None:
            raise InputError(f"only a mesh has fields such as {name!r}; weigh by '{NONZEROS}' instead")
        return mesh.weights(name, nodal)

    if all(value is None for value in data.values()):
        return graph
    with reading_on(threads):
        return graph.replace(**data | {name: weigh(data.get(name)) for name in ("work", "size")})


def _transposed(matrix: Any, edge_weights: Any) -> tuple[Any, Any]:
    """Return the transposed matrix and its edge weights, in the order of its rows."""
    import scipy.sparse as sp

    indptr, indices, weights = matrix_rows(matrix, edge_weights, square=False)
    places = sp.csr_array((np.arange(len(indices)), indices, indptr), matrix.shape).T.tocsr()
    if weights is None:
        return places, None
    return places, checked_weights(weights, len(indices), "the edge weight", "entry")[places.data]


def _recast(graph: Graph, columns: bool, hypergraph: bool) -> Graph:
    """Return the graph by its columns, or as a hypergraph. Nets that become vertices keep their weights."""
    nets = graph.nets
    if columns and nets is not None and nets.kind == "square":
        graph = with_nets(graph, make_nets(*nets.pins, nets.count, "square"))
    elif columns and nets is not None:
        return Graph.from_matrix(
            nets.to_scipy().T, hypergraph=True, net_weights=graph.work, work=nets.weights
        )
    if not hypergraph or is_hypergraph(graph):
        return graph
    nets = graph.nets or make_nets(graph.indptr, graph.indices, graph.n, "square")
    data = {name: getattr(graph, name) for name in ("coords", "together", "fixed", "dofs")}
    own = Graph.from_matrix(nets.to_scipy(), hypergraph=True, **data)
    own = own.replace(work=graph.work) if graph.phases is None else own.replace(phases=graph.phases)
    return own if graph.size is graph.work else own.replace(size=graph.size)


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
