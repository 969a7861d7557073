"""Learns the speeds of a machine and the figures of a workload from a timed run, and saves them."""

import os
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import InputError, warn
from hetpart_core.io.atomic import check_writable
from hetpart_core.io.overwriting import guarding_inputs
from hetpart_core.io.times import Measures
from hetpart_core.machines import write_machine
from hetpart_core.model.machine import Machine
from hetpart_core.model.options import Settings
from hetpart_core.model.workload import Workload
from hetpart_core.workloads import write_workload

MARGIN = 1.1  # on the memory
UNEQUAL = 1.5  # blocks whose sizes differ by this ratio tell the reserve from the bytes of a vertex


class Blocks(NamedTuple):
    """What each PU held in the run."""

    loads: np.ndarray
    vertices: np.ndarray
    ghosts: np.ndarray


def check_outputs(settings: Settings, timed: bool, machine: Any, workload: Any, *others: Any) -> None:
    """Raises now if a file cannot be saved. It may replace the machine or the workload that it corrects."""
    for name, source in (("machine", machine), ("workload", workload)):
        if (path := getattr(settings, f"save_{name}")) is None:
            continue
        if not timed:
            raise InputError(f"a {name} is learnt from measured times, and there are none; give --times")
        with guarding_inputs(not _is_same(path, source)):
            check_writable(path)
        if any(_is_same(path, other) for other in (settings.times, *others)):
            raise InputError(f"{path}: this file has another use; choose another for the {name}")
        others = *others, path


def _is_same(path: Any, other: Any) -> bool:
    named = all(isinstance(own, str | os.PathLike) for own in (path, other))
    return named and os.path.realpath(path) == os.path.realpath(other)


def corrected(
    machine: Machine, pus: np.ndarray, loads: np.ndarray, seconds: np.ndarray, damping: float
) -> Machine:
    """Returns the machine with speeds of load per time, damped toward those that the loads assumed.

    `pus` has the present number of each PU of the run, or -1.
    """
    timed = _timed(machine, pus, loads, seconds)
    estimates = loads[timed] * (seconds[timed] / seconds[timed].max()) ** (damping - 1)
    speed = machine.speed.copy()
    # On the machine's own scale, so that PUs without a time keep their standing.
    speed[pus[timed]] = estimates * (speed[pus[timed]].sum() / estimates.sum())
    return machine.replace(speed=speed)


def _timed(machine: Machine, pus: np.ndarray, loads: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    timed = np.flatnonzero(~np.isnan(seconds) & (pus >= 0) & (loads > 0))
    if not len(timed := timed[machine.speed[pus[timed]] > 0]):
        raise InputError("none of the PUs that have a time is still in use")
    return timed


def save_lessons(
    machine: Machine, pus: np.ndarray, blocks: Blocks, measures: Measures, settings: Settings
) -> None:
    """Writes the corrected machine and the fitted workload, where the settings ask for them."""
    with guarding_inputs(False):
        if settings.save_machine is not None:
            write_machine(settings.save_machine, settings.applied_to(machine))
        if settings.save_workload is not None:
            workload, names = _fitted(machine, pus, blocks, measures, settings.workload)
            write_workload(settings.save_workload, workload, names)


def _fitted(
    machine: Machine, pus: np.ndarray, blocks: Blocks, measures: Measures, given: Workload
) -> tuple[Workload, list[str]]:
    """Returns the workload with the figures that the measures tell, and their names."""
    figures, timed = {}, _timed(machine, pus, blocks.loads, measures.seconds)
    if measures.per_step:
        rates = blocks.loads[timed] / measures.seconds[timed]
        figures["seconds"] = machine.speed[pus[timed]].sum() / rates.sum()
        if measures.sent_bytes is not None and blocks.ghosts.any():
            figures["halo_bytes"] = measures.sent_bytes.sum() / blocks.ghosts.sum()
    else:
        warn("the ranks exchanged no messages by which to count steps, so the workload keeps its seconds")
    figures = {name: float(f"{value:.4g}") for name, value in figures.items()}
    if measures.peak_bytes is not None and measures.start_bytes is not None:
        held = (blocks.vertices + given.ghost_size * blocks.ghosts)[timed]
        reserve, each = _line_above(held, measures.peak_bytes[timed], measures.start_bytes[timed].max())
        figures |= {"bytes_per_vertex": float(np.ceil(MARGIN * each)), "bytes_per_edge": 0.0}
        figures["reserve"] = f"{np.ceil(MARGIN * reserve / 2**20):.0f} MiB"
    return replace(given, **figures), list(figures)


def _line_above(held: np.ndarray, peaks: np.ndarray, start: float) -> tuple[float, float]:
    """Returns a reserve and the bytes of a vertex that cover every peak.

    With equal blocks, all that a rank took after it had started MPI counts for its vertices.
    """
    steepest = max(float(((peaks - start) / held).max()), 1.0)
    if held.max() >= UNEQUAL * held.min() and 0 < (slope := np.polyfit(held, peaks, 1)[0]) < steepest:
        return float((peaks - slope * held).max()), float(slope)
    return start, steepest
