"""Checks and counts the constraints on vertices: groups that stay together, fixed PUs, nodes and phases."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.arrays import EXACT, checked_weights, numbers

FREE = -1
MAX_PHASES = 64


def checked_labels(values: Any, n: int, what: str) -> np.ndarray | None:
    """Returns a whole number from -1 on for each of n vertices, or None if all are free."""
    try:
        labels = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of whole numbers") from None
    if labels.dtype.kind not in "iuf":
        raise InputError(f"{what} must hold whole numbers, with -1 for a free vertex, and not {labels.dtype}")
    if labels.shape != (n,):
        given = f"{len(labels):,} entries" if labels.ndim == 1 else f"shape {labels.shape}"
        raise InputError(f"{what} has {given}, but the graph has {n:,} vertices")
    if labels.dtype.kind == "f":
        fine = (labels >= FREE) & (labels < EXACT) & (labels == np.floor(labels))
    else:
        fine = (labels >= 0) & (labels < 2**63) if labels.dtype.kind == "u" else labels >= FREE
    if not fine.all():
        v = int(fine.argmin())
        raise InputError(f"{what} is {labels[v]} for vertex {v}; it must be a whole number, or -1 for none")
    return frozen(labels.astype(np.int64)) if n and labels.max() > FREE else None


def checked_dofs(dofs: Any, n: int) -> int:
    if isinstance(dofs, bool) or not isinstance(dofs, int | np.integer) or dofs < 1:
        raise InputError(f"dofs is {dofs!r}; it must be a whole number from 1 on")
    if n % int(dofs):
        raise InputError(f"the graph has {n:,} rows, which do not divide into nodes of {dofs} dofs")
    return int(dofs)


def checked_phases(values: Any, n: int) -> np.ndarray:
    """Returns a row of weights for each of n vertices."""
    phases = numbers(values, "phases")
    phases = phases[:, None] if phases.ndim == 1 else phases
    if phases.ndim != 2 or len(phases) != n or not 1 <= phases.shape[1] <= MAX_PHASES:
        raise InputError(
            f"phases has shape {phases.shape}, but needs {n:,} rows of 1 to {MAX_PHASES} weights"
        )
    for phase, weights in enumerate(phases.T):
        checked_weights(weights, n, f"the work in phase {phase}", "vertex")
    return frozen(phases)


class Grouping:
    """Reduces the values of members with equal keys. Results are by ascending key, and may have gaps."""

    def __init__(self, keys: np.ndarray) -> None:
        self.keys, is_dense = keys, keys.max(initial=0) < 4 * len(keys)
        self.index = np.asarray(keys, np.intp) if is_dense else np.unique(keys, return_inverse=True)[1]

    def sum(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.index, values).astype(np.float64, copy=False)

    def max(self, integers: np.ndarray) -> np.ndarray:
        found = np.full(self.index.max(initial=-1) + 1, -np.iinfo(np.int64).max)
        np.maximum.at(found, self.index, np.asarray(integers, np.int64))
        return found

    def min(self, integers: np.ndarray) -> np.ndarray:
        return -self.max(-integers)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Returns for each member the value of its group."""
        return values[self.index]


def memberships(labels: np.ndarray | None, dofs: int, n: int, first: int) -> Iterator[tuple[Any, np.ndarray]]:
    """Yields the members and keys of the nodes, and then of the groups, among n vertices from `first` on."""
    if dofs > 1:
        yield slice(None), np.arange(first, first + n) // dofs
    if labels is not None:
        yield (members := np.flatnonzero(labels > FREE)), labels[members]


def group_roots(n: int, together: np.ndarray | None, dofs: int) -> np.ndarray | None:
    """Returns for each vertex the lowest one that must share its PU, or None if there are no groups."""
    if together is None:
        return None if dofs == 1 else np.repeat(np.arange(0, n, dofs), dofs)
    members, roots = np.flatnonzero(together > FREE), np.arange(n)
    groups = Grouping(together[members])
    roots[members] = groups.spread(groups.min(members))
    if dofs == 1:
        return roots
    component = _components(n // dofs, members // dofs, roots[members] // dofs)
    return np.repeat(dofs * np.unique(component, return_index=True)[1][component], dofs)


def _components(n: int, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    import scipy.sparse as sp
    from scipy.sparse.csgraph import connected_components

    ends = tails.astype(np.int32), heads.astype(np.int32)
    return connected_components(sp.coo_array((np.ones(len(tails), bool), ends), (n, n)), False)[1]


def groups_of_pairs(n: int, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Returns labels for `together` that keep both vertices of each pair on one PU, and leave others free."""
    component = _components(n, tails, heads)
    return np.where(np.bincount(component)[component] > 1, component, FREE)


def merged_groups(first: np.ndarray, second: np.ndarray | None) -> np.ndarray:
    """Returns labels that keep together what either set of labels does."""
    n = len(first)
    roots = [own for labels in (first, second) if (own := group_roots(n, labels, 1)) is not None]
    return groups_of_pairs(n, np.tile(np.arange(n), len(roots)), np.concatenate(roots))


def count_split(
    labels: np.ndarray | None, dofs: int, blocks: np.ndarray, first: int = 0, grouping: Any = Grouping
) -> tuple[int, int]:
    """Counts the groups and nodes, and those in several blocks. `first` is the first vertex's number."""
    count = split = 0
    for members, keys in memberships(labels, dofs, len(blocks), first):
        groups, own = grouping(keys), blocks[members]
        lowest, highest = groups.min(own), groups.max(own)
        count, split = count + int((lowest <= highest).sum()), split + int((lowest < highest).sum())
    return count, split


def count_fixed(fixed: np.ndarray | None, blocks: np.ndarray) -> tuple[int, int]:
    """Counts the fixed vertices, and those of them that are not on their PUs."""
    return 0 if fixed is None else int(np.count_nonzero(fixed > FREE)), moved_fixed(fixed, blocks)


def moved_fixed(fixed: np.ndarray | None, blocks: np.ndarray) -> int:
    return 0 if fixed is None else int(np.count_nonzero((fixed > FREE) & (fixed != blocks)))
