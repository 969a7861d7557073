"""The blocks as an outside tool wants them: at least two, numbered without gaps, none of share 0."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.model.problem import Problem
from hetpart_core.plugin.integers import Scaled


class Parts(NamedTuple):
    pus: np.ndarray  # part i goes to PU pus[i]
    shares: np.ndarray  # of the work; they sum to 1
    limits: np.ndarray

    @property
    def k(self) -> int:
        return len(self.pus)

    def adopt(self, blocks: np.ndarray, pus: int) -> np.ndarray:
        """The parts of these blocks. What lies on a hidden PU goes to the largest."""
        part_of = np.full(pus, self.shares.argmax())
        part_of[self.pus] = np.arange(self.k)
        return part_of[blocks]

    def restore(self, answer: Any) -> np.ndarray:
        answer = np.asarray(answer)
        if answer.min(initial=0) < 0 or answer.max(initial=0) >= self.k:
            raise ValueError(f"the library returned parts outside 0 to {self.k - 1}")
        return self.pus[answer]

    def limits_for(self, work: Scaled) -> list[int]:
        """The limits in the integers of `work`. Together they hold all of it."""
        total = int(work.values.sum())
        limits = np.floor(np.minimum(self.limits * work.factor, total))
        short = total - limits.sum()
        if short > 0:  # by rounding; repair takes back what is too much
            limits += np.ceil(short * self.shares)
        return [max(1, int(limit)) for limit in limits]


def parts_of(targets: np.ndarray, limits: np.ndarray, active: np.ndarray, n: int) -> Parts:
    """Of more active PUs than there are vertices, those with the largest targets."""
    pus = np.sort(active[np.argsort(-targets[active], kind="stable")[:n]])
    shares = np.maximum(targets[pus] / targets[pus].sum(), 1e-12)  # a float32 must not lose one
    return Parts(pus, shares / shares.sum(), limits[pus])


def on_parts(tool: Callable[..., Any]) -> Callable[..., np.ndarray | None]:
    """Make an algorithm's `run` of `tool(problem, parts[, start], **options)`, which deals in parts."""

    @functools.wraps(tool)
    def run(problem: Problem, blocks: np.ndarray | None = None, **options: Any) -> np.ndarray | None:
        parts = parts_of(problem.targets, problem.limits, problem.active, problem.graph.n)
        if parts.k == 1:
            return np.full(problem.graph.n, parts.pus[0])
        start = [] if blocks is None else [parts.adopt(blocks, problem.k)]
        answer = tool(problem, parts, *start, **options)
        return None if answer is None else parts.restore(answer)  # only the first rank has an answer

    return run
