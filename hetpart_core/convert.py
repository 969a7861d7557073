"""Turns the objects that callers already have into a Graph."""

from typing import Any

from hetpart_core.model.graph import Graph, matrix_rows


def as_graph(source: Any, coords: Any = None, threads: int | None = None) -> Graph:
    if isinstance(source, Graph):
        return source if coords is None else source.replace(coords=coords)
    indptr, indices, _ = matrix_rows(source)
    return Graph.from_csr(indptr, indices, coords=coords, threads=threads)
