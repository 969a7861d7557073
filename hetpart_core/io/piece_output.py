"""Writes the pieces of a partition into a folder, as NumPy's archives, plain text or VTK's grids."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from hetpart_core.errors import InputError, warn
from hetpart_core.io.atomic import check_writable
from hetpart_core.io.drafts import replacing_files
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.io.meshes.submesh import Arrays
from hetpart_core.io.vtk_output import GLOBAL_IDS, xml_index, xml_pieces
from hetpart_core.kernels.arrays import offsets
from hetpart_core.model.units import format_ranges

FORMAT = 1
ENDINGS = {"numpy": ".npz", "text": ".txt", "vtu": ".vtu"}
INDEX = "pieces.pvtu"
_BATCH = 1 << 16  # rows formatted at a time
_KINDS = {"f": ("real", b"%r"), "U": ("word", b"%b")}


class Piece(NamedTuple):
    arrays: Arrays
    mesh: Mesh | None  # with local numbers

    def flat(self) -> Arrays:
        """Returns all as named arrays."""
        if (mesh := self.mesh) is None:
            return self.arrays
        own = {
            "points": mesh.points,
            "cell_shapes": mesh.shapes,
            "cell_indptr": mesh.indptr,
            "cell_points": mesh.nodes,
        }
        if mesh.faces:
            own |= {
                "face_cells": mesh.faces[0],
                "face_indptr": offsets(mesh.faces[1]),
                "face_points": mesh.faces[2],
            }
        for owner, labels, fields in (
            ("cell", mesh.cell_labels, mesh.cell_fields),
            ("point", mesh.point_labels, mesh.point_fields),
        ):
            own |= {} if labels is None else {f"{owner}_labels": labels}
            own |= {f"{owner}_field_{name}": values for name, values in fields.items()}
        return self.arrays | own


def check_folder(folder: Path) -> None:
    """Raise now if the folder is neither there nor can be made."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: cannot write: it is no folder")
    check_writable(folder / INDEX if folder.exists() else folder)


def write_pieces(folder: Path, pieces: Iterable[Piece], k: int, format: str, layers: int) -> None:
    """No file of the folder is replaced until all pieces have been written."""
    names = [f"{rank}{ENDINGS[format]}" for rank in range(k)]
    try:
        folder.mkdir(exist_ok=True)
        present = set(os.listdir(folder))
        for name in present.intersection([*names, INDEX]):
            check_writable(folder / name)
        with replacing_files(folder) as draft:
            for name, piece in zip(names, pieces, strict=True):
                with open(draft / name, "xb") as file:
                    _write(file, piece, format)
            if format == "vtu":
                (draft / INDEX).write_bytes(b"".join(xml_index(_marked(piece), names, layers)))
    except OSError as error:
        raise InputError(f"{folder}: cannot write: {error.strerror or error}") from None
    stems = (name.removesuffix(ENDINGS[format]) for name in present if name.endswith(ENDINGS[format]))
    if stale := sorted(int(stem) for stem in stems if re.fullmatch("[0-9]{1,9}", stem) and int(stem) >= k):
        warn(f"{folder} still has the pieces {format_ranges(np.array(stale), 3)} of another partition")


def _write(file: BinaryIO, piece: Piece, format: str) -> None:
    if format == "numpy":
        np.savez(file, **_renamed(piece.flat(), r"[\x00-\x1f\ud800-\udfff/\\]"))  # type: ignore[arg-type]
    elif format == "text":
        for name, values in _renamed(piece.flat(), r"[^A-Za-z0-9_.:+-]").items():
            file.writelines(_text(name, values))
    else:
        others = {name: _table(values) for name, values in piece.arrays.items()}
        file.writelines(xml_pieces(_marked(piece), others))


def _renamed(arrays: Arrays, unfit: str) -> Arrays:
    """Returns the arrays under names without such characters, of which no two are the same."""
    renamed: Arrays = {}
    for name, values in arrays.items():
        name = re.sub(unfit, "_", name)
        while name in renamed:
            name += "_"
        renamed[name] = values
    return renamed


def _table(values: np.ndarray) -> np.ndarray:
    """Returns rows of plain numbers or of words. A complex number takes two columns."""
    table = values.reshape(len(values) if values.ndim else 1, int(np.prod(values.shape[1:])))
    if table.dtype.kind == "c":
        return table.astype(complex, "C").view(float)
    return table.astype(np.uint8) if table.dtype.kind == "b" else table


def _text(name: str, values: np.ndarray) -> Iterator[bytes]:
    """Even a table without values gets a line, since each READ of Fortran takes one."""
    table = _table(values)
    kind, form = _KINDS.get(table.dtype.kind, ("integer", b"%d"))
    yield f"{name} {kind} {table.shape[0]} {table.shape[1]}\n".encode()
    for start in range(0, len(table) * bool(table.size), _BATCH):
        listed = (batch := table[start : start + _BATCH]).ravel().tolist()
        if kind == "word":
            listed = [re.sub(r"[^\w.:+-]", "_", word).encode(errors="replace") or b"_" for word in listed]
        yield (b" ".join([form] * table.shape[1]) + b"\n") * len(batch) % tuple(listed)
    if not table.size:
        yield b"\n"


def _marked(piece: Piece) -> Mesh:
    """Returns the mesh with the PU, the global number and VTK's ghost mark of each cell and point."""
    (arrays, mesh), fields = piece, []
    assert mesh is not None
    for owner, own, ids in zip(
        ("cell", "point"), (mesh.cell_fields, mesh.point_fields), GLOBAL_IDS, strict=True
    ):
        pus = arrays[f"{owner}_owners"]
        marks = {"vtkGhostType": (pus != arrays["rank"]).astype(np.uint8), ids: arrays[f"{owner}_numbers"]}
        fields.append({name: _table(values) for name, values in own.items()} | marks | {"block": pus})
    return replace(mesh, cell_fields=fields[0], point_fields=fields[1])
