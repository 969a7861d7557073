"""Brings rows that are spread over ranks together on rank 0, for what cannot run distributed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetpart_core.distributed.failing import on_first_rank, together
from hetpart_core.distributed.messages import ExchangePlan, shifting
from hetpart_core.model.graph import Graph, with_nets
from hetpart_core.model.nets import make_nets
from hetpart_core.model.rows import Rows


def to_first_rank(comm: Any, rows: Rows) -> ExchangePlan:
    """Returns the plan that sends all rows to rank 0. Its `reply` takes their blocks back."""
    return shifting(comm, rows.bounds, np.append(0, np.full(comm.size, rows.bounds[-1])))


def gathered(plan: ExchangePlan, rows: Rows) -> Graph | None:
    """Returns the whole graph with its constraints on rank 0, and None on the other ranks."""
    comm, whole = plan.comm, plan.send_rows(rows)
    given: dict[str, Any] = {
        name: plan.send(own) for name in ("together", "fixed") if (own := getattr(rows, name)) is not None
    }
    given |= {"edge_weights": whole.edge_weights, "coords": whole.coords, "phases": whole.phases}
    given["work"] = whole.work if whole.phases is None else None
    given["size"] = None if whole.size is whole.work else whole.size
    with together(comm):
        graph = None if comm.rank else Graph.from_csr(whole.indptr, whole.indices, dofs=rows.dofs, **given)
        if graph and (nets := whole.nets):
            graph = with_nets(graph, make_nets(nets.indptr, nets.indices, nets.count, nets.kind))
    return graph


def decided_on_first_rank(
    comm: Any, rows: Rows, decide: Callable[..., np.ndarray], *values: np.ndarray
) -> np.ndarray:
    """Returns this rank's part of the blocks that `decide(graph, *values)` finds for all rows on rank 0."""
    plan = to_first_rank(comm, rows)
    graph, arrived, blocks = gathered(plan, rows), list(map(plan.send, values)), np.empty(0, np.int32)
    with on_first_rank(comm) as first:
        if first:
            blocks = decide(graph, *arrived).astype(np.int32, copy=False)
    return plan.reply(blocks)
