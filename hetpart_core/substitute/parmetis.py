"""The routines of ParMETIS. Each is collective, answers a call, and returns what it has done in words."""

from typing import Any

import numpy as np

from hetpart_core.distributed.failing import together
from hetpart_core.distributed.intake import make_rows, with_phases
from hetpart_core.distributed.messages import total
from hetpart_core.errors import InputError
from hetpart_core.kernels.arrays import offsets
from hetpart_core.model.arrays import checked_weights
from hetpart_core.model.constraints import MAX_PHASES
from hetpart_core.model.machine import MAX_PUS
from hetpart_core.model.metrics import Metrics
from hetpart_core.model.rows import Rows
from hetpart_core.model.units import counted
from hetpart_core.pipeline.local import load_chain
from hetpart_core.pipeline.solvers import partition_held
from hetpart_core.substitute.arguments import Arguments
from hetpart_core.substitute.clock import is_clocked, note_answer
from hetpart_core.substitute.demands import Terms, User, terms_of, weights_of

EDGE_WEIGHTS, VERTEX_WEIGHTS = 1, 2  # the bits of wgtflag
UNCOUPLED = 2  # the option by which a vertex's old part is not its rank
USUAL_EPS = 0.05
# The ratio of communication to redistribution that is a migration cost of 1, and the ratio in mere refining.
USUAL_ITR, REFINING_ITR = 100.0, 1000.0

Sets = tuple[np.ndarray, np.ndarray]


def part_graph(call: Arguments, user: User, comm: Any, improves: bool = False) -> str:
    """Partition a graph or the dual of a mesh, or else improve the parts that its vertices are in."""
    first, bounds, graph = _graph(call, comm)
    n = len(graph[0]) - 1
    with together(comm):
        flags, k = call.number("wgtflag", 0, 3), call.number("nparts", 1, MAX_PUS)
        constraints = call.number("ncon", 1, MAX_PHASES)
        name = "elmwgt" if "elmwgt" in call.names else "vwgt"
        weights = weights_of(call, name, n, constraints) if flags & VERTEX_WEIGHTS else {}
        weighted = flags & EDGE_WEIGHTS and "adjwgt" in call.names
        edge_weights = call.indices("adjwgt", len(graph[1])) if weighted else None
        stated = "options" in call and call.indices("options", 1)[0] != 0
        options = call.indices("options", 4 if improves else 3).tolist() if stated else []
        asked: dict[str, Any] = {"seed": options[2] % 2**31 if options else None}
        old = _old(call, comm, n, k, first, options[3:] == [UNCOUPLED]) if improves else None
        if improves:
            itr = call.reals("itr", 1)[0] if "itr" in call.names else REFINING_ITR
            asked |= {"partitioner": "adapt", "migration_cost": USUAL_ITR / float(np.clip(itr, 1e-6, 1e6))}
        coords = _coords(call, n) if "xyz" in call.names else None
    terms = _agreed(comm, call, user, k, constraints, **asked)
    if bounds[-1] == 0:
        call.put("edgecut", 0)
        return "there is nothing to split"
    rows = make_rows(
        comm, graph, edge_weights=edge_weights, coords=coords, work=weights.get("work"), symmetric=True
    )
    metrics = _answer(call, comm, with_phases(comm, rows, weights.get("phases")), terms, first, old)
    call.put("edgecut", int(metrics.cut))
    return _on(
        comm, terms.told(metrics.vertices, int(metrics.cut), "cell" if "eptr" in call.names else "vertex")
    )


def part_points(call: Arguments, user: User, comm: Any) -> str:
    """Give each rank a part of some points, which have no edges."""
    bounds = _bounds(call, comm, "vtxdist", None)
    with together(comm):
        coords = _coords(call, n := int(np.diff(bounds)[comm.rank]))
    terms = _agreed(comm, call, user, comm.size, 1, partitioner="geoKM")
    if bounds[-1] == 0:
        return "there is nothing to split"
    rows = make_rows(comm, (np.zeros(n + 1, int), np.empty(0, int)), coords=coords)
    return _on(comm, terms.told(_answer(call, comm, rows, terms, 0).vertices, None, "point"))


