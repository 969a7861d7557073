"""Steers regions dense in work to fast PUs with little memory.

Vertices fall into classes (`classes.py`). A linear programme says how much of each class every PU gets
(`planning.py`), each class is partitioned on its own, and annealing under all bounds then corrects what the
classes blur. A PU that needs two classes gets two pieces.
"""

from dataclasses import replace

import numpy as np

from hetpart_core.kernels.csr import MEMORY, WORK
from hetpart_core.model.targets import optimal_loads
from hetpart_native.instance import Instance
from hetpart_native.multilevel.classes import partition_by_class, regions
from hetpart_native.multilevel.phases import partition_phases
from hetpart_native.multilevel.planning import MARGIN, plan
from hetpart_native.multilevel.uncoarsening import Uncoarsening
from hetpart_native.presets import Preset


def steer(instance: Instance, preset: Preset) -> tuple[Instance, list[np.ndarray]]:
    """Returns the instance with goals that whole regions can meet. If it takes a plan, partitions come too.

    The first of them has the least cut.
    """
    if len(instance.limit) == 1 or instance.k == 1:
        return instance, []
    if instance.has_phases:
        return instance, partition_phases(instance, preset.for_mixtures(True))
    limits, capacity, kind = instance.limit[WORK], instance.limit[MEMORY], regions(instance, preset)
    work, size = (np.bincount(kind, weights) for weights in instance.graph.weights.T)
    if (limits[:, None] * size <= capacity[:, None] * work).all():
        return instance, []
    shares = plan(instance, work[None], limits[None], size) if len(work) > 1 else None
    if shares is None:
        return _aiming_at(
            instance, optimal_loads(work.sum(), limits, capacity * (work.sum() / size.sum()))
        ), []
    instance = _aiming_at(instance, work @ shares)
    instance = replace(instance, floor=instance.goals / 2)  # a block may trade dense for sparse vertices
    preset = preset.for_mixtures(False)
    run = Uncoarsening(instance, preset, partition_by_class(instance, kind, shares, preset))
    return instance, [run.cycled().state.blocks]


def _aiming_at(instance: Instance, loads: np.ndarray) -> Instance:
    """Stretches limits that only vertices picked here and there could meet. Repair has the last word."""
    limit = instance.limit.copy()
    if (stretch := (loads / limit[WORK]).max()) > 1:
        limit[WORK] *= stretch / (1 - MARGIN)
    return replace(instance.with_goals(np.maximum(loads, 1e-9 * instance.goals)), limit=limit)
