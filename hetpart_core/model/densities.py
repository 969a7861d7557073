"""Targets where work and size differ: the least makespan if vertices could be divided at will."""

import numpy as np

from hetpart_core.model.targets import optimal_loads


def fractional_plan(
    work: np.ndarray, size: np.ndarray, speed: np.ndarray, memory: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The lower bound on the makespan, loads that reach it, and the most work that each PU could hold.

    Take the PUs in falling order of speed per memory. Any prefix of them does best by filling its memory
    with the vertices densest in work, and the other PUs must share what is left by speed. The bound is
    the worst of these cases; it equals the optimum of the linear programme.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        densest_first = np.argsort(np.nan_to_num(size / work, nan=0.0, posinf=np.inf))
    sizes, works = (np.concatenate([[0.0], np.cumsum(weights[densest_first])]) for weights in (size, work))
    usable = np.flatnonzero((speed > 0) & (memory > 0))
    order = usable[np.argsort(memory[usable] / speed[usable], kind="stable")]
    speeds, memories = speed[order], np.minimum(memory[order], sizes[-1])

    filled = np.concatenate([[0.0], np.interp(np.cumsum(memories)[:-1], sizes, works)])
    makespan = float(((works[-1] - filled) / np.cumsum(speeds[::-1])[::-1]).max())
    loads, most = np.zeros((2, len(speed)))
    # Algorithm 1 with the roles exchanged: time is the cap, and PUs below it share one density.
    loads[order] = optimal_loads(works[-1], np.minimum(memory[order], 1e9 * sizes[-1]), makespan * speeds)
    most[order] = np.interp(memories, sizes, works)
    return makespan, loads, most


def is_mixed(work: np.ndarray, size: np.ndarray, spread: float) -> bool:
    """Whether the logarithm of work per size deviates by more than `spread`."""
    if size is work or not size.any():
        return False
    if ((work > 0) != (size > 0)).any():
        return True
    return bool(np.log(work[size > 0] / size[size > 0]).std() > spread)
