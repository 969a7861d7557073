"""Runs a refiner, recounts, and rolls back. The steps of a chain and those on each level all pass here."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from hetpart_core.progress import logger

Partition = TypeVar("Partition")


@dataclass(frozen=True, order=True)
class Score:
    """The lower of two is the better."""

    violation: float  # of the limits, as far as that comes first; 0 within them
    cost: float  # the objective, and the price of any excess that can still be shed
    name: str = field(compare=False)  # of the objective
    value: float = field(compare=False)  # of the objective alone, in the user's units
    feasible: bool = field(compare=False)


def run_refiner(
    name: str, refine: Callable[[Partition], Partition], given: Partition, score: Callable[[Partition], Score]
) -> Partition:
    """Returns the refiner's answer, or what it got if that is better. It must leave that as it is."""
    before, start = score(given), time.perf_counter()
    answer = refine(given)
    after = score(answer)
    report(name, after, time.perf_counter() - start, "; rolled back" if after > before else "")
    return given if after > before else answer


def is_verbose() -> bool:
    return logger.isEnabledFor(logging.DEBUG)


def report(name: str, score: Score, seconds: float, remark: str = "") -> None:
    """Logs the line that `--verbose` shows."""
    fit = "within the limits" if score.feasible else "over a limit"
    logger.debug("%s: %s %.7g, %s, %.3f s%s", name, score.name, score.value, fit, seconds, remark)
