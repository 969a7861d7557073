"""Finds the regions of a case that are partitioned together."""

from pathlib import Path
from typing import NamedTuple

from hetpart_core import InputError
from hetpart_openfoam.couplings import coupled_region
from hetpart_openfoam.files import list_of
from hetpart_openfoam.layout import DEFAULT_REGION, Layout, locate
from hetpart_openfoam.mesh import named_entries


class Regions(NamedTuple):
    taken: list[Layout]
    whole: bool  # whether the solver has no others
    doubt: str = ""  # about that choice, for a warning


def regions_of(path: Path, region: str | None) -> Regions | None:
    """The region that is named, or else all that the solver runs on. None if this is no case."""
    if (layout := locate(path, region)) is None:
        return None
    default = layout.of(DEFAULT_REGION)
    names = {mesh.parent.name for own in layout.instances for mesh in layout.root.glob(f"{own}/*/polyMesh")}
    meshed = [own for own in map(layout.of, sorted(names - {DEFAULT_REGION})) if own.has_mesh]
    if layout.instances == ["."] or not (meshed or layout.has_mesh):
        if layout.has_mesh:
            return Regions([layout], whole=True)
        raise InputError("the case has no mesh in constant/polyMesh; make it first, as with blockMesh")
    if region is None and not layout.region:
        return _all(default, meshed)
    if not layout.has_mesh:
        known = ", ".join(own.name for own in meshed)
        raise InputError(f"the case has no mesh for {layout.name}; name a region of {known}")
    return Regions([layout], whole=not layout.region or _all(default, meshed).taken == [layout])


def _all(default: Layout, meshed: list[Layout]) -> Regions:
    """The default mesh beside those of regions is the one that they were split from, unless it is coupled."""
    listed = listed_regions(default)
    taken = [own for own in meshed if own.name in listed or not listed]
    if not default.has_mesh:
        return Regions(taken or meshed, whole=True)
    if DEFAULT_REGION in listed or _is_coupled(default, taken):
        return Regions([default, *taken], whole=True)
    if listed and taken:
        return Regions(taken, whole=True)
    if listed:
        return Regions([default], True, "the regions have no meshes yet, so the unsplit mesh is partitioned")
    names = ", ".join(own.name for own in meshed)
    doubt = f"the meshes of {names} are left out, as the case does not list them; name one with --region"
    return Regions([default], True, doubt if meshed else "")


def listed_regions(layout: Layout) -> set[str]:
    """The regions of controlDict, as openfoam.org lists them, or else those of regionProperties."""
    solvers = layout.entries("system/controlDict").get("regionSolvers")
    if isinstance(solvers, dict):
        return set(solvers)
    kinds = list_of(layout.entries("constant/regionProperties"), "regions")
    return {
        name.strip('"') for own in kinds if isinstance(own, list) for name in own if isinstance(name, str)
    }


def _is_coupled(default: Layout, others: list[Layout]) -> bool:
    def reached(layout: Layout) -> set[str]:
        return {coupled_region(own) for _, own in named_entries(layout.open("polyMesh/boundary"))}

    names = {own.name for own in others}
    return bool(others) and bool(
        names & reached(default) or any(DEFAULT_REGION in reached(o) for o in others)
    )
