"""The targets and limits of each phase."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.arrays import EXACT
from hetpart_core.model.targets import SUMMING, whole_limits


class PhaseGoals(NamedTuple):
    """What a caller asks of each phase, in place of the PUs' shares of all work and of one tolerance."""

    shares: np.ndarray | None = None  # by phase and PU
    eps: np.ndarray | None = None  # by phase


class PhaseTotals(NamedTuple):
    work: np.ndarray  # by phase, as is the next
    whole: np.ndarray  # whether its weights are integers
    goals: PhaseGoals = PhaseGoals()


def phase_totals(phases: np.ndarray, summed: Callable[[np.ndarray], np.ndarray]) -> PhaseTotals:
    work, fractional = summed(np.array([phases.sum(axis=0), (phases != np.floor(phases)).any(axis=0)], float))
    return PhaseTotals(work, (work < EXACT) & (fractional == 0))


def phase_terms(totals: PhaseTotals, targets: np.ndarray, speed: np.ndarray, eps: float) -> dict[str, Any]:
    """Returns the targets and limits by phase. In each, a PU's target is its share of all targets."""
    shares, tolerances = totals.goals
    by_phase = totals.work[:, None] * (targets / targets.sum() if shares is None else shares)
    tolerances = np.full(len(by_phase), eps) if tolerances is None else tolerances
    ceiling = np.where(targets > 0, np.inf, 0)
    limits = np.array(
        [
            whole_limits(own, speed, ceiling, tolerance, work) if whole else (1 + tolerance + SUMMING) * own
            for own, tolerance, work, whole in zip(
                by_phase, tolerances, totals.work, totals.whole, strict=True
            )
        ]
    )
    return {
        "phase_targets": frozen(by_phase),
        "phase_limits": frozen(limits),
        "limits": frozen(limits.sum(axis=0)),
    }
