"""Anneals the volume or the cut nets on one level."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hetpart_core.kernels.connectivity import make_connectivity
from hetpart_native.nets.gains import count_pins
from hetpart_native.nets.sweep import ENTRY, Sweeper, fill_entries, sweep_nets
from hetpart_native.refine.anneal import THRESHOLDS
from hetpart_native.refine.prices import make_prices
from hetpart_native.refine.sweep import Cooling

if TYPE_CHECKING:
    from hetpart_native.multilevel.uncoarsening import Uncoarsening


class NetAnnealer(NamedTuple):
    """Refines an `Uncoarsening` in place, as `Annealer` does on edges."""

    owner: "Uncoarsening"
    budget: float  # the steps of one run

    def run(self, cooling: Cooling, seed: int, threads: int) -> None:
        run, k = self.owner, self.owner.state.k
        graph, nets, entries = run.graph, run.level.nets, np.empty(run.graph.n, ENTRY)
        assert nets is not None
        prices, state = make_prices(run.level, run.state, run.multiplier, 1.0, run.preset.annealing.prices)
        fill_entries(graph, nets, prices, entries)
        scales = entries["scale"][run.marks]
        unit = float(scales.mean()) if scales.any() else 1.0
        sweeper = Sweeper(
            nets,
            count_pins(nets, state.blocks, k, threads),
            run.marks,
            entries,
            np.empty(graph.n + 1, np.uint32),
            np.zeros(k + 1, np.float32),
            np.empty(k + 1, np.uint32),
            prices.stiffness * unit,
            make_connectivity(k),
            THRESHOLDS,
            run.preset.nets,
        )
        prices = prices._replace(unit=unit, stiffness=prices.stiffness * unit)
        sweep_nets(graph, state, prices, run.objective, sweeper, cooling, self.budget, seed)
