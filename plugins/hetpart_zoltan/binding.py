"""Zoltan's methods as a collective function over a communicator and each rank's rows."""

import ctypes
from ctypes import CFUNCTYPE, byref, c_int, c_void_p
from functools import partial
from typing import Any

import numpy as np

from hetpart_core import DistributedProblem, Nets, Problem
from hetpart_core.toolkit import Parts, Rows, c_communicator, check_countable, own_time, pointer, unit_coords
from hetpart_zoltan.library import load

OK, WARN = 0, 1  # a warning says that the tolerance was missed, which repair sees to
HYPERGRAPH = "HYPERGRAPH"
COMPRESSED_VERTEX = 2  # the format in which each vertex lists its nets
LARGEST_NET = 1000  # PHG leaves out larger ones, as its matching takes the square of their pins

_Count = CFUNCTYPE(c_int, c_void_p, c_void_p)
_ListObjects = CFUNCTYPE(None, c_void_p, c_int, c_int, c_void_p, c_void_p, c_int, c_void_p, c_void_p)
_ListCoords = CFUNCTYPE(None, c_void_p, c_int, c_int, c_int, c_void_p, c_void_p, c_int, c_void_p, c_void_p)
_CountPins = CFUNCTYPE(None, *[c_void_p] * 5)
_ListPins = CFUNCTYPE(None, c_void_p, *[c_int] * 4, *[c_void_p] * 4)
_CountWeights = CFUNCTYPE(None, *[c_void_p] * 3)


def partition(
    problem: Problem | DistributedProblem, parts: Parts, comm: Any, rows: Rows, method: str
) -> np.ndarray:
    """The part of each of this rank's vertices. `method` is RCB, RIB, HSFC or HYPERGRAPH."""
    library = load()
    handle = c_communicator(comm, library, "Zoltan")
    identifier = np.dtype(f"u{library.Zoltan_get_global_id_type(byref(ctypes.c_char_p()))}")
    check_countable(int(rows.bounds[-1]), 0, np.int32)
    weights = _weights(comm, rows)
    queries = _vertex_queries(int(rows.bounds[comm.rank]), rows.n, weights, identifier)
    settings = {
        "DEBUG_LEVEL": 0,
        "LB_METHOD": method,
        "NUM_GLOBAL_PARTS": parts.k,
        "IMBALANCE_TOL": 1 + min(problem.eps, 1000),
        "OBJ_WEIGHT_DIM": int(weights is not None),
        "RETURN_LISTS": "PARTS",  # every vertex, not only those that change rank
        "REMAP": 0,  # renumbering the parts would give them to the wrong PUs
    }
    if method == HYPERGRAPH:
        nets = rows.nets or _column_nets(rows, comm.rank)
        check_countable(nets.count, len(nets.indices), np.int32)
        queries |= _net_queries(int(rows.bounds[comm.rank]), nets, identifier)
        by_cut = problem.objective == "cut" and nets.kind == "hypergraph"
        settings |= {
            "HYPERGRAPH_PACKAGE": "PHG",
            "LB_APPROACH": "PARTITION",
            "PHG_CUT_OBJECTIVE": "HYPEREDGES" if by_cut else "CONNECTIVITY",
            "PHG_EDGE_SIZE_THRESHOLD": min(LARGEST_NET / int(rows.bounds[-1]), 1.0),
            "EDGE_WEIGHT_DIM": int(nets.weights is not None),
            "SEED": problem.seed % 2**31,
        }
    else:
        queries |= _point_queries(unit_coords(comm, rows), identifier)
    _call(library, "Initialize", 0, None, byref(ctypes.c_float()))
    library.Zoltan_Create.restype = c_void_p
    zoltan = c_void_p(library.Zoltan_Create(handle))
    if not zoltan:
        raise MemoryError("Zoltan_Create failed")
    try:
        for name, value in settings.items():
            _call(library, "Set_Param", zoltan, name.encode(), str(value).encode())
        for name, query in queries.items():
            _call(library, f"Set_{name}_Fn", zoltan, query, None)
        sizes = (
            np.arange(parts.k, dtype=np.intc),
            np.zeros(parts.k, np.intc),
            parts.shares.astype(np.float32),
        )
        _call(library, "LB_Set_Part_Sizes", zoltan, 1, parts.k, *map(pointer, sizes))
        comm.Barrier()
        return _balance(library, zoltan, rows.n, identifier)
    finally:
        library.Zoltan_Destroy(byref(zoltan))


def _weights(comm: Any, rows: Rows) -> np.ndarray | None:
    """Zoltan takes float32, so the heaviest vertex weighs 1. None if all weigh the same."""
    heaviest = max(comm.allgather(rows.work.max(initial=0)))
    return rows.work / heaviest if comm.allreduce(int((rows.work != heaviest).any())) else None


