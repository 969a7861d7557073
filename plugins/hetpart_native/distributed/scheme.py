"""The presets on ranks.

The rows move so that neighbours share a rank (`locality.py`), and each rank coarsens its own
(`subdomain.py`). The coarsest graph goes to a few ranks, which share out the starts of the one-machine code.
The best is refined on the way up, with halo exchanges (`uncoarsening.py`).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hetpart_core import InputError
from hetpart_core.distributed.messages import total
from hetpart_core.distributed.problem import DistributedProblem, posed_for
from hetpart_core.model.scaling import rescaled
from hetpart_native.demands import Demands
from hetpart_native.distributed.locality import localized
from hetpart_native.distributed.subdomain import Subdomain, coarsen_on_ranks, gathered
from hetpart_native.distributed.uncoarsening import RankUncoarsening
from hetpart_native.geometry.hilbert import unit_frame
from hetpart_native.instance import Extent, Instance, extent_of, goals_of
from hetpart_native.methods import solve
from hetpart_native.multilevel.contraction import Level
from hetpart_native.multilevel.portfolio import combined, plan_starts
from hetpart_native.multilevel.uncoarsening import Uncoarsening
from hetpart_native.presets import PRESETS, Preset


def run_preset(name: str, problem: DistributedProblem) -> np.ndarray:
    if problem.objective != "cut":
        raise InputError(f"{name} cannot minimize the {problem.objective} on ranks; partition in one process")
    problem = rescaled(problem)
    preset, comm, pus = PRESETS[name], problem.comm, problem.active
    if len(pus) == 1:
        return np.full(problem.rows.n, pus[0], np.int32)
    layout, geometric = localized(comm, problem.rows, preset.ranks, problem.seed, problem.threads)
    domain, fixed = Subdomain.of(layout.shard), layout.shard.fixed
    route = layout.route
    del layout
    instance = _instance(problem, domain, fixed)
    share = preset.ranks.gathered * sum(instance.extent[:2]) / comm.size + preset.ranks.allowance
    enough, most = min(plan_starts(instance, preset.starts)[1], share), instance.coarsest_work(preset.starts)
    domains, levels = coarsen_on_ranks(
        instance, domain, most, preset.coarsening, instance.demands.fixed, enough
    )
    coords = problem.rows.coords
    centres = _centres(route.forward(coords), levels) if geometric and coords is not None else np.empty(0)
    instance, blocks = _start(instance, preset, domains[-1], levels, centres, 4 * share)
    run = RankUncoarsening(instance, preset, domains, levels, blocks)
    if levels:
        run.step_up()
    run.finish()
    for _ in range(preset.cycles):
        run = min(run, _cycle(run), key=Uncoarsening.penalized_objective)
    return pus.astype(np.int32)[route.restore(run.state.blocks)]


def _instance(problem: DistributedProblem, domain: Subdomain, fixed: np.ndarray | None) -> Instance:
    rows, pus, graph = problem.rows, problem.active, domain.graph
    posed = posed_for(problem, [1], None if rows.size is rows.work else [2])
    vertices, arcs, *sums = total(domain.comm, np.array(extent_of(graph), np.float64)).tolist()
    instance = Instance(
        posed,
        graph,
        np.arange(len(graph.work), dtype=np.uint32),
        None,
        None,
        pus,
        goals_of(posed),
        problem.limits[pus],
        problem.capacity[pus],
        np.random.default_rng(problem.seed),
        problem.threads,
        stands_for=Extent(int(vertices), int(arcs), *sums),
    )
    return instance if fixed is None else replace(instance, demands=Demands(instance.adopt(fixed, idle=-1)))


def _centres(coords: np.ndarray, levels: list[Level]) -> np.ndarray:
    """Of the coarsest vertices. A first level of several is only sampled."""
    if len(levels) > 1:
        coords, levels = coords.take(levels[0].member, axis=0), levels[1:]
    owner = np.arange(len(coords))
    for level in levels:
        owner = level.parent[owner]
    counts = np.bincount(owner)
    return np.stack([np.bincount(owner, axis / counts[owner]) for axis in coords.T], axis=1)


def _start(
    instance: Instance,
    preset: Preset,
    domain: Subdomain,
    levels: list[Level],
    centres: np.ndarray,
    most: float,
) -> tuple[Instance, np.ndarray]:
    """The blocks of the own coarsest vertices, after the instance with the aims that they were made for."""
    comm, own, seed = domain.comm, preset.ranks, instance.seed()
    most = max(most, own.degree * domain.sizes()[0])
    coarsest = gathered(domain, most, instance.demands.coarser(*levels).fixed, centres)
    counts, team = comm.gather(len(domain.graph.work)), comm.Split(int(comm.rank >= own.starters))
    aims = pieces = None
    if comm.rank < own.starters:
        graph, fixed, centres = team.bcast(coarsest)
        frame = unit_frame(centres) if centres.size else None
        whole = replace(
            instance,
            graph=graph,
            vertices=np.arange(len(graph.work), dtype=np.uint32),
            coords=centres,
            frame=frame if frame and frame.scale else None,
            rng=np.random.default_rng([seed, comm.rank]),
            demands=Demands(fixed),
        )
        whole, blocks = _shared_starts(team, whole, preset)
        aims, pieces = (
            (whole.goals, whole.limits, whole.objective),
            counts and np.split(blocks, np.cumsum(counts[:-1], dtype=int)),
        )
    team.Free()
    goals, limits, objective = comm.bcast(aims)
    return replace(instance, goals=goals, limits=limits, objective=objective), comm.scatter(pieces)


def _shared_starts(team: Any, whole: Instance, preset: Preset) -> tuple[Instance, np.ndarray]:
    """Each rank makes some starts, and then combines its best with the best of all."""
    across = min(preset.starts.combinations, team.size - 1, 1)
    starts = preset.starts._replace(
        rank=team.rank, ranks=team.size, combinations=preset.starts.combinations - across
    )
    whole, blocks = solve(whole, preset._replace(starts=starts))
    own = Uncoarsening(whole, preset, [], blocks)
    whole, best = _best(team, own)
    return _best(team, combined(Uncoarsening(whole, preset, [], best), own)) if across else (whole, best)


def _best(comm: Any, run: Uncoarsening) -> tuple[Instance, np.ndarray]:
    instance, winner = run.instance, int(np.argmin(comm.allgather(run.penalized_objective())))
    goals, limits, blocks = comm.bcast((instance.goals, instance.limits, run.state.blocks), winner)
    return replace(instance, goals=goals, limits=limits), blocks


def _cycle(run: RankUncoarsening) -> RankUncoarsening:
    """Down within the blocks, and up again."""
    instance, preset, blocks = run.instance, run.preset.mild(), run.state.blocks[: len(run.marks)]
    most = preset.starts.cycle_depth * instance.coarsest_work(preset.starts)
    domains, levels = coarsen_on_ranks(
        instance, run.domain, most, preset.coarsening, run.demands.apart(blocks), 0
    )
    for level in levels:
        blocks = level.restrict(blocks)
    again = RankUncoarsening(instance, preset, domains, levels, blocks.copy())
    again.finish()
    return again
