"""Converts meshio's meshes to ours."""

import re
from typing import Any

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.meshes.mesh import Mesh, make_mesh
from hetpart_core.io.meshes.shapes import DIMENSIONS, Shape
from hetpart_core.model.arrays import numbers

_CODES = {shape.name.lower(): shape for shape in Shape if shape != Shape.UNKNOWN}  # by meshio's names
_SYNONYMS = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}


def from_meshio(mesh: Any) -> Mesh:
    blocks = {i: _flattened(block) for i, block in enumerate(mesh.cells) if len(block.data)}
    if not blocks:
        raise InputError("the mesh has no cells")
    top = max(DIMENSIONS[code] for code, _, _ in blocks.values())
    codes, widths, nodes = zip(*blocks.values(), strict=True)
    sizes = {i: len(block[1]) for i, block in blocks.items()}
    counting = [i for i, block in blocks.items() if DIMENSIONS[block[0]] == top]
    fields = {}
    for name, parts in mesh.cell_data.items():
        own = {i: np.asarray(parts[i]) for i in counting if i < len(parts)}
        tails = {part.shape[1:] for part in own.values()}
        if all(i in own and own[i].shape[:1] == (sizes[i],) for i in counting) and len(tails) == 1:
            unused = np.zeros((1, *tails.pop()), own[counting[0]].dtype)
            others = {i: np.asarray(parts[i]) for i in blocks if i not in own and i < len(parts)}
            own |= {  # those of the boundary, as long as they do not change the field's type
                i: part
                for i, part in others.items()
                if part.shape == (sizes[i], *unused.shape[1:]) and np.can_cast(part.dtype, unused.dtype)
            }
            fields[name] = np.concatenate(
                [own[i] if i in own else unused.repeat(sizes[i], 0) for i in blocks]
            )
    faces = [
        (sum(size for j, size in sizes.items() if j < i) + cell, face)
        for i in counting
        if blocks[i][0] == Shape.POLYHEDRON
        for cell, listed in enumerate(mesh.cells[i].data)
        for face in listed
    ]
    owners, rings = [owner for owner, _ in faces], [ring for _, ring in faces]
    return make_mesh(
        numbers(mesh.points, "the points"),
        np.repeat(np.array(codes, np.uint8), [len(part) for part in widths]),
        np.concatenate(widths),
        np.concatenate(nodes),
        fields,
        dict(mesh.point_data),
        faces=(np.array(owners), np.array(list(map(len, rings))), np.concatenate([[], *rings])),
    )


def _flattened(block: Any) -> tuple[int, np.ndarray, np.ndarray]:
    name = re.sub(r"^vtk_[a-z]+_|\d+$", "", block.type.lower())
    code = _CODES.get(_SYNONYMS.get(name, name))
    if code is None:
        raise InputError(f"cells of the type {block.type!r} are not supported")
    if code == Shape.POLYHEDRON:
        cells = [np.unique(np.concatenate(faces)) for faces in block.data]
        return code, np.array([len(cell) for cell in cells]), np.concatenate(cells).astype(np.int64)
    data = np.asarray(block.data)
    if data.ndim != 2 or data.dtype.kind not in "iu":
        raise InputError(f"the {block.type} cells are no table of point numbers")
    return code, np.full(len(data), data.shape[1]), data.ravel().astype(np.int64)
