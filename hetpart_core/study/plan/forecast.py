"""The step on a part of a machine, as expected halos foretell it, and as a real partition shows it."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import DoesNotFitError, warn
from hetpart_core.io.graph_input import Input
from hetpart_core.model.constraints import FREE
from hetpart_core.model.estimate import Expected, Growth, expected, growth_of
from hetpart_core.model.halo import over_memory, with_halo
from hetpart_core.model.machine import Machine
from hetpart_core.model.memory import parse_reserve, resolve_memory
from hetpart_core.model.metrics import Metrics
from hetpart_core.model.nets import has_free_owners
from hetpart_core.model.options import Settings
from hetpart_core.model.problem import Context, Problem, Totals, context_of, make_problem
from hetpart_core.model.workload import CHECKS
from hetpart_core.pipeline.local import load_chain, run_chain, thread_count

ROOMY = 1e30  # memory that binds nothing, and keeps its unit
ROUNDS = 4  # in which targets and halos settle
CLASSES = 256  # of density, into which the vertices are gathered
CAUTION = 1.1  # ghosts must fit if they are so many times those expected
MESHLIKE = 4.5  # the dimension up to which balls grow as in a mesh
SPARED = 0.55  # the share of the expected messages that a partition keeps
SHARPNESS = 3.0  # of the norm that stands in for the larger of two steps
BORDER = 1.2  # of a block's usual neighbours, so many lie across the slowest link for the unluckiest block


class Forecast(NamedTuple):
    """Seconds. The losses are means over the PUs, weighted by speed."""

    step: float
    ideal: float  # without exchange and with unlimited memory
    losses: dict[str, float]
    missing: float = 0.0  # memory
    floored: float = 0.0  # how much of the step is set by the messages of a block at the border of its node


class Forecaster:
    """The graph at hand stands for one that is `finer` times as large.

    Each of its vertices then takes that many times the seconds and the memory, while the halo, a surface,
    grows only as the power 1 - 1 / dimensions. For memory, the machine shrinks instead.
    """

    def __init__(self, source: Input, machine: Machine, settings: Settings, keywords: dict[str, Any]) -> None:
        graph, self.threads = source.graph, thread_count(settings.threads)
        if graph.fixed is not None:
            warn("a plan ignores fixed vertices, as each part of the machine numbers its PUs anew")
            graph = graph.replace(fixed=np.full(graph.n, FREE))
        self.graph, self.finer = graph, (settings.vertices or graph.n) / graph.n
        machine, self.chain = settings.applied_to(machine), load_chain(settings)
        roomy = (
            Machine(machine.speed, tree=machine.tree)
            if machine.memory_kind != "bytes"
            else machine.replace(memory=ROOMY)
        )
        whole = make_problem(graph, roomy, settings, self.threads)
        self.assumed, self.totals = whole.cost.assumed, _gathered(whole.totals, self.finer)
        self.growth = growth_of(graph, graph.n) or Growth(np.arange(2.0), np.arange(2.0), 1.0, 0.0)
        self.dimensions = 0.0 if self.finer == 1 else settings.dimensions or _dimensions(source, self.growth)
        if machine.memory_kind == "relative":  # which would otherwise stretch to fit every part
            memory = resolve_memory(machine, self.finer * whole.total_size, settings.headroom, 0, 0)[0]
            machine = machine.replace(memory=memory, memory_kind="size")
        self.machine = machine
        self.thinner = thinner = self.finer ** (-1 / self.dimensions) if self.dimensions else 1.0
        reserve, in_bytes = parse_reserve(settings.reserve_on(machine))
        seconds = settings.workload.seconds or whole.cost.per_work.min() * machine.speed.max()
        workload = replace(
            settings.workload,
            seconds=self.finer * seconds,
            halo_bytes=self.finer * thinner * settings.workload.halo_bytes,
            ghost_size=thinner * settings.workload.ghost_size,
            reserve=f"{reserve / self.finer!r} B" if in_bytes else reserve / self.finer,
        )
        others = {name: value for name, value in keywords.items() if name not in CHECKS}
        self.settings = Settings(**others | {"workload": workload, "objective": whole.objective})

    def forecast(self, machine: Machine, at_hand: bool = False) -> Forecast:
        """The ghosts of the graph `at_hand` lie further out than a finer one's, and so are more."""
        growth = self.growth if at_hand else self.growth._replace(thickness=self.thinner)
        try:
            context = self._context(machine)
        except DoesNotFitError:
            missing = max(self.totals.size - self.room(machine).sum(), self.totals.largest_size)
            return Forecast(math.inf, math.inf, {}, missing)
        timed, speed = context.objective == "time", machine.speed
        ideal = float(self.settings.workload.seconds * self.totals.work / speed.sum())
        for _ in range(ROUNDS * context.follows_halo):
            halo = _spared(expected(context, growth, timed)).halo(context)
            context = with_halo(context, halo._replace(ghost_memory=CAUTION * halo.ghost_memory))
        exchange = _spared(expected(context, growth, True))
        halo = exchange.halo(context)
        used = halo.sizes * (self.totals.mixture is None) + CAUTION * halo.ghost_memory
        missing = float((used - context.memory)[over_memory(context, used / 1.001)].sum())
        if context.holds_ghosts:
            missing = max(
                missing, self.totals.size + CAUTION * halo.ghost_memory.sum() - context.memory.sum()
            )
        level = (context.cost.compute_seconds(context.targets) + halo.exchange_seconds).max()
        floor = self._floor(context)
        step = float(np.linalg.norm([level, floor], SHARPNESS))
        losses = {
            "memory": self.settings.workload.seconds * context.makespan - ideal,
            "bandwidth": float(np.average(exchange.word_seconds, weights=speed)),
            "latency": float(np.average(exchange.latency_seconds, weights=speed) + step - level),
        }
        return Forecast(step, ideal, losses, missing, (floor / step) ** SHARPNESS)

    def room(self, machine: Machine) -> np.ndarray:
        """Returns each PU's memory beside its reserve, on the scale of the graph at hand."""
        return np.maximum(machine.memory / self.finer - parse_reserve(self.settings.reserve)[0], 0.0)

    def partitioned(self, machine: Machine) -> tuple[float, Metrics]:
        """Returns the step that a real partition shows, or raises `DoesNotFitError`."""
        if self.finer == 1:
            metrics = self._metrics(machine)
            return metrics.step_seconds or 0.0, metrics
        stand_in = machine.replace(memory=ROOMY) if self.forecast(machine, True).missing > 0 else machine
        metrics, cost = self._metrics(stand_in), self._context(stand_in).cost
        # A finer mesh can be shared out more evenly, by about half a vertex of this one.
        rounding = max(1 - 1 / self.finer, 0) / 2 * self.totals.work / self.graph.n
        step = (cost.compute_seconds(metrics.loads - rounding) + metrics.exchange_seconds).max()
        return float(step * self.forecast(machine).step / self.forecast(stand_in, True).step), metrics

    def _metrics(self, machine: Machine) -> Metrics:
        problem = make_problem(
            self.graph, self._shrunk(machine), self.settings, self.threads, self.settings.ranks
        )
        return run_chain(self.chain[0], problem, self.chain[1], self.settings).metrics

    def calibrate(self, machine: Machine, metrics: Metrics) -> None:
        """Scales the halos to be expected so that they add up to those of a real partition."""
        shares = metrics.loads / metrics.loads.sum()
        n, layers = self.graph.n, self.settings.workload.ghost_layers
        foretold = self.growth.ghosts(shares[shares > 0] * n, n, layers).sum()
        if foretold > 0 and machine.k > 1:
            self.growth = self.growth._replace(words=self.growth.words * metrics.ghosts.sum() / foretold)

    def _shrunk(self, machine: Machine) -> Machine:
        return machine if self.finer == 1 else machine.replace(memory=machine.memory / self.finer)

    def _context(self, machine: Machine) -> Context:
        fields = context_of(self.totals, self._shrunk(machine), self.settings, has_free_owners(self.graph))
        return Problem(graph=self.graph, threads=1, **fields)

    def _floor(self, context: Context) -> float:
        """Some block lies at the border of its node and pays whole latencies, however little it computes."""
        latency = context.cost.latency
        subtree = latency.path[:, int((latency.path != latency.path[0]).any(axis=0).argmax())]
        across = context.k - np.bincount(subtree).max()
        usual = min(2 * self.growth.dimension + 1, 20) * (1 - 1 / len(np.unique(subtree))) ** 0.5
        slowest = latency.between(np.arange(context.k - 1), np.arange(1, context.k)).max(initial=0)
        return float(BORDER * usual * across / (across + usual or 1) * slowest * bool(self.growth.words))


def _spared(own: Expected) -> Expected:
    return own._replace(latency_seconds=SPARED * own.latency_seconds)


def _gathered(totals: Totals, finer: float) -> Totals:
    """Returns totals whose size does not grow with the graph. Those of a finer one are not rounded."""
    if totals.mixture is not None:
        work, size = totals.mixture
        order = np.argsort(np.arctan2(work, size))
        starts = np.unique(np.arange(CLASSES) * len(order) // CLASSES)
        totals = totals._replace(
            mixture=(np.add.reduceat(work[order], starts), np.add.reduceat(size[order], starts))
        )
    if finer == 1:
        return totals
    return totals._replace(whole_work=False, whole_size=False, largest_size=totals.largest_size / finer)


def _dimensions(source: Input, growth: Growth) -> float:
    """Returns those of the cells or of the coordinates, or else those in which the graph's balls grow."""
    graph, stated = source.graph, getattr(source.content, "dimension", None)
    if graph.coords is not None:
        return min(stated or 3, graph.coords.shape[1])
    if growth.dimension <= MESHLIKE:
        return min(max(round(growth.dimension - 0.1), 1), 3)
    warn("this graph is no mesh, so a finer one is taken to have halos in proportion to its blocks")
    return math.inf
