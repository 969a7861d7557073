"""The presets, as data. The defaults of the settings are those of `auto`."""

from typing import Any, NamedTuple

import numpy as np

from hetpart_native.settings import (
    AnnealingSettings,
    CoarseningSettings,
    FlowSettings,
    NetSettings,
    PriceSettings,
    ReductionSettings,
    Stage,
    StartSettings,
    StepSettings,
)

DECLINE = 0.6  # of the effort, with each split of the blocks into groups


class Preset(NamedTuple):
    summary: str
    local: float = 0.0  # a numbering is kept if a smaller share of the edges joins its eighths
    reduction: ReductionSettings = ReductionSettings()
    coarsening: CoarseningSettings = CoarseningSettings()
    starts: StartSettings = StartSettings()
    annealing: AnnealingSettings = AnnealingSettings()
    flows: FlowSettings = FlowSettings()
    step: StepSettings = StepSettings()
    nets: NetSettings = NetSettings()
    cycles: int = 0  # further trips down and up, which keep the blocks found so far

    def scaled(self, factor: float) -> "Preset":
        """Returns the preset with so many times the annealing."""
        return self._replace(annealing=self.annealing.scaled(factor))

    def mild(self) -> "Preset":
        """Returns the preset for blocks that are good already."""
        own = self.annealing
        coarse, fine = (stage._replace(hot=own.mild * stage.hot) for stage in (own.coarse, own.fine))
        return self._replace(annealing=own._replace(coarse=coarse, fine=fine))

    def for_subtree(self, count: int) -> "Preset":
        """Returns the preset for one of so many groups of blocks, among which the graph has been split."""
        own = self.starts
        starts = own._replace(
            number=own.number * DECLINE, allowance=own.allowance // count**2, combinations=0
        )
        flows = self.flows._replace(depth=int(self.flows.depth * DECLINE))
        return self.scaled(DECLINE)._replace(starts=starts, flows=flows)

    def for_mixtures(self, phases: bool) -> "Preset":
        """Returns the preset for blocks that must hold the right mixture of resources.

        The balancer finds it hard to make room in several at once, so they keep clear of their limits. With
        phases, heavy clusters would wreck the mixtures, and the many prices take many sweeps to find. Where
        phases nearly depend on each other, their prices nearly cancel, and so must rise fast.
        """
        own = self.annealing
        prices = own.prices._replace(clearance=0.005)
        if not phases:
            annealing = own._replace(prices=prices._replace(swing=prices.swing / 2))
            return self._replace(coarsening=self.coarsening.gentle(), annealing=annealing)
        annealing = own._replace(
            mild=1.0,
            coarse=Stage(2.8 * own.coarse.effort, 0.6, 0.3, 6.0),
            prices=prices._replace(pace=0.5),
        )
        return self.with_light_clusters(1.0)._replace(annealing=annealing)

    def for_step(self) -> "Preset":
        """Returns the preset for the time of a step, whose sweeps are slower and so must be fewer."""
        self = self.with_light_clusters(8.0)
        own, number = self.annealing, 0.75 * self.starts.number
        coarse = Stage((own.coarse.effort / 1.8) ** 0.5, 0.8, 0.4, 0.1)
        fine = Stage(DECLINE * own.fine.effort, 0.4, 0.05, 1.0)
        starts = self.starts._replace(number=number, share=0.04 * number)
        annealing = own._replace(coarse=coarse, fine=fine, mild=1.0, excess_price=0.1)
        return self._replace(starts=starts, annealing=annealing).with_flows(0)

    def for_natural_cuts(self) -> "Preset":
        """Returns the preset for a graph with a few cheap cuts, among which a start must pick some that fit.

        Shedding an excess later would cost far more than the border itself.
        """
        own = self.annealing
        annealing = own._replace(coarse=own.coarse._replace(penalty=3 * own.coarse.penalty))
        return self._replace(starts=self.starts._replace(bisections=4), annealing=annealing)

    def with_light_clusters(self, cycle_depth: float) -> "Preset":
        """Returns the preset with finer coarse levels, where more than the cut must be seen on them."""
        starts = self.starts._replace(
            vertices_per_block=32, fewest_vertices=300, cycle_depth=cycle_depth, smallest=0, doubt=np.inf
        )
        return self._replace(starts=starts, coarsening=self.coarsening.gentle())

    def with_flows(self, rounds: int) -> "Preset":
        return self._replace(flows=self.flows._replace(rounds=rounds))


AUTO = Preset("The best of several starts, multilevel annealing, and flows where they pay.")
FAST = Preset(
    "Two starts, quick coarsening and brief annealing.",
    local=0.2,
    coarsening=CoarseningSettings(cluster_size=16, star_levels=1, plain_levels=3, plain_size=50_000),
    starts=StartSettings(
        number=2.0,
        share=0.05,
        allowance=50_000,
        kmeans_vertices=250_000,
        kmeans_iter=20,
        combinations=0,
        doubt=np.inf,
        smallest=0,
        projected_reach=0.7,
    ),
    annealing=AnnealingSettings(most_sweeps=200.0).scaled(0.35),
    flows=FlowSettings(rounds=0),
)
STRONG = Preset(
    "As auto, with more starts, slower cooling, deeper flows and a second cycle.",
    coarsening=CoarseningSettings(plain_size=200_000).gentle(),
    starts=StartSettings(
        number=12.0, share=1.2, allowance=1_000_000, smallest=0, kmeans_iter=120, combinations=3
    ),
    annealing=AnnealingSettings().scaled(5),
    flows=FlowSettings(rounds=2, effort=0.5, depth=10),
    cycles=1,
)
PRESETS = {"fast": FAST, "auto": AUTO, "strong": STRONG}


def _on_nets(preset: Preset, effort: float, **starts: Any) -> Preset:
    """Returns the preset for nets, on whose coarse levels a start tells less about its final value."""
    annealing = AnnealingSettings(
        Stage(1.5, 0.6, 0.25, 3.0),
        Stage(6.0, 0.6, 0.1, 1.0),
        excess_price=0.1,
        prices=PriceSettings(least_swing=2.5),
    )
    preset = preset.with_light_clusters(8.0)
    return preset._replace(
        coarsening=CoarseningSettings(cluster_size=8, weakest=0.5, plain_levels=0),
        starts=preset.starts._replace(deeper=8.0, **starts),
        annealing=annealing.scaled(effort),
    )


NET_PRESETS = {
    "fast": _on_nets(FAST, 0.5),
    "auto": _on_nets(AUTO, 1.0, number=4.0, share=1.0, tries=8),
    "strong": _on_nets(STRONG, 2.0, number=8.0, share=2.0, tries=8, combinations=2, core=4.0),
}