def _column_nets(rows: Rows, rank: int) -> Nets:
    """The nets of a graph, in which each vertex reads its neighbours and itself."""
    own = np.arange(rows.bounds[rank], rows.bounds[rank + 1])
    indices = np.insert(rows.indices, rows.indptr[:-1], own)
    return Nets(rows.indptr + np.arange(rows.n + 1), indices, int(rows.bounds[-1]), "square")


def _vertex_queries(first: int, n: int, weights: np.ndarray | None, identifier: np.dtype) -> dict[str, Any]:
    """The callbacks through which Zoltan asks for the vertices."""

    def list_objects(*arguments: Any) -> None:
        *_, global_ids, local_ids, _, weights_out, status = arguments
        _view(global_ids, identifier, n)[:] = np.arange(first, first + n)
        _view(local_ids, identifier, n)[:] = np.arange(n)
        if weights is not None:
            _view(weights_out, np.float32, n)[:] = weights
        _answer(status, OK)

    return {"Num_Obj": _Count(lambda _, status: _answer(status, n)), "Obj_List": _ListObjects(list_objects)}


def _point_queries(coords: np.ndarray, identifier: np.dtype) -> dict[str, Any]:
    dimensions = coords.shape[1]

    def list_coords(*arguments: Any) -> None:
        *_, count, _, local_ids, _, coords_out, status = arguments
        out = _view(coords_out, np.float64, count * dimensions).reshape(count, dimensions)
        coords.take(_view(local_ids, identifier, count).astype(np.intp), axis=0, out=out, mode="clip")
        _answer(status, OK)

    return {
        "Num_Geom": _Count(lambda _, status: _answer(status, dimensions)),
        "Geom_Multi": _ListCoords(list_coords),
    }


def _net_queries(first: int, nets: Nets, identifier: np.dtype) -> dict[str, Any]:
    """Each rank tells the nets of its vertices, and their weights."""
    n, pins = len(nets.indptr) - 1, len(nets.indices)

    def tell(*arguments: Any, values: tuple[int, ...]) -> None:
        for address, value in zip(arguments[1:], (*values, OK), strict=True):
            c_int.from_address(address).value = value

    def list_pins(*arguments: Any) -> None:
        *_, vertex_ids, starts, net_ids, status = arguments
        _view(vertex_ids, identifier, n)[:] = np.arange(first, first + n)
        _view(starts, np.intc, n)[:], _view(net_ids, identifier, pins)[:] = nets.indptr[:-1], nets.indices
        _answer(status, OK)

    queries = {
        "HG_Size_CS": _CountPins(partial(tell, values=(n, pins, COMPRESSED_VERTEX))),
        "HG_CS": _ListPins(list_pins),
    }
    if (weights := nets.weights) is None:
        return queries
    read = np.unique(nets.indices)

    def list_weights(*arguments: Any) -> None:
        *_, net_ids, _, weights_out, status = arguments
        _view(net_ids, identifier, len(read))[:], _view(weights_out, np.float32, len(read))[:] = (
            read,
            weights[read],
        )
        _answer(status, OK)

    count = _CountWeights(partial(tell, values=(len(read),)))
    return queries | {"HG_Size_Edge_Wts": count, "HG_Edge_Wts": _ListPins(list_weights)}


def _balance(library: ctypes.CDLL, zoltan: c_void_p, n: int, identifier: np.dtype) -> np.ndarray:
    changed, global_words, local_words, imported, exported = (c_int() for _ in range(5))
    imports, exports = ([c_void_p() for _ in range(4)] for _ in range(2))
    results = (changed, global_words, local_words, imported, *imports, exported, *exports)
    with own_time():
        _call(library, "LB_Partition", zoltan, *map(byref, results))
    _, local_ids, _, new_parts = exports
    parts = np.full(n, -1, np.int32)
    parts[_view(local_ids.value, identifier, exported.value)] = _view(
        new_parts.value, np.intc, exported.value
    )
    for lists in (imports, exports):
        library.Zoltan_LB_Free_Part(*map(byref, lists))
    return parts


def _view(address: Any, dtype: Any, count: int) -> np.ndarray:
    if count <= 0:
        return np.empty(0, dtype)
    return np.frombuffer((ctypes.c_char * (count * np.dtype(dtype).itemsize)).from_address(address), dtype)


def _answer(status: int, value: int) -> int:
    c_int.from_address(status).value = OK
    return value


def _call(library: ctypes.CDLL, routine: str, *arguments: Any) -> None:
    if (status := library[f"Zoltan_{routine}"](*arguments)) not in (OK, WARN):
        raise RuntimeError(f"Zoltan_{routine} returned {status}")
