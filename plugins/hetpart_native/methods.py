"""The presets and their refiners, from a problem to blocks."""

from dataclasses import replace

import numpy as np

from hetpart_core import Problem
from hetpart_core.kernels.quotient import boundary_of
from hetpart_native.instance import prepare
from hetpart_native.multilevel.scheme import cycle, partition_multilevel
from hetpart_native.presets import AUTO, PRESETS
from hetpart_native.refine.flows import refine_by_flows


def run_preset(name: str, problem: Problem) -> np.ndarray:
    instance = prepare(problem)
    return instance.restore(partition_multilevel(instance, PRESETS[name]))


def anneal(problem: Problem, blocks: np.ndarray, effort: float) -> np.ndarray:
    instance = prepare(problem)
    preset = replace(
        AUTO, coarse_effort=effort * AUTO.coarse_effort, fine_effort=effort * AUTO.fine_effort, flow_rounds=0
    )
    return instance.restore(cycle(instance, instance.adopt(blocks), preset))


def flows(problem: Problem, blocks: np.ndarray, depth: int, rounds: int) -> np.ndarray:
    instance = prepare(problem)
    graph, state = instance.graph, instance.assign(instance.graph, instance.adopt(blocks))
    for _ in range(rounds):
        refine_by_flows(
            graph, state, boundary_of(graph, state.blocks, instance.threads), depth, instance.threads
        )
    return instance.restore(state.blocks)