def mesh_to_dual(call: Arguments, user: User, comm: Any) -> str:
    first, bounds, (indptr, indices) = _graph(call, comm)
    with together(comm):
        call.give("xadj", indptr + first)
        call.give("adjncy", indices + first)
    edges = counted(int(total(comm, len(indices))) // 2, "edge")
    return _on(comm, f"joined {counted(int(bounds[-1]), 'cell')} by {edges}")


def _bounds(call: Arguments, comm: Any, name: str, first: int | None) -> np.ndarray:
    with together(comm):
        bounds = call.indices(name, comm.size + 1).astype(np.int64)
        bounds -= bounds[0] if first is None else first
        if bounds[0] or (np.diff(bounds) < 0).any():
            bits = call.widths.index_bits
            raise InputError(f"{name}, read as indices of {bits} bits, does not rise from {first or 0}")
    if not np.array_equal(offsets(comm.allgather(np.diff(bounds)[comm.rank])), bounds):
        raise InputError(f"the ranks do not agree on {name}")
    return bounds


def _graph(call: Arguments, comm: Any) -> tuple[int, np.ndarray, Sets]:
    """Return the first number, each rank's first vertex, and this rank's rows."""
    is_mesh = "eptr" in call.names
    with together(comm):
        first = call.number("numflag", 0, 1)
    bounds = _bounds(call, comm, "elmdist" if is_mesh else "vtxdist", first)
    with together(comm):
        n = int(np.diff(bounds)[comm.rank])
        rows = call.rows("eptr", "eind", n, first) if is_mesh else call.rows("xadj", "adjncy", n, first)
        common = call.number("ncommonnodes", 1) if is_mesh else 0
        if is_mesh and rows[1].min(initial=0) < 0:
            raise InputError(f"eind has the point {rows[1].min() + first}, but they count from {first}")
    if not is_mesh:
        return first, bounds, rows
    from hetpart_core.substitute.meshes import dual_on_ranks

    return first, bounds, dual_on_ranks(comm, bounds, rows, common)


def _coords(call: Arguments, n: int) -> np.ndarray:
    dimensions = call.number("ndims", 1, 3)
    return call.reals("xyz", n * dimensions).reshape(n, dimensions)


def _old(call: Arguments, comm: Any, n: int, k: int, first: int, uncoupled: bool) -> Sets:
    """Return the part that each vertex is in, or -1 if that is gone, and what moving it costs."""
    parts = call.indices("part", n) - first if uncoupled or k != comm.size else np.full(n, comm.rank)
    if parts.min(initial=0) < 0:
        raise InputError(f"part has the old part {parts.min() + first}, but they count from {first}")
    sizes = checked_weights(call.indices("vsize", n), n, "vsize", "vertex") if "vsize" in call else np.ones(n)
    return np.where(parts < k, parts, -1).astype(np.int32), sizes


def _agreed(comm: Any, call: Arguments, user: User, k: int, constraints: int, **asked: Any) -> Terms:
    """Return rank 0's terms. Callers often give each rank a seed of its own."""
    with together(comm):
        machine, settings, whose = terms_of(call, user, k, constraints, USUAL_EPS, **asked)
    if len(set(comm.allgather((k, constraints)))) > 1:
        raise InputError("the ranks do not agree on nparts and ncon")
    machine, state = comm.bcast((machine, vars(settings)))
    vars(settings).update(state)
    return Terms(machine, settings, whose)


def _answer(
    call: Arguments, comm: Any, rows: Rows, terms: Terms, first: int, old: Sets | None = None
) -> Metrics:
    with together(comm):
        chain = load_chain(terms.settings)[0]
    obstacle = f"{chain.name} needs an MPI of its own" if chain.uses_mpi else None
    if comm.size == 1:  # one process finds better blocks, and sooner
        obstacle = "there is one rank"
    blocks, metrics = partition_held(comm, rows, terms.machine, terms.settings, old, obstacle)
    with together(comm):
        call.put("part", blocks + first)
    if comm.bcast(is_clocked()):
        vertices = total(comm, np.bincount(blocks, minlength=metrics.k))
        if comm.rank == 0:
            note_answer(metrics, vertices)
    return metrics


def _on(comm: Any, deed: str) -> str:
    return f"on {counted(comm.size, 'rank')}, {deed}"
