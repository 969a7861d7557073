"""The algorithms of Tzovas, Predari and Meyerhenke: geoKM, hierKM, geoRef and its refiner pairFM."""

import math

import numpy as np

from hetpart_core import InputError, Problem
from hetpart_core.kernels.csr import NONE_FIXED, PHASES
from hetpart_core.model.links import paths_of
from hetpart_core.refinement.fm import Reach
from hetpart_core.refinement.rebalance import rebalance
from hetpart_native.geometry.boxes import WEIGHT
from hetpart_native.geometry.hierarchy import hierarchical_kmeans
from hetpart_native.geometry.kmeans import KMeansSettings, balanced_kmeans, split_curve
from hetpart_native.instance import Instance, prepare
from hetpart_native.multilevel.uncoarsening import Uncoarsening
from hetpart_native.presets import Preset
from hetpart_native.settings import CoarseningSettings, StartSettings

MATCHING = Preset(
    "Heavy-edge matching.",
    coarsening=CoarseningSettings(cluster_size=2, weakest=0.0, rounds=1, sparsity=1.0),
    starts=StartSettings(cycle_depth=0.5),
)


def geo_km(problem: Problem) -> np.ndarray:
    instance = prepare(problem, geometric=True)
    return instance.restore(_kmeans(instance))


def geo_ref(problem: Problem, depth: int, rounds: int) -> np.ndarray:
    """Runs geoKM+pairFM, renumbering the graph only once."""
    instance = prepare(problem, geometric=True)
    run = Uncoarsening(instance, MATCHING, instance.relabelled(_kmeans(instance), instance.graph.fixed))
    return instance.restore(refine_multilevel(run, depth, rounds))


def pair_fm(problem: Problem, blocks: np.ndarray, depth: int, rounds: int) -> np.ndarray:
    instance = prepare(problem)
    return instance.restore(
        refine_multilevel(Uncoarsening(instance, MATCHING, instance.adopt(blocks)), depth, rounds)
    )


def hier_km(problem: Problem, fanouts: tuple[int, ...]) -> np.ndarray:
    if fanouts and math.prod(fanouts) != problem.k:
        given = ",".join(map(str, fanouts))
        raise InputError(
            f"fanouts {given} make {math.prod(fanouts)} blocks, but the machine has {problem.k} PUs"
        )
    paths = (
        np.arange(problem.k)[:, None] // (problem.k // np.cumprod(fanouts))
        if fanouts
        else paths_of(problem.machine)
    )
    instance = prepare(problem, geometric=True)
    blocks = hierarchical_kmeans(
        instance.points(), instance.goals, paths[instance.pus], problem.seed, instance.threads
    )
    return instance.restore(_within_limits(instance, blocks))


def curve_sequence(k: int, rng: np.random.Generator) -> np.ndarray:
    """Returns the blocks in their own order, from a random one on."""
    return np.roll(np.arange(k), rng.integers(k))


def _kmeans(instance: Instance) -> np.ndarray:
    points = instance.points()
    start = split_curve(points[:, WEIGHT], instance.goals, curve_sequence(instance.k, instance.rng))
    return _within_limits(
        instance, balanced_kmeans(points, instance.goals, start, KMeansSettings(), instance.threads)
    )


def _within_limits(instance: Instance, blocks: np.ndarray) -> np.ndarray:
    """Rebalances work and memory. Fixed vertices and phases are left to repair."""
    own = instance.with_resources(slice(PHASES))
    rebalance(own.graph._replace(fixed=NONE_FIXED), own.state(blocks), own.threads, thorough=False)
    return blocks


def refine_multilevel(run: Uncoarsening, depth: int, rounds: int) -> np.ndarray:
    """Coarsens within each block, and runs pairwise FM on every level on the way back."""

    def refine(own: Uncoarsening) -> None:
        for _ in range(rounds):
            own.apply("pairFM", lambda copy: copy.pair_fm(Reach(depth, patience=200, tries=2)))

    return run.coarsened().finish(refine).state.blocks
