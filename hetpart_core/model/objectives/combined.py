"""An objective as a sum of terms, with one value, gain and update for all of them."""

from collections.abc import Callable
from itertools import compress
from typing import Any, NamedTuple, Union

import numpy as np

from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import Internal, inline, kernel
from hetpart_core.kernels.threads import map_rows
from hetpart_core.kernels.types import Bools, Float64s, Int32s, Int64s
from hetpart_core.model.objectives import TERMS
from hetpart_core.model.objectives.term import Term

ALL_MARKED = np.empty(0, np.bool_)
_Flags: Any = tuple.__class_getitem__((bool,) * len(TERMS))
_Data: Any = tuple.__class_getitem__(tuple(type(term.data) for term in TERMS))


class Objective(NamedTuple):
    """The tuples have an entry for each of `TERMS`."""

    active: _Flags
    data: _Data
    reach: int  # the longest of the active terms

    def terms(self) -> dict[str, Any]:
        """Returns the data of each active term."""
        return {term.name: data for term, on, data in zip(TERMS, self.active, self.data, strict=True) if on}

    def prepared(self, graph: Csr, blocks: np.ndarray, k: int, threads: int) -> "Objective":
        """Returns the objective with the data that gains need. Every move must then call `update`."""
        return self._mapped(lambda term: term.prepare, graph, blocks, k, threads)

    def coarser(self, parent: np.ndarray, member: np.ndarray) -> "Objective":
        """Returns it for a coarser graph, where the cut stands in for terms that look beyond an edge."""
        if self.reach > 1:
            near = {term.name for term in TERMS if term.reach <= 1}
            own = {name: data for name, data in self.terms().items() if name in near}
            return make_objective(cut=None, **own).coarser(parent, member)
        return self._mapped(lambda term: term.coarser, parent, member)

    def _mapped(self, hook: Callable[[Term], Any], *arguments: Any) -> "Objective":
        if not any(map(hook, compress(TERMS, self.active))):
            return self
        own = zip(map(hook, TERMS), self.active, self.data, strict=True)
        return self._replace(
            data=tuple(run(data, *arguments) if on and run else data for run, on, data in own)
        )


def make_objective(**data: Any) -> Objective:
    """Returns the sum of the named terms. Give None for one that needs no data."""
    return Objective(
        tuple(term.name in data for term in TERMS),
        tuple(term.data if data.get(term.name) is None else data[term.name] for term in TERMS),
        max(term.reach for term in TERMS if term.name in data),
    )


def _summed(part: Callable[[Term], Internal | None]) -> Internal:
    """Returns a function for kernels that adds up this part of every active term."""

    def adding(index: int, own: Internal, others: Internal) -> Internal:
        @inline
        def total(objective: Objective, *arguments: Any) -> float:
            added = others(objective, *arguments)
            return added + own(objective.data[index], *arguments) if objective.active[index] else added

        return total

    summed = inline(lambda objective, *arguments: -0.0)  # adding it is free, unlike 0.0
    for index, term in enumerate(TERMS):
        summed = adding(index, own, summed) if (own := part(term)) else summed
    return summed


def _gain_in_edges(term: Term) -> Internal:
    gain, unit = term.gain, term.unit

    @inline
    def scaled(data: Any, graph: Csr, blocks: Any, connectivity: Any, met: int, v: int, target: int) -> float:
        fall = gain(data, graph, blocks, connectivity, met, v, target)
        return fall / max(unit(data, blocks[v], target), 1e-9)

    return scaled


def _update_of(term: Term) -> Internal:
    run = term.update

    @inline
    def updating(data: Any, graph: Csr, blocks: Any, v: int, source: int) -> float:
        run(data, graph, blocks, v, source)
        return 0.0

    return updating


# These take an `Objective`, and then the arguments of a term's own function. Gains are in edge weights.
value = _summed(lambda term: term.value)
gain = _summed(_gain_in_edges)
_own_gain = _summed(lambda term: None if term.reach else term.gain)
update = _summed(_update_of)


@inline
def own_gain(objective: Objective, graph: Csr, blocks: np.ndarray, v: int, target: int) -> float:
    """Returns the gain in the terms of reach 0, which no neighbour can change."""
    return _own_gain(objective, graph, blocks, None, 0, v, target)


class ExactRows(NamedTuple):
    """The edges of a `Graph`."""

    indptr: Int64s
    indices: Int32s
    edge_weights: Float64s  # empty where all are 1


def values_by_block(
    objective: Objective,
    graph: Csr | ExactRows,
    blocks: np.ndarray,
    k: int,
    threads: int = 1,
    marks: np.ndarray = ALL_MARKED,
) -> tuple[np.ndarray, int]:
    """Returns each block's share of the objective, and how many vertices have one.

    Any `marks` must cover the boundary.
    """
    if any(on and not term.reach for term, on in zip(TERMS, objective.active, strict=True)):
        marks = ALL_MARKED

    def add(start: int, stop: int) -> tuple[np.ndarray, int]:
        sums = np.zeros(k)
        return sums, _add_values(objective, graph, blocks, marks, np.full(k, -1), sums, start, stop)

    arcs = len(graph.indices) // (4 if len(marks) else 1)
    sums, counts = zip(*map_rows(add, len(graph.indptr) - 1, arcs, threads), strict=True)
    return sum(sums[1:], sums[0]), sum(counts)


@kernel
def _add_values(
    objective: Objective,
    graph: Union[Csr, ExactRows],  # noqa: UP007  # the compiler reads only this spelling
    blocks: Int32s,
    marks: Bools,
    seen: Int64s,
    sums: Float64s,
    start: int,
    stop: int,
) -> int:
    count = 0
    for v in range(start, stop):
        if not len(marks) or marks[v]:
            share = value(objective, graph, blocks, seen, v)
            sums[blocks[v]] += share
            count += share > 0
    return count
