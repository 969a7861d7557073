"""Algorithm 1 of Tzovas, Predari and Meyerhenke: the optimal load of each PU, and the limits."""

import heapq

import numpy as np

SUMMING = 1e-12  # relative error allowed to a sum of fractional weights
ROUNDING = 1e-6  # 1.03 * 100 must count as 103 on whichever side of it the product lands


def optimal_loads(total: float, speed: np.ndarray, memory: np.ndarray) -> np.ndarray:
    """Returns the loads with the least makespan that sum to `total`, which must fit the memory.

    PUs are served in falling order of speed per memory. Each takes its share by speed of what is
    left, or its whole memory if that is less. The saturated ones form a prefix of that order.
    """
    usable = np.flatnonzero((speed > 0) & (memory > 0))
    order = usable[np.argsort(memory[usable] / speed[usable], kind="stable")]
    speeds, memories = speed[order], np.minimum(memory[order], total)
    load_left = total - np.concatenate([[0.0], np.cumsum(memories)[:-1]])
    speed_left = np.cumsum(speeds[::-1])[::-1]
    has_room = speeds / speed_left * load_left <= memories
    if has_room.any():
        first = int(has_room.argmax())
        memories[first:] = np.minimum(memories[first:], speeds[first:] / speed_left[first] * load_left[first])
    loads = np.zeros(len(speed))
    loads[order] = memories
    return loads


def whole_limits(
    targets: np.ndarray, speed: np.ndarray, capacity: np.ndarray, eps: float, total: float
) -> np.ndarray:
    """Returns the most work that each block may hold when weights are integers."""
    allowed = np.maximum(np.floor((1 + eps) * targets + ROUNDING), np.ceil(targets - ROUNDING))
    limits = np.minimum(allowed, capacity)
    short = int(total - limits.sum())
    if short > 0:
        free = [((limits[i] + 1) / speed[i], i) for i in np.flatnonzero(limits < capacity)]
        heapq.heapify(free)
        while short and free:
            _, i = heapq.heappop(free)
            limits[i] += 1
            short -= 1
            if limits[i] < capacity[i]:
                heapq.heappush(free, ((limits[i] + 1) / speed[i], i))
    return limits
