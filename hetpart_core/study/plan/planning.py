"""Foretells the step on each sensible part of a machine, partitions for a few of them, and recommends one."""

import math
import warnings
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from hetpart_core.errors import DoesNotFitError, HetpartWarning
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.keywords import takes_options
from hetpart_core.model.machine import MAX_PUS, Machine
from hetpart_core.model.metrics import Metrics
from hetpart_core.model.options import PlanOptions
from hetpart_core.model.subsets import kinds_of, nodes_of, subset
from hetpart_core.pipeline.local import as_input, load_chain
from hetpart_core.study.plan.correction import Correction
from hetpart_core.study.plan.forecast import ROOMY, Forecast, Forecaster
from hetpart_core.study.plan.outcome import Choice, Plan
from hetpart_core.study.plan.parts import Family, counts_up_to, families_of
from hetpart_core.workloads import settings_of

EFFORT = 3.6  # real partitions, in units of the one for the whole machine
PER_PU = 700  # a PU adds as much to the time of a partition as so many vertices
FULL = 1.3  # so many times as long a further partition may take where memory is full
SURE = 0.025  # a step whose relative doubt is less needs no partition
COARSEST = 12  # vertices in the smallest block, with which a mesh can stand for a finer one
PAYS = 7 / 8  # twice the hardware must shorten the step to this share
SIMPLER = 0.98  # and twice the PUs on the same nodes to this one
EFFICIENT = 0.85  # from which computing is what limits a step


@takes_options()
def plan(graph: Any, machine: MachineLike, **keywords: Unpack[PlanOptions]) -> Plan:
    """Estimate the step on the sensible parts of a machine, by kind of PU and by number of nodes.

    Args:
        graph: A file, or what `partition` takes.
        machine: A `Machine`, or what `read_machine` takes.
        **keywords: The `PlanOptions`, which are `vertices`, `dimensions` and the keywords of `read_graph` and
            `partition`.

    Returns:
        An object with `choices`, the index of the `recommended` one or None if none fits, and `as_dict()`.
        A choice has `k`, `nodes`, `fits`, `step_seconds`, `efficiency`, `limited_by`, `more_nodes`, its
        `machine`, and its `pus` in the whole machine.

    Raises:
        InputError: A file or an option is wrong.
        PartitionerError: The partitioner failed or is unavailable.

    Example:
        >>> graph, machine = hp.generate_graph("grid2d", 400), hp.Machine([1] * 4, memory=150)
        >>> [choice.more_nodes for choice in hp.plan(graph, machine).choices]
        [2, 1, 0, 0]
    """
    settings, machine = settings_of(keywords), read_machine(machine)
    load_chain(settings)[0].check_available()
    forecaster = Forecaster(as_input(graph, settings), machine, settings, dict(keywords))
    with warnings.catch_warnings(action="ignore", category=HetpartWarning):
        return _Planner(forecaster).plan()


@dataclass(eq=False)
class _Part:
    family: Family
    nodes: int
    pus: np.ndarray  # a mask
    machine: Machine
    forecast: Forecast
    step: float | None = None  # of its real partition; infinite if that did not fit

    @property
    def fits(self) -> bool:
        return bool(self.forecast.missing <= 0 if self.step is None else self.step < math.inf)


def _corrected(parts: list[_Part], correction: Correction) -> tuple[np.ndarray, np.ndarray]:
    """Returns the step of each part, which is infinite if it does not fit, and its relative doubt."""
    fitting = {i: part for i, part in enumerate(parts) if part.fits}
    known = {
        i: own.step / own.forecast.step for i, own in fitting.items() if own.step and own.forecast.losses
    }
    (guesses, doubt), steps = correction(known), np.full(len(parts), math.inf)
    for i, part in fitting.items():
        steps[i] = part.step or max(guesses[i], part.forecast.ideal)
    return steps, doubt


