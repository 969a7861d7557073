"""Warns of whatever a returned partition does not achieve."""

import numpy as np

from hetpart_core.errors import warn
from hetpart_core.model.constraints import moved_fixed
from hetpart_core.model.halo import Halo, over_memory
from hetpart_core.model.metrics import makespan_ratio, phase_metrics
from hetpart_core.model.problem import Context
from hetpart_core.model.targets import whole_limits
from hetpart_core.model.units import format_ranges

NOTICEABLE = 1.2  # times the makespan that the tolerance allows
FILLS = 0.9  # an exchange that takes this share of the step leaves no time worth computing in


def report_shortfalls(context: Context, halo: Halo, *, repaired: bool) -> None:
    """Warns of overflow, of a long makespan, and of PUs that lengthen the step."""
    loads = halo.loads
    if (overflowing := over_memory(context, halo.memory_used)).any():
        warn(f"repair is off, and the partition overflows the memory of {name_pus(overflowing)}")
    elif context.objective == "time":
        if (costly := _cost_more_than_they_give(context, halo)).any():
            warn(
                f"the work that is done on {name_pus(costly)} saves less time than it costs; "
                "a speed of 0 leaves a PU out"
            )
    elif repaired and (loads > context.limits).any():
        warn(
            f"the vertex weights{' and the ghosts' * context.holds_ghosts} "
            f"put the tolerance of {context.eps:g} out of reach on "
            f"{name_pus(loads > context.limits)}; memory holds, "
            f"and the makespan is {makespan_ratio(context, loads):.3f} times the optimum"
        )
    elif (slow := _held_up_by_rounding(context, loads)).any():
        warn(
            f"a few vertices take so long on {name_pus(slow)} that the makespan is "
            f"{makespan_ratio(context, loads):,.1f} times the optimum; a speed of 0 leaves a PU out"
        )


def _cost_more_than_they_give(context: Context, halo: Halo) -> np.ndarray:
    """Returns PUs without which the step would be shorter, if the others have the memory for their load."""
    cost, loads, in_use = context.cost, halo.loads, halo.loads > 0
    seconds = cost.compute_seconds(loads) + halo.exchange_seconds
    step, alone = seconds.max(), np.where(context.memory >= context.total_size, cost.per_work, np.inf)
    costly = in_use & (halo.exchange_seconds >= FILLS * step)
    # A PU that has next to nothing to do cannot be relieved any further.
    slight = in_use & (
        loads <= np.maximum(2 * context.mean_work, 0.1 * context.makespan * context.machine.speed)
    )
    if (others := in_use & ~slight).any():
        without = seconds[others].max() + loads[slight].sum() / (1 / cost.per_work[others]).sum()
        costly |= slight & (seconds > NOTICEABLE * without)
    if alone.min() * loads.sum() * NOTICEABLE < seconds[~costly].max(initial=0):
        costly = in_use & (np.arange(context.k) != alone.argmin())
    costly[np.argmax(np.where(costly, context.machine.speed, 0))] &= (in_use & ~costly).any()
    return costly & (context.capacity[~costly].sum() >= context.total_size)


def _held_up_by_rounding(context: Context, loads: np.ndarray) -> np.ndarray:
    """Returns the PUs that keep limits which were rounded up, but take far longer than whole loads must."""
    speed, tolerance = context.machine.speed, (1 + context.eps) * NOTICEABLE
    slow = (loads <= context.limits) & (loads > tolerance * context.makespan * speed)
    if not slow.any():
        return slow
    floors = np.floor(context.targets)
    most = np.where(context.saturated | (context.limits == 0), floors, np.inf)
    best = whole_limits(floors, speed, most, 0.0, round(context.targets.sum()))
    return slow & (loads > tolerance * (best[best > 0] / speed[best > 0]).max(initial=0) * speed)


def report_broken_demands(problem: Context, blocks: np.ndarray, *, repaired: bool) -> None:
    if moved := int(problem.summed(moved_fixed(problem.vertices.fixed, blocks))):
        warn(f"repair is off, and {moved:,} fixed vertices are not on their PUs")
    figures = phase_metrics(problem, blocks)
    if repaired and figures.get("over_limit"):
        over = figures["phase_loads"] > figures["phase_limits"]
        worst = int(np.where(over.any(axis=1), figures["phase_balance"], 0).argmax())
        warn(
            f"could not bring every phase within the tolerance of {problem.eps:g} on "
            f"{name_pus(over.any(axis=0))}; memory holds, and phase {worst} is the worst, "
            f"at {figures['phase_balance'][worst]:.3f} times its target"
        )


def report_split_blocks(pieces: np.ndarray) -> None:
    if (pieces > 1).any():
        warn(f"could not keep the block in one piece on {name_pus(pieces > 1)}")


def name_pus(chosen: np.ndarray) -> str:
    """Returns words such as 'PUs 0-3, 7'."""
    return f"PU{'s' if chosen.sum() > 1 else ''} {format_ranges(np.flatnonzero(chosen))}"
