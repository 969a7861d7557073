"""The seconds of a solver's step: each PU computes, and exchanges its halo. The slowest sets the step."""

from typing import NamedTuple

import numpy as np

from hetpart_core.model.links import Links, by_level, links_of
from hetpart_core.model.machine import Machine
from hetpart_core.model.traffic import Traffic
from hetpart_core.model.units import format_rate, format_seconds
from hetpart_core.model.workload import ASSUMED_BANDWIDTH, ASSUMED_LATENCY, ASSUMED_VERTEX_SECONDS, Workload


class StepCost(NamedTuple):
    per_work: np.ndarray  # by PU: the seconds of a unit of work; infinite at speed 0
    word: Links  # the seconds of a word, which the sender and the receiver both pay
    latency: Links  # the seconds of a message, which the receiver pays
    assumed: tuple[str, ...] = ()  # the figures that nobody has stated, in words

    def compute_seconds(self, loads: np.ndarray) -> np.ndarray:
        return np.where(loads > 0, self.per_work, 0.0) * loads

    def word_seconds(self, traffic: Traffic) -> np.ndarray:
        seconds, k = traffic.words * self.word.between(traffic.senders, traffic.receivers), len(self.per_work)
        return np.bincount(traffic.senders, seconds, k) + np.bincount(traffic.receivers, seconds, k) + 0.0

    def latency_seconds(self, traffic: Traffic) -> np.ndarray:
        seconds = self.latency.between(traffic.senders, traffic.receivers)
        return np.bincount(traffic.receivers, seconds, len(self.per_work)) + 0.0

    def exchange_seconds(self, traffic: Traffic) -> np.ndarray:
        return self.word_seconds(traffic) + self.latency_seconds(traffic)

    def seconds(self, loads: np.ndarray, traffic: Traffic) -> np.ndarray:
        """Returns each PU's seconds. The largest is the step."""
        return self.compute_seconds(loads) + self.exchange_seconds(traffic)

    def among(self, pus: np.ndarray) -> "StepCost":
        return StepCost(self.per_work[pus], self.word.among(pus), self.latency.among(pus), self.assumed)


def step_cost(
    machine: Machine, workload: Workload, mean_work: float, word_seconds: float | None = None
) -> StepCost:
    """Returns the costs, with assumed figures for those that the machine or the workload lacks.

    `word_seconds` are those of a word over a link of 1, and take the place of all bandwidths.
    """
    assumed, seconds, speed = [], workload.seconds, machine.speed
    if seconds is None:
        seconds = ASSUMED_VERTEX_SECONDS * np.median(speed[speed > 0]) / mean_work
        assumed.append(f"{format_seconds(ASSUMED_VERTEX_SECONDS)} for a vertex on a PU of the median speed")
    if (latency := by_level(machine, lambda node: node.latency)) is None:
        latency = by_level(machine, lambda node: ASSUMED_LATENCY)
        assumed.append(f"a latency of {format_seconds(ASSUMED_LATENCY)}")
    word = by_level(machine, lambda node: node.bandwidth and workload.halo_bytes / node.bandwidth)
    if word is None or word_seconds is not None:
        links = links_of(machine)
        if word_seconds is None:
            word_seconds = workload.halo_bytes / ASSUMED_BANDWIDTH
            assumed.append(
                f"a bandwidth of {format_rate(ASSUMED_BANDWIDTH)}" + " over a link of 1" * bool(links)
            )
        word = links or by_level(machine, lambda node: 1.0)
        word = word and word._replace(step=word.step * word_seconds)
    assert latency is not None and word is not None
    with np.errstate(divide="ignore"):
        return StepCost(seconds / speed, word, latency, tuple(assumed))