class _Planner:
    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster, self.machine = forecaster, (machine := forecaster.machine)
        self.nodes, self.kind = nodes_of(machine), kinds_of(machine.speed)
        self.families, self.effort = families_of(machine, self.nodes, self.kind), 0.0
        self.known: dict[bytes, _Part] = {}

    def plan(self) -> Plan:
        self._calibrate()
        parts = list({id(part): part for family in self.families for part in self._parts(family)}.values())
        parts.sort(key=lambda part: [own is part.family for own in self.families].index(True))
        correction = Correction(
            [part.forecast for part in parts], np.array([self._features(part) for part in parts])
        )
        while True:
            steps, doubt = _corrected(parts, correction)
            best = self._best(parts, steps)
            if best is None or (following := self._worth_partitioning(parts, doubt, parts[best])) is None:
                break
            self._partition(following)
        own = self.forecaster
        choices = [self._choice(part, float(step)) for part, step in zip(parts, steps, strict=True)]
        return Plan(
            choices,
            best,
            own.finer * own.graph.n,
            own.dimensions if 0 < own.dimensions < math.inf else None,
            self.nodes.unit,
            own.assumed,
        )

    def _calibrate(self) -> None:
        """Partitions for the largest part that the graph is fine enough for, if need be with more memory."""
        family = self.families[0]
        largest_first = (self._part(family, count) for count in counts_up_to(len(family.nodes))[::-1])
        if part := next(filter(self._is_fine_enough, largest_first), None):
            metrics = self._partition(part) if part.fits else None
            if metrics is None:
                self.effort += self._effort(part)
                metrics = self.forecaster.partitioned(part.machine.replace(memory=ROOMY))[1]
            self.forecaster.calibrate(part.machine, metrics)
            for known in self.known.values():
                known.forecast = self.forecaster.forecast(known.machine)
            if self.forecaster.finer != 1 and part.forecast.missing > 0:
                part.step = None  # a partition of another mesh is no proof that this one fits

    def _part(self, family: Family, count: int) -> _Part:
        """A part that two families share belongs to the later one, which has fewer kinds."""
        if (key := (pus := family.first(count)).tobytes()) not in self.known:
            machine = subset(self.machine, pus)
            self.known[key] = _Part(family, count, pus, machine, self.forecaster.forecast(machine))
        self.known[key].family = family
        return self.known[key]

    def _parts(self, family: Family) -> list[_Part]:
        """Returns those of the usual numbers of nodes, and that of the fewest that fit."""
        counts = counts_up_to(len(family.nodes))
        enough = next((count for count in counts if self._part(family, count).fits), counts[-1])
        between = range(max((count for count in counts if count < enough), default=0) + 1, enough)
        fewest = between.start + bisect_left(between, True, key=lambda count: self._part(family, count).fits)
        return [self._part(family, count) for count in sorted({*counts, fewest})]

    def _features(self, part: _Part) -> list[float]:
        kinds = self.kind[part.pus]
        return [
            math.log(len(kinds)),
            math.log(part.nodes) * (self.nodes.unit == "node"),
            float(np.mean(kinds != kinds.min())),
        ]

    def _best(self, parts: list[_Part], steps: np.ndarray) -> int | None:
        """A job is charged for whole nodes, by their speed."""
        speeds = np.bincount(self.nodes.of, self.machine.speed)
        charged = np.array([speeds[np.unique(self.nodes.of[part.pus])].sum() for part in parts])
        scores = steps / PAYS ** np.log2(charged) / SIMPLER ** np.log2([part.machine.k for part in parts])
        return int(scores.argmin()) if np.isfinite(scores).any() else None

    def _worth_partitioning(self, parts: list[_Part], doubt: np.ndarray, best: _Part) -> _Part | None:
        """Returns the least sure part while that leaves enough effort for the best, and then the best."""

        def is_open(part: _Part, spare: float = 0.0) -> bool:
            affordable = self.effort + self._effort(part) + spare * (part is not best) <= EFFORT
            return part.step is None and part.fits and affordable and self._is_fine_enough(part)

        spare = self._effort(best) * is_open(best)
        unsure = (parts[i] for i in np.argsort(-doubt, kind="stable") if doubt[i] > SURE)
        return next((part for part in unsure if is_open(part, spare)), best if spare else None)

    def _is_fine_enough(self, part: _Part) -> bool:
        least = part.machine.speed.min() / part.machine.speed.sum() * self.forecaster.graph.n
        return self.forecaster.finer <= 1 or least >= COARSEST

    def _effort(self, part: _Part) -> float:
        vertices, whole = self.forecaster.graph.n + 10 * PER_PU, np.count_nonzero(self.kind >= 0)
        full = part.forecast.losses.get("memory", 0.0) > 1e-3 * part.forecast.step and self.effort > 0
        return float((vertices + PER_PU * part.machine.k) / (vertices + PER_PU * whole) * FULL**full)

    def _partition(self, part: _Part) -> Metrics | None:
        self.effort += self._effort(part)
        try:
            part.step, metrics = self.forecaster.partitioned(part.machine)
        except DoesNotFitError:
            part.step, metrics = math.inf, None
        return metrics

    def _choice(self, part: _Part, step: float) -> Choice:
        kinds, labels = np.bincount(self.kind[part.pus]), self._labels()
        last, fits, forecast = int(part.family.nodes[part.nodes - 1]), part.fits, part.forecast
        more = 0 if fits else self._more_nodes(part, last)
        remedy = self.nodes.more(more, last) if more else "no number of such nodes"
        efficiency = min(forecast.ideal / step, 1.0) if fits else None
        limit = max(forecast.losses, key=forecast.losses.__getitem__) if fits else "memory"
        return Choice(
            kinds=" + ".join(labels[own] for own in np.unique(self.kind[part.family.pus])),
            name=" + ".join(f"{count:,} x {labels[own]}" for own, count in enumerate(kinds) if count),
            nodes=part.nodes,
            k=part.machine.k,
            fits=fits,
            step_seconds=step if fits else None,
            efficiency=efficiency,
            limited_by="computing" if efficiency and efficiency >= EFFICIENT else limit,
            more_nodes=more,
            partitioned=part.step is not None,
            advice="" if fits else f"{remedy} would do",
            pus=np.flatnonzero(part.pus),
            machine=part.machine,
        )

    def _labels(self) -> list[str]:
        """Returns for each kind its most common name, with its speed if that does not tell it apart."""
        members = [np.flatnonzero(self.kind == kind) for kind in range(self.kind.max() + 1)]
        names = [Counter(self.machine.names[pu] for pu in own).most_common(1)[0][0] for own in members]
        speeds = [f"speed {np.median(self.machine.speed[own]):.3g}" for own in members]
        return [
            name if name and names.count(name) == 1 else f"{name} {speed}".strip()
            for name, speed in zip(names, speeds, strict=True)
        ]

    def _more_nodes(self, part: _Part, node: int) -> int | None:
        """Adds copies of a node until the forecast fits. Each adds ghosts too, so they may never suffice."""
        own = part.pus & (self.nodes.of == node)
        speed, memory, count = self.machine.speed[own], self.machine.memory[own], 0
        room, missing = self.forecaster.room(self.machine)[own].sum(), max(part.forecast.missing, 1e-300)
        for _ in range(30):
            count += max(math.ceil(min(missing / room, MAX_PUS)), 1) if room else MAX_PUS
            if part.machine.k + count * len(speed) > MAX_PUS:
                break
            more = (
                np.append(had, np.tile(added, count))
                for had, added in ((part.machine.speed, speed), (part.machine.memory, memory))
            )
            wider = self.forecaster.forecast(Machine(*more, memory_kind=part.machine.memory_kind))
            if (missing := wider.missing) <= 0:
                return count
        return None
