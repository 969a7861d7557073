"""Random numbers as a pure function of a counter, so that no thread order can change them."""

from typing import Any

import numpy as np

from hetpart_core.kernels.jit import inline

SAMPLE = 1024  # vertices or arcs from which a share or a mean is estimated


@inline
def mix(value: int) -> np.uint64:
    """The SplitMix64 finalizer: 64 well-mixed bits from any integer."""
    z = np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def below(bound: int, value: int) -> np.int64:
    """A number in `range(bound)`, for a bound under 2^31."""
    return (np.int64(mix(value) >> np.uint64(32)) * bound) >> 32


def mixed(values: np.ndarray) -> np.ndarray:
    """`mix` for an array."""
    z = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        z = (z ^ (z >> np.uint64(shift))) * np.uint64(factor)
    return z


def spawn(rng: np.random.Generator, count: int) -> list[np.random.Generator]:
    """As `rng.spawn(count)`, which NumPy has only from 1.25 on."""
    sequence = getattr(rng.bit_generator, "seed_seq", None) or rng.bit_generator._seed_seq  # type: ignore[attr-defined]
    return [np.random.default_rng(child) for child in sequence.spawn(count)]


_SPOTS = np.sort(mixed(np.arange(SAMPLE)) >> np.uint64(32)) / 2**32


def sample_of(count: int) -> np.ndarray:
    """Returns a fixed sample of `range(count)`, ascending, which no period in the numbering can bias."""
    return np.arange(count) if count <= SAMPLE else (_SPOTS * count).astype(np.int64)


def sampled_arcs(graph: Any) -> tuple[np.ndarray, np.ndarray]:
    """Returns the tails and the positions of such a sample of the arcs."""
    arcs = sample_of(len(graph.indices)).astype(graph.indptr.dtype)
    return np.searchsorted(graph.indptr, arcs, side="right") - 1, arcs
