"""k-way refinement by simulated annealing.

A vertex moves to its best block even at a loss, with a chance that falls with the loss and with the
temperature, which follows the weights of the vertex's own edges. Limits act as prices (`prices.py`). A
long boundary is cut into patches, which run side by side (`patches.py`).
"""

from functools import partial

import numpy as np

from hetpart_core.kernels.arrays import reserved
from hetpart_core.kernels.threads import map_tasks
from hetpart_core.model.objectives.combined import Objective
from hetpart_core.refinement.state import State
from hetpart_native.batches import is_network, make_batches
from hetpart_native.multilevel.contraction import Level
from hetpart_native.refine.batched import sweep_in_batches
from hetpart_native.refine.candidates import highest_neighbours, survey
from hetpart_native.refine.patches import SHIFTS, Patches, gather, make_patches, plan_patches
from hetpart_native.refine.prices import make_prices
from hetpart_native.refine.sweep import DRAWS, Cooling, Round, Sweeper, sweep_patch
from hetpart_native.settings import PriceSettings

RESTLESS = 0.3  # the share of a network's vertices on the boundary from which it is swept in batches
THRESHOLDS = -np.log((np.random.default_rng(0).permutation(DRAWS) + 0.5) / DRAWS).astype(np.float32)


class Annealer:
    """Refines a partition on one level, in place. `marks` covers the boundary, and is kept doing so."""

    def __init__(
        self,
        level: Level,
        state: State,
        marks: np.ndarray,
        objective: Objective,
        multiplier: np.ndarray,
        settings: PriceSettings,
    ) -> None:
        self.level, self.objective, self.listed = level, objective, marks.nonzero()[0]
        self.has_run = False
        scale, loosest = survey(level.graph, self.listed)
        weighted, count = level.summed(scale * len(self.listed), len(self.listed))
        self.prices, self.state = make_prices(
            level, state, multiplier, weighted / count if count else 1.0, settings
        )
        self.sweeper = Sweeper(marks, reserved(len(marks), np.uint32, True), loosest, THRESHOLDS)
        if objective.reach > 1:
            self.sweeper = self.sweeper._replace(highest=highest_neighbours(level.graph))
        self.batched = (
            objective.reach <= 1 and len(self.listed) > RESTLESS * len(marks) and is_network(level.graph)
        )

    def run(self, cooling: Cooling, seed: int, threads: int) -> None:
        if self.has_run:
            self.listed = self.sweeper.marks.nonzero()[0]
        self.has_run = True
        patches, rounds = self._plan(cooling)
        cooling = cooling._replace(planned=len(self.listed) // max(len(patches.count) - 1, 1))
        self.objective = self.objective.prepared(self.level.graph, self.state.blocks, self.state.k, threads)
        for i in range(rounds):
            first, last = (step * cooling.sweeps // rounds for step in (i, i + 1))
            shift = (seed + (SHIFTS // 2 - 1) * i) % SHIFTS  # far from the last, and all in turn
            self._round(patches, cooling, Round(first, last, seed + (i << 40), shift), threads)
            if cooling.until_fit and self.state.feasible():
                break

    def _plan(self, cooling: Cooling) -> tuple[Patches, int]:
        """Returns the patches and the number of rounds."""
        count, rounds = plan_patches(self.level.graph, len(self.listed), self.state.k, cooling.sweeps)
        if cooling.until_fit or self.batched:  # only a single patch can tell that all blocks fit
            count = rounds = 1
        return make_patches(count, self.listed, self.level.graph.n, self.state), rounds

    def _round(self, patches: Patches, cooling: Cooling, current: Round, threads: int) -> None:
        state, prices, last = self.state, self.prices, len(patches.count) - 1
        given = self.level.graph, state, prices, self.objective, patches, cooling, self.sweeper, current
        if self.batched:
            sweep_in_batches(*given, make_batches(self.level.graph, threads), threads)
        else:
            longest_first = [*range(1, last), *((0, last) if 2 * current.shift > SHIFTS else (last, 0))]
            map_tasks(partial(sweep_patch, *given), longest_first if last else [0], threads)
        gather(state, prices, patches, current.shift)
