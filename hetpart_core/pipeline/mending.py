"""Repairs and judges answers whose targets and bounds follow their own halo, in one process or on ranks."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, NamedTuple

import numpy as np

from hetpart_core.errors import DoesNotFitError
from hetpart_core.model.constraints import FREE
from hetpart_core.model.estimate import with_estimated_halo
from hetpart_core.model.graph import Graph
from hetpart_core.model.halo import AnyProblem, Halo, binding, halo_of, over_memory, with_halo
from hetpart_core.model.links import links_of
from hetpart_core.model.metrics import makespan_ratio, phase_metrics
from hetpart_core.model.problem import as_work, work_capacity_of
from hetpart_core.model.rows import Rows
from hetpart_core.model.traffic import Traffic
from hetpart_core.model.units import format_memory
from hetpart_core.pipeline.hubs import has_hubs, lodged, with_pins
from hetpart_core.plugin.algorithms import Algorithm
from hetpart_core.plugin.chain import Step
from hetpart_core.refinement.refiner import Score
from hetpart_core.refinement.repair.shortfalls import name_pus

MOST_ROUNDS = 50
PATIENCE = 5  # rounds of repair that may fail to lower the overflow
MARGINS = 0.002, 0.05  # by which repair stays below a bound: at first, and for a PU that overflows often
MISLED = 0.01  # the share of the work that estimated targets may put on the wrong kind of PU
FULL = 0.973  # a saturated PU that uses less of its memory is filled up
SHIFTS = 6  # rounds that fill saturated PUs, or shorten the step


class Site(NamedTuple, Generic[AnyProblem]):
    """How one process or many ranks count and move. Blocks are those of the problem that plugins solve."""

    problem: AnyProblem  # the user's
    vertices: Graph | Rows  # its graph
    reduced: Callable[[AnyProblem], AnyProblem]  # the plugins' problem on the terms of such a one
    tally: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, Traffic | None]]  # on the user's graph
    term: Callable[[np.ndarray, str], float]
    repair: Callable[[AnyProblem, np.ndarray], np.ndarray]  # returns the same array if it is valid
    shift: Callable[[AnyProblem, np.ndarray], np.ndarray]  # moves borders toward the limits, and nothing else
    grouped: bool
    comm: Any = None


class Mender(Generic[AnyProblem]):
    """On ranks every method is collective. No array of blocks may change once it has been here."""

    def __init__(self, site: Site[AnyProblem]) -> None:
        self.site, self.problem = site, site.problem
        self.timed = site.problem.objective == "time"
        self.start = site.reduced(with_estimated_halo(site.problem, site.vertices, site.comm))
        self._counted: list[tuple[np.ndarray, Halo, AnyProblem]] = []

    @cached_property
    def has_hubs(self) -> bool:
        return has_hubs(self.site.vertices, self.site.comm)

    def counted(self, blocks: np.ndarray) -> tuple[Halo, AnyProblem]:
        """Returns the halo of the blocks, and the user's problem with room for it."""
        for known, halo, problem in self._counted:
            if known is blocks:
                return halo, problem
        halo = halo_of(self.problem, *self.site.tally(blocks))
        self._counted = [*self._counted[-1:], (blocks, halo, with_halo(self.problem, halo))]
        return self._counted[-1][1:]

    def terms(self, blocks: np.ndarray) -> AnyProblem:
        """Returns the problem that a refiner of these blocks gets."""
        return self.site.reduced(self.counted(blocks)[1] if self.problem.follows_halo else self.problem)

    def answer(
        self, run: Callable[..., tuple[np.ndarray, float]], repair: bool, step: Step, given: np.ndarray | None
    ) -> tuple[np.ndarray, float]:
        """Calls `run(problem, step, given)`, and a partitioner again if its halo belies the estimate.

        That is quicker than to shift so much load, and leaves better borders.
        """
        blocks, seconds = run(self.start if given is None else self.terms(given), step, given)
        sees_halo = self.timed and "time" in (step.algorithm.objectives or ())
        if given is not None or sees_halo or not (repair and self.problem.follows_halo):
            return blocks, seconds
        # Which of like PUs gets which place is chance, so only their mean carries over.
        kinds = np.unique(np.c_[self.problem.machine.speed, self.problem.memory], axis=0, return_inverse=True)
        kind = kinds[1].ravel()
        mean = Halo(*((np.bincount(kind, own) / np.bincount(kind))[kind] for own in self.counted(blocks)[0]))
        terms = self.site.reduced(with_halo(self.problem, mean))
        if np.abs(terms.targets - self.start.targets).sum() / 2 < MISLED * terms.totals.work:
            return blocks, seconds
        second, more = run(terms, step, None)
        worse = self._excess(second).sum() > self._excess(blocks).sum() + MISLED * terms.total_size
        return blocks if worse else second, seconds + more

    def score(self, blocks: np.ndarray) -> Score:
        """Memory comes first, then the makespan if a limit is broken, and then the objective."""
        name = self.problem.objective
        if self.timed:
            name, value = "step", self._step(blocks)
        else:  # a cut edge counts times its link
            value = self.site.term(blocks, "links" if name == "cut" else name)
            name = "comm. cost" if name == "cut" and links_of(self.problem.machine) else name
        violation = self._violation(blocks)
        return Score(violation, value, name, value, not violation)

    def mended(self, blocks: np.ndarray, by: Algorithm | None = None) -> np.ndarray:
        """Returns the same array if nothing is to be done. Raises `DoesNotFitError` if nothing fits.

        `by` is the algorithm that gave the answer.
        """
        blocks = self.held(blocks)
        if not self.timed:
            return self._filled(blocks)
        exact = not self.site.grouped and self.problem.workload.ghost_layers == 1
        if (nets := self.site.vertices.nets) is not None:  # owners are chosen later, and ranks see only edges
            exact &= nets.kind == "square" and self.site.comm is None
        if not (by and exact and "time" in (by.objectives or ())):
            blocks = self._shortened(blocks)
        filled = self._filled(blocks)
        return filled if self._step(filled) <= self._step(blocks) else blocks

    def connected(
        self, connect: Callable[[AnyProblem, np.ndarray], np.ndarray], blocks: np.ndarray
    ) -> np.ndarray:
        """Returns blocks in few pieces. Joining pieces changes the halo, and repair may split them again."""
        if not self.problem.follows_halo:
            return connect(replace(self.terms(blocks), smoothed=not self.has_hubs), blocks)
        for mend in (self.mended, self.mended, self.held, self.held):
            joined = connect(self._aim(blocks, np.full(self.problem.k, MARGINS[0])), blocks)
            try:
                blocks = blocks if joined is blocks else mend(joined)
            except DoesNotFitError:
                break
            if blocks is joined:
                break
        return blocks

    def held(self, blocks: np.ndarray) -> np.ndarray:
        """Repairs and recounts, until own vertices and ghosts fit, and the limits hold if they can.

        Once the overflow stops falling, a PU gets less than it has failed to hold, and hubs get other PUs.
        """
        problem, site = self.problem, self.site
        if not problem.follows_halo:
            return site.repair(self.terms(blocks), blocks)
        margins, (least, ceiling) = np.full(problem.k, MARGINS[0]), np.full((2, problem.k), np.inf)
        valid: list[tuple[float, int, np.ndarray]] = []
        pins, failures, unpacked, memory = None, 0, False, problem.memory[problem.capacity > 0].sum()
        for _ in range(MOST_ROUNDS):
            given, aim = blocks, self._aim(blocks, margins, ceiling)
            # While all memory together is too little, packing would take long and only add ghosts.
            hopeless = self.counted(blocks)[0].memory_used.sum() > (1 + MARGINS[0]) * memory
            try:
                blocks = (site.shift if hopeless else site.repair)(
                    aim if pins is None else with_pins(aim, pins), blocks
                )
            except DoesNotFitError:  # the room for ghosts is a guess, so only the memory itself may refuse
                if not problem.holds_ghosts:
                    raise
                if unpacked or valid:
                    break
                blocks, unpacked = site.repair(binding(site.reduced(problem)), blocks), True
            (halo, terms), excess = self.counted(blocks), self._excess(blocks)
            if not (over := excess > 0).any():
                if not hopeless:  # or else repair has yet to see these blocks
                    valid.append((self._violation(blocks), len(valid), blocks))
                    if not valid[-1][0] or blocks is given or len(valid) > PATIENCE:
                        break
                continue
            failures = failures + 1 if excess.sum() > 0.95 * least.sum() else 0
            least = min(least, excess, key=np.sum)
            patience = PATIENCE * (3 if least.sum() < MARGINS[0] * problem.total_size else 1)
            if failures > patience or (blocks is given and failures > 1):
                # The last resort is to empty them by and by, if the others seem to have the room.
                ceiling[over] = np.minimum(ceiling, halo.sizes / 8)[over]
                if valid or (with_halo(problem, halo, ceiling).capacity > 2 * ceiling)[over].any():
                    break
                memory = np.inf  # emptying a PU saves its ghosts, and takes repair
            margins[over] = np.minimum(2 * margins[over], MARGINS[1] if failures > 1 else MARGINS[1] / 5)
            if failures > 1:
                ceiling[over] = np.minimum(ceiling, np.maximum(terms.capacity, halo.sizes / 2))[over]
            if failures and self.has_hubs and not hopeless:
                pins = np.full(len(blocks), FREE) if pins is None else pins
                blocks = lodged(self.terms(blocks), blocks, halo.memory_used, pins, site.comm)
        if not valid:
            missing = format_memory(least.sum(), problem.machine.memory_kind == "bytes")
            raise DoesNotFitError(
                "found no way to fit the ghosts into memory, although the vertices themselves fit: "
                f"in the best partition {missing} is missing, on {name_pus(least > 0)}"
            )
        return min(valid)[2]

    def _excess(self, blocks: np.ndarray) -> np.ndarray:
        used = self.counted(blocks)[0].memory_used
        return np.where(over_memory(self.problem, used), used - self.problem.memory, 0.0)

    def _step(self, blocks: np.ndarray) -> float:
        halo = self.counted(blocks)[0]
        return float((self.problem.cost.compute_seconds(halo.loads) + halo.exchange_seconds).max())

    def _violation(self, blocks: np.ndarray) -> float:
        halo, terms = self.counted(blocks)[0], binding(self.terms(blocks))
        if over_memory(terms, halo.memory_used).any():
            return np.inf
        phases = phase_metrics(terms, blocks)
        over_limit = phases.get("over_limit", (halo.loads > terms.limits).any())
        ratio = phases.get("makespan_ratio", makespan_ratio(terms, halo.loads)) if over_limit else 0.0
        return ratio * (terms.makespan / self.problem.makespan)  # to one optimum, whatever the halo

    def _aim(
        self, blocks: np.ndarray, margins: np.ndarray, ceiling: np.ndarray | float = np.inf
    ) -> AnyProblem:
        """Returns bounds a little below the true ones, which moves change. A PU that fits sheds nothing.

        For the time, the limits only keep the PUs that take on load from being flooded.
        """
        halo, terms = self.counted(blocks)
        terms = self.site.reduced(with_halo(terms, halo, ceiling) if np.isfinite(ceiling).any() else terms)
        totals, limits, capacity = terms.totals, terms.limits, terms.capacity
        if terms.holds_ghosts:
            most = np.minimum(np.minimum(limits, as_work(capacity, totals)), totals.work)
            margins = margins * np.clip((most.sum() - totals.work) / (2 * (margins * most).sum()), 0, 1)
            limits = _lowered(limits, margins, totals.whole_work)
            capacity = _lowered(capacity, margins, totals.whole_size)
        fits = ~over_memory(terms, halo.memory_used) & (terms.capacity > 0)
        capacity = np.where(fits, np.maximum(capacity, halo.sizes * (1 + 1e-13)), capacity)
        strict = np.minimum(capacity, np.where(fits, np.inf, halo.sizes * (1 - 1e-9)))
        strict = np.floor(strict) if totals.whole_size else strict
        capacity = strict if strict.sum() >= totals.size else capacity  # whoever overflows sheds something
        within = (halo.loads <= binding(terms).limits) | (self.timed and terms.capacity > 0)
        limits = np.where(within, np.maximum(limits, halo.loads * (1 + 1e-13)), limits)
        return self._bounded(terms, limits, capacity)

    def _bounded(self, terms: AnyProblem, limits: np.ndarray, capacity: np.ndarray) -> AnyProblem:
        most = None if terms.work_capacity is None else work_capacity_of(capacity, terms.totals)
        # Around hubs smoothing takes a hundred times as long as the moves, and draws the hubs together again.
        return replace(
            terms, limits=limits, capacity=capacity, work_capacity=most, smoothed=not self.has_hubs
        )

    def _lacking(self, blocks: np.ndarray) -> np.ndarray:
        """Returns the work that would fill each saturated PU that is not full."""
        halo, terms = self.counted(blocks)
        hollow = terms.saturated & (halo.memory_used < FULL * terms.memory)
        free = as_work(
            np.where(hollow, terms.capacity * (1 - 2 * MARGINS[0]) - halo.sizes, 0.0), terms.totals
        )
        return np.where(free >= terms.mean_work, free, 0.0)

    def _filled(self, blocks: np.ndarray) -> np.ndarray:
        """Moves load to saturated PUs that are not full, from those that are above their targets."""
        if not self.problem.holds_ghosts:
            return blocks
        best, least, failures = blocks, (self._violation(blocks), self._lacking(blocks).sum()), 0
        for _ in range(SHIFTS):
            loads, terms, lacking = self.counted(blocks)[0].loads, self.terms(blocks), self._lacking(blocks)
            spare = np.where(terms.saturated, 0.0, np.maximum(loads - terms.targets, 0))
            if not (lacking.any() and spare.any()):
                break
            blocks = self._shifted(
                blocks, terms, loads + lacking - spare * min(lacking.sum() / spare.sum(), 1)
            )
            if (found := (self._violation(blocks), self._lacking(blocks).sum())) < least:
                best, least = blocks, found
            elif (failures := failures + 1) > (0 if self.has_hubs else 2):
                break
        return best

    def _shortened(self, blocks: np.ndarray) -> np.ndarray:
        """Shifts borders toward the targets for the counted halo, and keeps the shortest step."""
        best, shortest, failures = blocks, (self._violation(blocks), self._step(blocks)), 0
        for _ in range(SHIFTS):
            terms = self.terms(blocks)
            blocks = self._shifted(blocks, terms, terms.targets * (1 + MARGINS[0]))
            found = self._violation(blocks), self._step(blocks)
            failures += found[1] > (1 - MARGINS[0]) * shortest[1]
            if found < shortest:
                best, shortest = blocks, found
            if failures > 1:
                break
        return best

    def _shifted(self, blocks: np.ndarray, terms: AnyProblem, limits: np.ndarray) -> np.ndarray:
        """Returns valid blocks that are nearer to these limits, or else the same."""
        if terms.totals.whole_work:  # rounded so that their sum stays
            limits = np.diff(np.ceil(np.cumsum(limits)), prepend=0)
        try:
            return self.held(self.site.shift(self._bounded(terms, limits, terms.capacity), blocks))
        except DoesNotFitError:
            return blocks


def _lowered(bounds: np.ndarray, margins: np.ndarray, whole: bool) -> np.ndarray:
    return np.ceil(bounds * (1 - margins)) if whole else bounds * (1 - margins)
