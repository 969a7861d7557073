"""The presets, as data."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Preset:
    """Effort is counted in passes over the graph: a boundary of a tenth of it gets ten times as many sweeps."""

    summary: str
    both_starts: bool  # try the graph's own start even where there are coordinates
    repeats: int  # of each start
    kmeans_rounds: int
    bisection_tries: int
    start_effort: float  # of annealing on the coarsest level, for each start
    coarse_effort: float  # on each level between
    fine_effort: float  # on the graph itself
    flow_effort: float  # the size of all bands together, in one round
    flow_rounds: int
    cycles: int  # further trips down and up, which keep the blocks found so far
    vertices_per_block: int = 40  # on the coarsest level, in a typical small block
    cluster_size: int = 4

    def scaled(self, factor: float) -> "Preset":
        """With so many times the annealing."""
        efforts = ("start_effort", "coarse_effort", "fine_effort")
        return replace(self, **{name: factor * getattr(self, name) for name in efforts})


FAST = Preset(
    summary="Multilevel annealing, briefly.",
    both_starts=False,
    repeats=1,
    kmeans_rounds=30,
    bisection_tries=2,
    start_effort=0.3,
    coarse_effort=0.3,
    fine_effort=2.0,
    flow_effort=0.0,
    flow_rounds=0,
    cycles=0,
)
AUTO = Preset(
    summary="The better of a geometric and a graph start, multilevel annealing, and flows where they pay.",
    both_starts=True,
    repeats=1,
    kmeans_rounds=60,
    bisection_tries=4,
    start_effort=0.7,
    coarse_effort=1.0,
    fine_effort=6.0,
    flow_effort=0.3,
    flow_rounds=1,
    cycles=0,
)
STRONG = replace(
    AUTO,
    summary="As auto, with more starts, slower cooling, deeper flows and repeated cycles.",
    repeats=2,
    kmeans_rounds=120,
    bisection_tries=8,
    start_effort=3.0,
    coarse_effort=5.0,
    fine_effort=30.0,
    flow_effort=0.5,
    flow_rounds=2,
    cycles=1,
)

PRESETS = {"fast": FAST, "auto": AUTO, "strong": STRONG}
