"""Colours the blocks so that neighbours differ: warm for fast PUs, cool for the rest."""

import colorsys

import numpy as np

from hetpart_core.model.graph import Graph

GOLDEN = (5**0.5 - 1) / 2


def fast_pus(speed: np.ndarray) -> np.ndarray:
    """Whether each PU is nearer to the fastest than to the slowest, by ratio."""
    slowest = speed[speed > 0].min()
    return speed / slowest > np.sqrt(speed.max() / slowest)


def shade(number: int, fast: bool) -> tuple[float, float, float]:
    """An endless palette whose first colours lie furthest apart."""
    hue, light = number * GOLDEN % 1, number % 3
    if fast:
        return colorsys.hls_to_rgb((0.06 + 0.15 * hue - 0.15 * (hue > 0.5)) % 1, 0.56 + 0.11 * light, 0.9)
    return colorsys.hls_to_rgb(0.33 + 0.42 * ((hue + 0.58) % 1), 0.58 + 0.11 * light, 0.45)


def block_colours(graph: Graph, blocks: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Red, green and blue for each block."""
    fast = fast_pus(speed)
    return np.array(
        [shade(*entry) for entry in zip(_numbers(graph, blocks, fast).tolist(), fast.tolist(), strict=True)]
    )


def node_colours(graph: Graph, blocks: np.ndarray, nodes: np.ndarray, fast: np.ndarray) -> np.ndarray:
    """The same, with a hue for each node, in which its fast PUs are darker."""
    hues = (_numbers(graph, nodes[blocks], np.zeros(nodes.max() + 1, bool)) * GOLDEN + 0.58) % 1
    return np.array(
        [
            colorsys.hls_to_rgb(hues[node], 0.74 - 0.18 * dark, 0.6)
            for node, dark in zip(nodes, fast, strict=True)
        ]
    )


def _numbers(graph: Graph, blocks: np.ndarray, fast: np.ndarray) -> np.ndarray:
    """Colours the quotient graph greedily. Fast blocks have a palette of their own."""
    k = len(fast)
    own, other = np.repeat(blocks, np.diff(graph.indptr)), blocks[graph.indices]
    cut = own != other
    pairs = np.unique(own[cut].astype(np.int64) * k + other[cut])
    starts, neighbours = np.searchsorted(pairs, np.arange(k + 1) * k), pairs % k
    numbers = np.full(k, -1)
    for block in np.argsort(-np.diff(starts), kind="stable").tolist():
        near = neighbours[starts[block] : starts[block + 1]]
        taken = set(numbers[near[fast[near] == fast[block]]].tolist())
        # Starting at the block's own number tells apart most blocks that are close but share no edge.
        choices = [(block + step) % 7 for step in range(7)] + list(range(7, len(taken) + 1))
        numbers[block] = next(number for number in choices if number not in taken)
    return numbers
