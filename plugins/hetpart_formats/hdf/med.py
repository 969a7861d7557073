"""Reads Salome's MED meshes. The cells come type by type, in the alphabetical order of MED's names."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Mesh, Shape, ranges
from hetpart_formats.hdf import array, coordinates, member, opened, text_of
from hetpart_formats.hdf.order import alphabetical
from hetpart_formats.joining import joined_fields
from hetpart_formats.pieces import Cells, Fields, Piece
from hetpart_formats.records import named, whole

_TYPES = {  # in MED's order
    **{"PO1": Shape.VERTEX, "SE2": Shape.LINE, "SE3": Shape.LINE, "SE4": Shape.LINE},
    **{"TR3": Shape.TRIANGLE, "QU4": Shape.QUAD, "TR6": Shape.TRIANGLE, "TR7": Shape.TRIANGLE},
    **{"QU8": Shape.QUAD, "QU9": Shape.QUAD},
    **{"TE4": Shape.TETRA, "PY5": Shape.PYRAMID, "PE6": Shape.WEDGE, "HE8": Shape.HEXAHEDRON},
    **{"T10": Shape.TETRA, "P13": Shape.PYRAMID, "P15": Shape.WEDGE, "P18": Shape.WEDGE},
    **{
        "H20": Shape.HEXAHEDRON,
        "H27": Shape.HEXAHEDRON,
    },
    **{"POG": Shape.POLYGON, "PO2": Shape.POLYGON, "POE": Shape.POLYHEDRON},
}
_POINTS = "NOE"


def read(path: Path, region: str | None = None) -> Mesh:
    with opened(path, "MED") as file:
        mesh = step = _chosen(member(file, "ENS_MAA"), region)
        if mesh.attrs.get("TYP", 0):
            raise InputError("MED's structured grids are not supported; save the mesh as an unstructured one")
        if _POINTS not in mesh:
            step = _only(mesh, "time steps of its mesh")
        listed, count = array(step, f"{_POINTS}/COO"), step[f"{_POINTS}/COO"].attrs.get("NBR")
        axes = mesh.attrs.get("ESP") or (
            len(listed) // count if count else mesh.attrs["DIM"]
        )  # MED 2 has no ESP
        points = coordinates(listed.reshape(int(axes), -1).T)
        blocks = list[Cells]()
        fields, sizes = {_POINTS: _families(step[_POINTS], "point_tags")}, {_POINTS: len(points)}
        if odd := sorted(set(member(step, "MAI")) - set(_TYPES)):
            raise InputError(
                f"MED's cell type {named(odd[0])} is not supported; save the mesh as .vtu in ParaView"
            )
        faces = None
        for kind in alphabetical(path, "MED", {kind: _TYPES[kind] for kind in _TYPES if kind in step["MAI"]}):
            group = step["MAI"][kind]
            nodes = whole(array(group, "NOD"), "the cells") - 1
            if _TYPES[kind] == Shape.POLYHEDRON:
                widths = _widths(group, "INN", len(nodes))
                sides = _widths(group, "IFN", len(widths))
                owners = np.repeat(np.arange(len(sides)), sides)
                cells = Cells.polyhedra((owners, widths, nodes), len(sides), len(points))
                faces = owners + sum(len(block.shapes) for block in blocks), widths, nodes
            elif _TYPES[kind] == Shape.POLYGON:
                widths = _widths(group, "INN", len(nodes))
                corners = widths // 2 if kind == "PO2" else widths  # the middles of the edges follow them
                cells = Cells.polygons(corners, nodes[ranges(np.cumsum(widths) - widths, corners)])
            else:
                cells = Cells.alike(_TYPES[kind], nodes.reshape(int(kind.lstrip("EHOPQRSTUY")), -1).T)
            blocks.append(cells)
            fields[kind], sizes[kind] = _families(group, "cell_tags"), len(cells.shapes)
        for label, kind, profile, values in _fields(file, mesh.name.rpartition("/")[2]):
            if kind in fields:
                fields[kind][label] = _values(file, profile, array(values, "CO"), sizes[kind])
        point_fields, _ = fields.pop(_POINTS), sizes.pop(_POINTS)
        cell_fields = joined_fields(list(fields.values()), list(sizes.values()))
        return Piece(points, Cells.joined(blocks), cell_fields, point_fields, faces).mesh()


def _widths(group: Any, name: str, total: int) -> np.ndarray:
    widths = np.diff(whole(array(group, name), "the offsets"))
    if widths.min(initial=1) < 1 or widths.max(initial=0) > total or widths.sum() != total:
        raise InputError(f"the offsets {name} of {named(group.name[-3:])} do not fit what they index")
    return widths


def _chosen(meshes: Any, name: str | None) -> Any:
    names = {own.strip(): own for own in meshes}
    if name in names or (name is None and len(names) == 1):
        return meshes[names[name or next(iter(names))]]
    cause = f"has {len(names)} meshes" if name is None else f"has no mesh {named(name)}"
    raise InputError(
        f"the MED file {cause}; name one of {', '.join(map(named, list(names)[:20]))} with --region"
    )


def _only(group: Any, what: str) -> Any:
    if len(group) != 1:
        raise InputError(f"the MED file has {len(group)} {what}; save one alone")
    return group[next(iter(group))]


def _families(group: Any, name: str) -> Fields:
    return {name: array(group, "FAM")} if "FAM" in group else {}


def _fields(file: Any, mesh: str) -> Iterator[tuple[str, str, str, Any]]:
    """For each field, time and type of cells: a name, that type, the profile and the values' group."""
    early = "INFOS_GENERALES" in file and file["INFOS_GENERALES"].attrs.get("MAJ", 3) < 3
    for name, series in file.get("CHA", {}).items():
        if text_of(series.attrs.get("MAI", mesh)) != mesh:
            continue
        # MED 2 has the times within each type, and later versions the types within each time.
        found = [
            ((b, a) if early else (a, b), own) for a, outer in series.items() for b, own in outer.items()
        ]
        times = sorted({key for (key, _), _ in found})
        for (key, support), own in found:
            if early and mesh not in own:
                continue
            time = (own if early else series[key]).attrs.get("PDT", 0)
            label = name if len(times) == 1 else f"{name}[{times.index(key)}] - {time:g}"
            profile = text_of((own[mesh] if early else own).attrs.get("PFL", ""))
            yield label, support.removeprefix("MAI."), profile, own[mesh if early else profile]


def _values(file: Any, profile: str, values: np.ndarray, count: int) -> np.ndarray:
    """A profile lists those that have a value."""
    if profile in ("MED_NO_PROFILE_INTERNAL", ""):
        table = values.reshape(-1, count).T
    else:
        chosen = array(file, f"PROFILS/{profile}/PFL") - 1
        table = np.full((count, len(values) // max(len(chosen), 1)), np.nan)
        table[chosen] = values.reshape(-1, len(chosen)).T
    return table[:, 0] if table.shape[1] == 1 else table
