"""The routines of METIS. Each answers a call, and returns what it has done in words."""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.kernels.threads import reading_on
from hetpart_core.model.borders import Borders
from hetpart_core.model.constraints import MAX_PHASES
from hetpart_core.model.graph import Graph, with_nets
from hetpart_core.model.machine import MAX_PUS
from hetpart_core.model.nets import Nets, make_nets
from hetpart_core.model.problem import make_problem
from hetpart_core.model.result import Result
from hetpart_core.pipeline.local import load_chain, run_chain, thread_count
from hetpart_core.substitute.arguments import Arguments
from hetpart_core.substitute.clock import is_clocked, note_answer
from hetpart_core.substitute.demands import Terms, User, terms_of, weights_of

OBJECTIVE, SEED, CONTIGUOUS, TOLERANCE, NUMBERING = 1, 8, 11, 16, 17  # their places among 5.1.0's options
RECURSIVE, VOLUME = 0, 1  # values of the options at the places 0 and OBJECTIVE


class Options(NamedTuple):
    """An option that is -1 has its default."""

    recursive: bool = False
    volume: bool = False
    seed: int = -1
    contiguous: bool = False
    tolerance: int = -1  # in thousandths
    first: int = 0


def part_graph(call: Arguments, user: User, recursive: bool = False) -> str:
    options, n = _options(call)._replace(recursive=recursive), call.number("nvtxs")
    constraints = call.number("ncon", 1, MAX_PHASES)
    indptr, indices = call.rows("xadj", "adjncy", n, options.first)
    edge_weights = call.indices("adjwgt", len(indices)) if "adjwgt" in call else None
    if not n:
        return _nothing(call)
    terms, result, cut = _partition(call, user, options, (indptr, indices), constraints, edge_weights)
    call.put("part", result.blocks + options.first)
    return terms.told(n, cut)


def part_mesh(call: Arguments, user: User, nodal: bool = False) -> str:
    """The cells follow a partition of the points, or the points one of the cells."""
    from hetpart_core.substitute.meshes import dual_rows, nodal_rows

    options, n, count = _options(call), call.number("ne"), call.number("nn")
    if not n or not count:
        return _nothing(call)
    cells = make_nets(*call.rows("eptr", "eind", n, options.first), count, "mesh")
    if nodal:
        rows, shared = nodal_rows(cells), Nets(*cells.pins, n, "mesh")
    else:
        common = call.number("ncommon", -(2**31))
        rows, shared = dual_rows(cells, common, thread_count(user.keywords.get("threads"))), cells
    terms, result, cut = _partition(call, user, options, rows)
    others = Borders(result.problem, with_nets(result.problem.graph, shared)).owners(result.blocks)
    for name, parts in zip(
        ("npart", "epart") if nodal else ("epart", "npart"), (result.blocks, others), strict=True
    ):
        call.put(name, parts + options.first)
    return terms.told(len(result.blocks), cut, "point" if nodal else "cell")


def _options(call: Arguments) -> Options:
    if "options" not in call:
        return Options()
    moved = int(call.widths.metis_version != "5.1")
    given = call.indices("options", NUMBERING + moved + 1).tolist()
    seed, contiguous, tolerance, first = (
        given[at + moved] for at in (SEED, CONTIGUOUS, TOLERANCE, NUMBERING)
    )
    if not {given[OBJECTIVE], contiguous, first} <= {-1, 0, 1} or tolerance < -1:
        raise InputError(f"the options make no sense for METIS {call.widths.metis_version}: {given}")
    return Options(
        given[0] == RECURSIVE, given[OBJECTIVE] == VOLUME, seed, contiguous == 1, tolerance, max(first, 0)
    )


def _partition(
    call: Arguments,
    user: User,
    options: Options,
    rows: tuple[np.ndarray, np.ndarray],
    constraints: int = 1,
    edge_weights: Any = None,
) -> tuple[Terms, Result, int]:
    """Partition the graph, write the value of the caller's objective, and also return the cut."""
    n, usual = len(rows[0]) - 1, 30 if not options.recursive else 1 if constraints == 1 else 10
    terms = terms_of(
        call,
        user,
        call.number("nparts", 1, MAX_PUS),
        constraints,
        (usual if options.tolerance < 0 else options.tolerance) / 1000,
        seed=None if options.seed == -1 else options.seed % 2**31,
        objective="volume" if options.volume else None,
        connected=options.contiguous,
    )
    weights = weights_of(call, "vwgt", n, constraints) if "vwgt" in call else {}
    settings, threads = terms.settings, thread_count(terms.settings.threads)
    with reading_on(threads):
        graph = Graph.from_csr(*rows, edge_weights=edge_weights, **weights)
    # Some callers pass anything for `vsize`, which counts only in the volume.
    if options.volume and "vsize" in call and ((words := call.indices("vsize", n)) != 1).any():
        graph = with_nets(graph, make_nets(graph.indptr, graph.indices, n, "square", words))
    chain, registry = load_chain(settings)
    problem = make_problem(graph, terms.machine, settings, threads, settings.ranks)
    result = run_chain(chain, problem, registry, settings)
    borders = Borders(result.problem, graph)  # all the metrics would take a third as long again
    cut = int(borders.term(result.blocks, "cut"))
    call.put("objval", int(borders.term(result.blocks, "volume")) if options.volume else cut)
    if is_clocked():
        note_answer(result.metrics, np.bincount(result.blocks, minlength=problem.k))
    return terms, result, cut


def _nothing(call: Arguments) -> str:
    call.put("objval", 0)
    return "there is nothing to split"
