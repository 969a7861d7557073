"""Registers hetpart's own partitioners and refiners. Their kernels are imported only when one runs."""

import importlib
from collections.abc import Callable
from typing import Any

from hetpart_core import Option, Partitioner, Refiner, hookimpl
from hetpart_core.model.objectives import OBJECTIVES
from hetpart_native.presets import PRESETS

_PAIR_FM = (
    Option("depth", int, 3, "Steps from the border that FM's band reaches.", minimum=0, maximum=1000),
    Option("rounds", int, 1, "Visits to every pair of blocks on each level.", minimum=1, maximum=1000),
)


def _lazy(module: str, function: str, *leading: Any) -> Callable[..., Any]:
    def run(*arguments: Any, **options: Any) -> Any:
        return getattr(importlib.import_module(f"{__name__}.{module}"), function)(
            *leading, *arguments, **options
        )

    return run


@hookimpl
def hetpart_partitioners() -> list[Partitioner]:
    fanouts = Option(
        "fanouts", tuple, (), "Children at each level, as in 4,4,6; by default the machine's tree.", minimum=1
    )
    return [
        *(
            Partitioner(
                name,
                _lazy("methods", "run_preset", name),
                preset.summary,
                objectives=OBJECTIVES,
                distributed=_lazy("distributed.scheme", "run_preset", name),
            )
            for name, preset in PRESETS.items()
        ),
        Partitioner(
            "adapt",
            _lazy("methods", "adapt"),
            "In repartition, moves little; otherwise as auto.",
            objectives=OBJECTIVES,
            distributed=_lazy("distributed.migration", "adapt"),
        ),
        Partitioner(
            "geoKM",
            _lazy("paper", "geo_km"),
            "Balanced k-means.",
            objectives=[],
            needs_coords=True,
            distributed=_lazy("distributed.paper", "geo_km"),
        ),
        Partitioner(
            "geoRef",
            _lazy("paper", "geo_ref"),
            "Balanced k-means, then pairFM.",
            objectives=["cut"],
            needs_coords=True,
            options=_PAIR_FM,
            distributed=_lazy("distributed.paper", "geo_ref"),
        ),
        Partitioner(
            "hierKM",
            _lazy("paper", "hier_km"),
            "Balanced k-means, level by level down the machine's tree.",
            objectives=[],
            needs_coords=True,
            options=[fanouts],
        ),
    ]


@hookimpl
def hetpart_refiners() -> list[Refiner]:
    return [
        Refiner(
            "pairFM",
            _lazy("paper", "pair_fm"),
            "Multilevel FM between pairs of blocks.",
            options=_PAIR_FM,
            objectives=["cut"],
            distributed=_lazy("distributed.paper", "pair_fm"),
        ),
        Refiner(
            "anneal",
            _lazy("methods", "anneal"),
            "Multilevel k-way label propagation with annealing.",
            options=[Option("effort", float, 1.0, "Sweeps, relative to auto's.", minimum=0, maximum=1000)],
            objectives=OBJECTIVES,
        ),
        Refiner(
            "map",
            _lazy("methods", "map_blocks"),
            "Exchanges whole blocks among PUs to lower comm_cost.",
            objectives=["cut"],
        ),
        Refiner(
            "flows",
            _lazy("methods", "flows"),
            "Minimum cuts between pairs of blocks.",
            objectives=["cut"],
            options=[
                Option(
                    "depth",
                    int,
                    8,
                    "Steps from the border that the flow's band reaches.",
                    minimum=0,
                    maximum=1000,
                ),
                Option("rounds", int, 2, "Visits to every pair of blocks.", minimum=1, maximum=1000),
            ],
        ),
    ]
