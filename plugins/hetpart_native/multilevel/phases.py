"""Gives every PU its share of each phase. Where phases lie in different regions, that takes several pieces.

No one way finds the fewest pieces for every layout, so several compete on a coarse level: prices alone,
for few blocks; a plan by classes, as for two weights; and either of those for a few groups of blocks at a
time, recursively, which keeps a block's pieces together where the mixture changes smoothly. The best then
meets columns, which win where it changes in one direction.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from hetpart_core.kernels.csr import MEMORY, PHASES
from hetpart_core.kernels.random import SAMPLE, mixed, sampled_arcs
from hetpart_core.refinement.relabelling import kinds_of, matching
from hetpart_native.batches import is_network
from hetpart_native.geometry.hilbert import unit_frame
from hetpart_native.instance import Instance, small_goal
from hetpart_native.multilevel.classes import COHERENT, is_smooth, partition_by_class, regions
from hetpart_native.multilevel.coarsening import coarsen
from hetpart_native.multilevel.contraction import Level
from hetpart_native.multilevel.planning import MARGIN, plan
from hetpart_native.multilevel.portfolio import FEW_BLOCKS
from hetpart_native.multilevel.scheme import partition_multilevel
from hetpart_native.multilevel.starts import geometric_start, plane_start
from hetpart_native.multilevel.subtrees import even_groups, partition_groups
from hetpart_native.multilevel.uncoarsening import Uncoarsening, best_of
from hetpart_native.presets import Preset
from hetpart_native.settings import SLACK

MIXED = 0.02  # with a smaller share of excess, a partition that ignores the phases needs only refining
WORTHWHILE = 0.005  # the share of the cut that a last cycle must gain to be followed by another
SHALLOWEST = 0.35  # of a cycle's depth: many blocks have small pieces, which heavy clusters would wreck
PER_BLOCK, FEWEST = 300, 8000  # about so many vertices has the level on which the ways compete
PROMISING = 1.25  # columns are refined unless their cut is so many times the best
WAYS = 4  # groups of blocks in one split


def partition_phases(instance: Instance, preset: Preset) -> list[np.ndarray]:
    """Returns the best blocks, followed by their rivals, which another objective may prefer."""
    depth = float(np.clip((FEW_BLOCKS / instance.k) ** 0.5, SHALLOWEST, 1.0)) * preset.starts.cycle_depth
    preset = preset._replace(starts=preset.starts._replace(cycle_depth=depth))
    levels = _coarse_levels(instance, preset)
    parent = reduce(lambda parent, level: level.parent[parent], levels[1:], np.arange(instance.graph.n))
    coarse = instance.contracted(levels[-1]._replace(parent=parent)) if len(levels) > 1 else instance
    best, *rivals = sorted(_ways(coarse, preset), key=Uncoarsening.score)
    best, others = _cycled(best, preset.scaled(2)), [rival.state.blocks[parent] for rival in rivals]
    if len(levels) > 1:
        best = _cycled(Uncoarsening(instance, preset, best.state.blocks, levels).finish(), preset)
    columns = _columns(instance, preset)
    if columns and columns.score().value < PROMISING * best.score().value:
        columns = _cycled(_refined(columns), preset)
        best, rival = sorted([best, columns], key=Uncoarsening.score)
        others.append(rival.state.blocks)
    return [best.state.blocks, *others]


def _coarse_levels(instance: Instance, preset: Preset) -> list[Level]:
    """Returns the levels down to that on which the ways compete.

    Where the vertices that have the same phases form regions, no cluster leaves its region.
    """
    graph, total = instance.graph, instance.goals.sum()
    most = min(small_goal(instance.goals) / PER_BLOCK, total / FEWEST)
    if most * graph.n < 3 * total or is_network(graph):  # whose clusters blur the phases
        return [instance.finest]
    marks = mixed(np.arange(len(instance.limit) - PHASES)).astype(np.int32)
    present, (tails, arcs) = (graph.weights[:, PHASES:] > 0) @ marks, sampled_arcs(graph)
    coherent = np.count_nonzero(present[tails] != present[graph.indices[arcs]]) < COHERENT * len(arcs)
    return coarsen(instance, [instance.finest], 2 * most, preset.coarsening, present if coherent else None)


def _ways(instance: Instance, preset: Preset) -> list[Uncoarsening]:
    """Returns a partition by each way that has a chance."""
    plain = instance.with_resources(slice(1 + np.isfinite(instance.limit[MEMORY]).any()))
    run = Uncoarsening(instance, preset, partition_multilevel(plain, preset.for_subtree(1).with_flows(0)))
    if is_nearly_balanced(run):
        return [run.cycled()]
    kind = regions(instance, preset)
    ways: list[Callable[..., Uncoarsening | None]] = [partial(_by_plan, kind=kind)]
    if instance.k <= FEW_BLOCKS:  # or they shred
        ways.append(_by_prices)
    elif is_smooth(instance, kind):
        ways.append(_by_recursion)
    found = instance.side_by_side([partial(way, preset=preset) for way in ways])
    return list(filter(None, found)) or [_by_prices(instance, preset)]


def _cycled(run: Uncoarsening, preset: Preset) -> Uncoarsening:
    """Makes cycles while they pay."""
    while True:
        before, run = run.score(), best_of(run, run.cycled(preset))
        if run.score() >= replace(before, cost=(1 - WORTHWHILE) * before.cost):
            return run


def is_nearly_balanced(run: Uncoarsening) -> bool:
    load, limit = run.state.load[PHASES:], run.state.limit[PHASES:]
    return bool((np.maximum(load - limit, 0).sum(axis=1) / load.sum(axis=1)).mean() < MIXED)


def _by_plan(instance: Instance, preset: Preset, kind: np.ndarray) -> Uncoarsening | None:
    weights = instance.graph.weights.T
    work = np.array([np.bincount(kind, own) for own in weights[PHASES:]])
    size = np.bincount(kind, weights[MEMORY] if weights[MEMORY].any() else None)
    if (
        not kind.any()
        or (shares := plan(instance, work, instance.limit[PHASES:] * (1 - MARGIN), size)) is None
    ):
        return None
    blocks = _joined(instance, kind, shares, partition_by_class(instance, kind, shares, preset))
    return _refined(Uncoarsening(instance, preset, blocks))


def _by_prices(instance: Instance, preset: Preset) -> Uncoarsening:
    return Uncoarsening(instance, preset, partition_multilevel(instance, preset))


def _by_recursion(instance: Instance, preset: Preset) -> Uncoarsening:
    brief = preset.for_subtree(WAYS)._replace(cycles=0)
    return _refined(Uncoarsening(instance, preset, _recursively(instance, brief)))


def _refined(start: Uncoarsening) -> Uncoarsening:
    """A cycle can join pieces, but it can also shred blocks that need many."""
    cycled = start.cycled()
    return best_of(cycled, start.finish())


def _columns(instance: Instance, preset: Preset) -> Uncoarsening | None:
    """Returns blocks that run the way in which the mixture changes most, if that balances it."""
    if instance.coords is None or instance.frame is None or instance.coords.shape[1] < 2:
        return None
    phases = instance.graph.weights[:, PHASES:]
    sample = slice(None, None, len(phases) // (32 * SAMPLE) | 1)
    spots = instance.coords[instance.vertices[sample]]
    slopes = np.linalg.lstsq(spots - spots.mean(axis=0), phases[sample] / phases.mean(axis=0), rcond=None)[0]
    way = np.linalg.svd(slopes)[0][:, 0]
    axis = int(np.abs(way).argmax())  # the other axes are not turned, since a grid is cheap to cut along them
    flat = np.delete(instance.coords - np.outer(instance.coords[:, axis], way / way[axis]), axis, axis=1)
    flat = np.pad(flat, ((0, 0), (0, 2 - flat.shape[1])))
    across = replace(instance, coords=flat, frame=unit_frame(flat))
    starts = geometric_start(across, [across.finest], preset), plane_start(across)
    runs = [Uncoarsening(instance, preset, blocks) for blocks in starts if blocks is not None]
    return min(filter(is_nearly_balanced, runs), key=lambda run: run.score().value, default=None)


def _recursively(instance: Instance, preset: Preset) -> np.ndarray:
    present = np.flatnonzero(instance.graph.weights.any(axis=0) | (np.arange(len(instance.limit)) < PHASES))
    instance = instance.with_resources(present)
    if not instance.has_phases:
        return partition_multilevel(instance, preset)
    group = even_groups(instance.goals, WAYS)
    merged = _merged(instance, group)
    split = (_by_plan(merged, preset, regions(merged, preset)) or _by_prices(merged, preset)).state.blocks
    return partition_groups(instance, group, split, lambda part, _: _recursively(part, preset))


def _merged(instance: Instance, group: np.ndarray) -> Instance:
    """Returns the instance with a block for each group, and tight limits around its share of each phase."""
    merged, weights = instance.merged(group), instance.graph.weights
    share = merged.goals / merged.goals.sum() * (1 + SLACK * instance.problem.eps)
    limit = np.outer(weights.sum(axis=0), share) + weights.max(axis=0)[:, None]
    limit[MEMORY] = merged.limit[MEMORY]
    return replace(merged, limit=limit)


def _joined(instance: Instance, kind: np.ndarray, shares: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Class by class, exchanges pieces of one size so that each adjoins an earlier piece of its block."""
    graph, held = instance.graph, np.isin(np.arange(instance.k), instance.graph.fixed)
    tails = np.repeat(np.arange(len(kind)), np.diff(graph.indptr))
    across = np.flatnonzero(kind[tails] != kind[graph.indices])
    tails, heads, done = tails[across], graph.indices[across], np.arange(len(shares)) == 0
    while not done.all():
        touching = np.bincount(kind[tails[done[kind[heads]]]], minlength=len(done))
        c = int(np.where(done, -1, touching).argmax())
        own, members = (kind[tails] == c) & done[kind[heads]], kind == c
        alike = kinds_of(
            np.array([np.rint(np.log(shares[c] + 1e-12) / MARGIN), held * np.arange(1, instance.k + 1)])
        )
        blocks[members] = matching(blocks[tails[own]], blocks[heads[own]], alike)[blocks[members]]
        done[c] = True
    return blocks
