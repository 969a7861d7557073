"""Registers Scotch."""

import numpy as np

from hetpart_core import Option, Partitioner, Problem, hookimpl
from hetpart_core.toolkit import Parts, on_parts, requires
from hetpart_scotch.binding import STRATEGIES, Scotch, load


@on_parts
def scotch(problem: Problem, parts: Parts, preset: str) -> np.ndarray:
    with Scotch() as library:
        return library.map_onto(problem, library.complete_graph(parts.shares), parts.k, preset)


@hookimpl
def hetpart_partitioners() -> list[Partitioner]:
    return [
        Partitioner(
            "scotch",
            scotch,
            "Scotch's multilevel recursive mapping.",
            options=[Option("preset", str, "default", "What Scotch favours.", choices=tuple(STRATEGIES))],
            unavailable=requires(load),
            worker=True,
            objectives=["cut"],
        )
    ]
