"""Anneals the step on one level, in one process or on ranks."""

from typing import TYPE_CHECKING

import numpy as np

from hetpart_core.distributed.messages import total, transfer
from hetpart_core.distributed.shard import Shard
from hetpart_core.kernels.arrays import ranges
from hetpart_core.kernels.connectivity import make_connectivity
from hetpart_core.kernels.csr import WORK
from hetpart_core.kernels.hypergraph import NO_NETS, Hypergraph
from hetpart_core.model.objectives.pins import NO_PINS, Pins, make_pins, recount_some
from hetpart_core.model.objectives.time import Exchange, make_exchange
from hetpart_core.refinement.state import State
from hetpart_native.nets.gains import count_pins
from hetpart_native.refine.anneal import THRESHOLDS
from hetpart_native.refine.candidates import survey
from hetpart_native.refine.patches import LEAST_CLAIM
from hetpart_native.refine.prices import Prices, make_prices
from hetpart_native.refine.sweep import Cooling, Round
from hetpart_native.step.contacts import memory_of
from hetpart_native.step.costs import LevelCost
from hetpart_native.step.scoring import count_step
from hetpart_native.step.sweep import Movers, sweep_step
from hetpart_native.step.weights import Weights

if TYPE_CHECKING:
    from hetpart_native.multilevel.uncoarsening import Uncoarsening

ROUNDS = 24  # at most, after each of which the ranks exchange their halos and recount
STEPS = 16  # on nets, that a visit of a vertex is planned to take
LEAST_SWEEPS = 6


