"""Brings rows that are spread over ranks together on rank 0, for what cannot run distributed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hetpart_core.distributed.failing import together
from hetpart_core.distributed.intake import is_given
from hetpart_core.distributed.messages import ExchangePlan, shifting
from hetpart_core.distributed.migration import alike
from hetpart_core.errors import InputError
from hetpart_core.model.graph import Graph, with_nets
from hetpart_core.model.nets import make_nets
from hetpart_core.model.rows import Rows


def to_first_rank(comm: Any, rows: Rows) -> ExchangePlan:
    """Returns the plan that sends all rows to rank 0. Its `reply` takes their blocks back."""
    return shifting(comm, rows.bounds, np.append(0, np.full(comm.size, rows.bounds[-1])))


def gathered(plan: ExchangePlan, rows: Rows, demands: Mapping[str, Any]) -> Graph | None:
    """Returns the whole graph with the constraints in `demands` on rank 0, and None on the other ranks."""
    comm = plan.comm
    given: dict[str, Any] = {}
    for name, values in demands.items():
        if is_given(comm, values, rows.n, name):
            with together(comm):
                array = np.asarray([] if values is None else values)
                if array.shape[:1] != (rows.n,) or array.dtype.kind not in "iuf":
                    raise InputError(f"rank {comm.rank}: {name} needs numbers for each of {rows.n:,} rows")
            given[name] = plan.send(alike(comm, [array])[0])
    whole = plan.send_rows(rows)
    given |= {"edge_weights": whole.edge_weights, "coords": whole.coords}
    given["work"] = None if "phases" in given else whole.work
    given["size"] = None if whole.size is whole.work else whole.size
    with together(comm):
        graph = None if comm.rank else Graph.from_csr(whole.indptr, whole.indices, **given)
        if graph and (nets := whole.nets):
            graph = with_nets(graph, make_nets(nets.indptr, nets.indices, nets.count, nets.kind))
    return graph
