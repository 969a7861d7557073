"""Tells whether a refiner has made a partition worse, from exact recounts."""

from typing import NamedTuple

from hetpart_core.model.metrics import Metrics


class Score(NamedTuple):
    """The lower of two is the better."""

    overflows: bool
    makespan: float  # 0 within the limits
    objective: float


def score_of(metrics: Metrics, objective: str) -> Score:
    makespan = metrics.makespan_ratio if metrics.over_limit else 0.0
    value = metrics.total_comm_volume if objective == "volume" else metrics.comm_cost
    return Score(metrics.over_memory > 0 or metrics.moved_fixed > 0, makespan, value)