class StepAnnealer:
    """Refines an `Uncoarsening` in place, as `Annealer` does for the other objectives."""

    def __init__(self, run: "Uncoarsening") -> None:
        self.owner, self.shard, self.settings = run, run.level.shard, run.preset.step
        self.state, self.pins = run.state, NO_PINS
        if run.level.nets is None and run.is_finest:
            degrees = np.diff(run.graph.indptr)
            degrees = self.shard.with_ghosts(degrees) if self.shard else degrees
            self.pins = make_pins(run.graph, run.state.blocks, run.state.k, run.instance.threads, degrees)

    def run(self, cooling: Cooling, seed: int, threads: int) -> None:
        run, shard, state = self.owner, self.shard, self.state
        if run.level.nets is not None:
            self.pins = count_pins(run.level.nets, state.blocks, state.k, threads)
            cooling = _afforded(cooling, run.level.nets, self.pins, int(run.marks.sum()))
        floor, loss = self.settings.keep * state.load[WORK], np.full(run.graph.n, -np.inf, np.float32)
        rounds = min(cooling.sweeps, ROUNDS) if shard and shard.comm.size > 1 else 1
        for i in range(rounds):
            first, last = (step * cooling.sweeps // rounds for step in (i, i + 1))
            own_seed = seed + (i << 40) + (shard.comm.rank << 20 if shard else 0)
            self._round(cooling, Round(first, last, own_seed, 0), floor, loss)
            if cooling.until_fit and state.feasible():
                break

    def _round(self, cooling: Cooling, current: Round, floor: np.ndarray, loss: np.ndarray) -> None:
        run, shard, state, k = self.owner, self.shard, self.state, self.state.k
        boundary, share = run.boundary(), np.ones(k)
        counted = count_step(run, boundary)
        if shard:
            claims = np.bincount(state.blocks[boundary], minlength=k) + LEAST_CLAIM
            share, loss[shard.interface] = claims / total(shard.comm, claims), -np.inf
            if run.is_finest:
                _refresh(self.pins, shard, state.blocks)
        scale, loosest = survey(run.graph, boundary.astype(np.int64))
        weighted, count = run.level.summed(scale * len(boundary), len(boundary))
        scale = weighted / count if count and not run.is_finest else 1.0
        nets = run.level.nets or NO_NETS
        exchange = make_exchange(counted.cost, counted.traffic, state.load[WORK], self.pins, nets)
        own, prices, weights = self._priced(counted, exchange, scale, share, floor)
        words = counted.traffic.words
        blur = max(self.settings.blur * words.sum() / max(len(words), 1) / (1 + 2 * run.is_finest), 0.1)
        scratch = np.empty(2 * run.graph.n + 1, np.uint32), loss, THRESHOLDS, make_connectivity(k)
        movers = Movers(
            run.marks,
            *scratch,
            np.zeros(k + 1, np.uint32),
            loosest,
            counted.words_per_edge,
            float(blur),
            self.settings.softness,
            run.is_finest,
        )
        sweep_step(run.graph, own, prices, run.objective, exchange, weights, movers, cooling, current)
        if shard:
            shard.merge(state, own)
            run.weight[:], run.multiplier[:] = (
                total(shard.comm, own * share) for own in (run.weight, run.multiplier)
            )
            run.marks[shard.interface] = True
        else:
            state.set_sums(own.sums())
        if counted.ghost.any():
            count_step(run, run.boundary())

    def _priced(
        self, counted: LevelCost, exchange: Exchange, scale: float, share: np.ndarray, floor: np.ndarray
    ) -> tuple[State, Prices, Weights]:
        """Returns a state with this share of each block's room, and the prices and weights for it."""
        run, state, settings, k = self.owner, self.state, self.settings, self.state.k
        traffic, cost, base, memory = counted.traffic, counted.cost, run.weight, memory_of(len(state.load))
        senders, receivers, words = traffic.senders, traffic.receivers, traffic.words + 1e-9
        if not len(words):
            senders, receivers, words = np.zeros(1, int), np.ones(1, int), np.ones(1)
        word, tension = (
            cost.word.between(senders, receivers),
            2 * (base[senders] + base[receivers] + 2 * settings.floor),
        )
        unit = 4 * np.average(word, weights=words) * scale  # of temperature, between blocks of weight 1
        prices, own = make_prices(run.level, state, run.multiplier, unit, run.preset.annealing.prices)
        prices = prices._replace(
            unit=float(np.average(word * tension, weights=words) * counted.words_per_edge)
        )
        prices.stiffness[:] /= share
        load = state.load
        own = State(
            state.blocks,
            state.count.copy(),
            load.copy(),
            load + share * (own.limit - load),
            load[WORK] + share * (floor - load[WORK]) - (share < 1) * prices.mean_weight[WORK],
        )
        mean = np.average(exchange.seconds, weights=base)
        vertex = np.maximum(cost.per_work * prices.mean_weight[WORK] / mean, 1e-100)  # its share of the step
        swing = np.maximum(prices.settings.least_swing, prices.settings.swing * np.sqrt(state.count))
        around = np.bincount(senders, base[receivers] * words, k) / np.maximum(
            np.bincount(senders, words, k), 1e-9
        )
        speed = 1 / cost.per_work
        weights = Weights(
            base,
            steepness=np.zeros(k),
            push=np.zeros(k),
            pressure=np.zeros(k),
            dearer=np.zeros(k),
            mean=np.array([mean]),
            per_work=cost.per_work,
            around=around,
            stiffness=0.5 * unit / (swing * vertex) ** 2 / mean,
            swing=swing,
            swing_lag=swing * vertex,
            words_per_vertex=unit / (vertex * mean),
            memory_stiffness=prices.stiffness[memory].copy(),
            share=share,
            start=exchange.seconds.copy(),
            ghost=counted.ghost,
            room=own.limit[memory] + counted.ghost * exchange.received,
            memory=memory,
            least=float(settings.least * np.median(speed) / speed.mean()),
            settings=settings,
        )
        return own, prices, weights


def _afforded(cooling: Cooling, nets: Hypergraph, pins: Pins, listed: int) -> Cooling:
    """Returns fewer sweeps where nets span many blocks, at all of which each of their pins has to look."""
    spans = np.diff(np.append(0, np.cumsum(pins.rows[:, 1] > 0))[pins.first])
    steps = float(np.diff(nets.pins.first)[spans > 1] @ spans[spans > 1])
    sweeps = cooling.sweeps * min(STEPS * listed / (steps + 1), 1.0)
    return cooling._replace(sweeps=max(int(sweeps), min(cooling.sweeps, LEAST_SWEEPS)))


def _refresh(pins: Pins, shard: Shard, blocks: np.ndarray) -> None:
    """Recounts the vertices beside other ranks, and sends their counts to those."""
    recount_some(pins, shard.graph, blocks, shard.interface)
    first, halo = pins.first.astype(np.int64), shard.halo
    parcels = {
        rank: pins.rows[ranges(first[own], first[own + 1] - first[own])] for rank, own in halo.sends.items()
    }
    places = {rank: pins.rows[first[own.start] : first[own.stop]] for rank, own in halo.receives.items()}
    transfer(shard.comm, parcels, places)
