"""What a plan has found."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from hetpart_core.model.machine import Machine
from hetpart_core.model.metrics import jsonable


@dataclass(frozen=True, eq=False)
class Choice:
    """A part of the machine."""

    kinds: str  # the kinds of PU that it may use; choices that share them differ in their nodes
    name: str  # how many PUs it has of each kind
    nodes: int
    k: int
    fits: bool
    step_seconds: float | None  # None unless it fits, as is the next
    efficiency: float | None  # the step without exchange and with unlimited memory, over this one
    limited_by: str  # "computing", "memory", "bandwidth" or "latency"
    more_nodes: int | None  # how many more like its last would make it fit; None if no number would
    partitioned: bool  # whether a real partition has given the step
    advice: str  # those nodes in words
    pus: np.ndarray = field(repr=False)  # their numbers in the whole machine
    machine: Machine = field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        return {own.name: jsonable(getattr(self, own.name)) for own in fields(self)[:-2]}


@dataclass(frozen=True, eq=False)
class Plan:
    choices: list[Choice]
    recommended: int | None  # None if no choice fits
    vertices: float
    dimensions: float | None  # in which the mesh was taken to be finer
    unit: str  # what counts as a node: "node" or "PU"
    assumed: tuple[str, ...]  # the figures that nobody has stated

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        own = {own.name: jsonable(getattr(self, own.name)) for own in fields(self)[1:]}
        return {"choices": [choice.as_dict() for choice in self.choices]} | own
