"""Registers METIS, called through pymetis."""

import numpy as np

from hetpart_core import Option, Partitioner, Problem, hookimpl
from hetpart_core.toolkit import Parts, check_countable, on_parts, own_time, requires, to_integers


@on_parts
def metis(problem: Problem, parts: Parts, objective: str) -> np.ndarray:
    import pymetis

    graph = problem.graph
    index = pymetis.zero_copy_dtype()
    check_countable(graph.n, len(graph.indices), index)
    if objective == "auto":
        stands_in = graph.nets is not None and graph.nets.kind == "hypergraph"  # its weights tell the volume
        objective = "cut" if stands_in else problem.objective
    settings = {
        "seed": problem.seed,
        "ufactor": int(np.clip(round(1000 * problem.eps), 1, 10**6)),
        "objtype": pymetis.ObjType.VOL if objective == "volume" else pymetis.ObjType.CUT,
    }
    if graph.phases is not None:
        from hetpart_metis.constraints import part_with_phases

        return part_with_phases(problem, parts, settings)
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    work, edge_weights = to_integers(graph.work, index), to_integers(graph.edge_weights, index, least=1)
    with own_time():
        _, answer = pymetis.part_graph(
            parts.k,
            adjacency,
            vweights=work,
            eweights=edge_weights,
            tpwgts=parts.shares.tolist(),
            recursive=False,
            options=pymetis.Options(**settings),
        )
    return np.asarray(answer)


@hookimpl
def hetpart_partitioners() -> list[Partitioner]:
    objective = Option(
        "objective",
        str,
        "auto",
        "What to minimise; auto follows the run's objective. The volume ignores edge weights.",
        choices=("auto", "cut", "volume"),
    )
    return [
        Partitioner(
            "metis",
            metis,
            "METIS's multilevel k-way partitioning.",
            options=[objective],
            unavailable=requires("pymetis"),
            worker=True,
            objectives=["cut", "volume"],
        )
    ]
