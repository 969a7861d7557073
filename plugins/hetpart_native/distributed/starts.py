"""The first partition on ranks, made by those that get the coarsest graph.

They deal out the starts and combine the best. Many blocks get too few starts for that. So the graph is
then split among groups of blocks, and the groups are dealt out.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hetpart_core.distributed.messages import total
from hetpart_native.distributed.coarsening import gathered
from hetpart_native.geometry.hilbert import unit_frame
from hetpart_native.instance import Instance
from hetpart_native.methods import links_among, solve, with_objective
from hetpart_native.multilevel.contraction import Level
from hetpart_native.multilevel.portfolio import combined
from hetpart_native.multilevel.scheme import partition_multilevel
from hetpart_native.multilevel.subtrees import even_groups, next_split, partition_groups
from hetpart_native.multilevel.uncoarsening import Uncoarsening
from hetpart_native.presets import Preset

STARTERS, DIVIDERS = 8, 64  # ranks, at most, that get the coarsest graph for starts, and for groups
MANY_BLOCKS, GROUP = 1024, 128  # from so many blocks on there are groups, of so many blocks or more
DEGREE = 16  # of more arcs for each of its vertices, only a sample travels


def for_refining(instance: Instance, preset: Preset) -> Preset:
    preset = preset.for_step() if instance.step else preset
    return preset.for_mixtures(True) if instance.has_phases else preset


def is_divided(instance: Instance) -> bool:
    """Returns whether the ranks share out groups of blocks. A mixture or a step needs all blocks in view."""
    plain = len(instance.limit) == 1 and not instance.step
    return bool(plain and instance.k >= MANY_BLOCKS and instance.shard.comm.size > 2)


def start_on_ranks(
    instance: Instance, preset: Preset, level: Level, centres: np.ndarray, most: float
) -> tuple[Instance, np.ndarray]:
    """Returns the instance with the aims that the start was made for, and the blocks of the own vertices."""
    comm, seed = level.shard.comm, instance.seed()
    coarsest = gathered(level.shard, max(most, DEGREE * level.summed(level.graph.n)[0]), centres)
    starters = min(DIVIDERS, instance.k // GROUP) if is_divided(instance) else STARTERS
    counts, team = comm.gather(level.graph.n), comm.Split(int(comm.rank >= starters))
    aims = pieces = None
    if comm.rank < starters:
        graph, centres = team.bcast(coarsest)
        frame = unit_frame(centres) if centres.size else None
        whole = replace(
            instance,
            graph=graph,
            vertices=np.arange(graph.n, dtype=np.uint32),
            coords=centres,
            frame=frame if frame and frame.scale else None,
            rng=np.random.default_rng([seed, comm.rank]),
            shard=None,
            team=(team.rank, team.size),
            # With phases only a start that is brought within its limits tells what it is worth.
            finest_size=None if instance.has_phases else instance.finest_size,
        )
        whole, blocks = (_shared_groups if is_divided(instance) else _shared_starts)(team, whole, preset)
        aims, pieces = _aims(whole), counts and np.split(blocks, np.cumsum(counts[:-1], dtype=int))
    team.Free()
    return replace(instance, **comm.bcast(aims)), comm.scatter(pieces)


def _aims(instance: Instance) -> dict[str, Any]:
    return {name: getattr(instance, name) for name in ("goals", "floor", "limit", "objective")}


def _shared_starts(team: Any, whole: Instance, preset: Preset) -> tuple[Instance, np.ndarray]:
    """Returns the best start. Each rank makes some, and combines its best with the best of all."""
    across = min(preset.starts.combinations, team.size - 1, int(not (whole.step or whole.has_phases)))
    starts = preset.starts._replace(combinations=preset.starts.combinations - across)
    whole, blocks = solve(whole, preset._replace(starts=starts))
    own = Uncoarsening(whole, for_refining(whole, preset), blocks)
    if whole.step:  # its score needs the blocks' weights
        own.refine()
    whole, best = _best(team, own)
    return _best(team, combined(Uncoarsening(whole, preset, best), own)) if across else (whole, best)


def _shared_groups(team: Any, whole: Instance, preset: Preset) -> tuple[Instance, np.ndarray]:
    """Returns a start of which each rank has made some groups of blocks. Groups follow the dearest links."""
    links = links_among(whole)
    group = next_split(links) if links else even_groups(whole.goals, team.size)
    merged = whole.merged(group)
    split = _best(team, Uncoarsening(merged, preset, partition_multilevel(merged, preset)))[1]
    owner = np.arange(merged.k) % team.size
    alone = replace(whole, team=(0, 1))
    blocks = partition_groups(alone, group, split, lambda part, _: solve(part, preset)[1], owner == team.rank)
    return with_objective(whole), total(team, np.where(owner[split] == team.rank, blocks, 0)).astype(np.int32)


def _best(comm: Any, run: Uncoarsening) -> tuple[Instance, np.ndarray]:
    aims, blocks = comm.bcast(
        (_aims(run.instance), run.state.blocks), int(np.argmin(comm.allgather(run.score().cost)))
    )
    return replace(run.instance, **aims), blocks
