"""Registers METIS, called through pymetis."""

import numpy as np

from hetpart_core import Option, Partitioner, Problem, hookimpl
from hetpart_core.plugin.integers import check_countable, scaled, shares
from hetpart_core.plugin.requirements import missing_package
from hetpart_core.plugin.timing import own_time


def metis(problem: Problem, objective: str) -> np.ndarray:
    import pymetis

    graph, active = problem.graph, problem.active
    if len(active) == 1:
        return np.full(graph.n, active[0])
    index = pymetis.zero_copy_dtype()
    check_countable(graph.n, len(graph.indices), index)
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    work = scaled(graph.work, index).values
    edge_weights = None if graph.edge_weights is None else scaled(graph.edge_weights, index, least=1).values
    options = pymetis.Options(
        seed=problem.seed,
        ufactor=int(np.clip(round(1000 * problem.eps), 1, 10**6)),
        objtype=pymetis.ObjType.VOL if objective == "volume" else pymetis.ObjType.CUT,
    )
    with own_time():
        _, parts = pymetis.part_graph(
            len(active),
            adjacency,
            vweights=work,
            eweights=edge_weights,
            tpwgts=shares(problem).tolist(),
            recursive=False,
            options=options,
        )
    return active[np.asarray(parts)]


@hookimpl
def hetpart_partitioners() -> list[Partitioner]:
    objective = Option(
        "objective",
        str,
        "cut",
        "What to minimise: the cut, or the total communication volume, which ignores edge weights.",
        choices=("cut", "volume"),
    )
    return [
        Partitioner(
            "metis",
            metis,
            "METIS's multilevel k-way partitioning.",
            options=[objective],
            unavailable=lambda: missing_package("pymetis", "pip install pymetis"),
            worker=True,
        )
    ]
