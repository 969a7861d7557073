"""Writes a partition in the form that a solver, a launcher or a viewer wants."""

import dataclasses
import importlib
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from hetpart_core.errors import InputError, suggest, warn
from hetpart_core.io.atomic import atomic_write, check_writable, is_file_name
from hetpart_core.io.origin import Origin
from hetpart_core.io.rankfile import checked_hosts, rankfile_lines
from hetpart_core.io.text import COMPRESSIONS, FilePath, naming, unpacked_name
from hetpart_core.model.blocks import checked_blocks
from hetpart_core.model.machine import MAX_PUS, Machine
from hetpart_core.plugin.registry import load_registry

# Each format with the endings of the file names that choose it.
_ENDINGS = {
    "metis": (),
    "scotch": (".map",),
    "numpy": (".npy",),
    "vtu": (".vtu",),
    "vtk": (".vtk",),
    "openfoam": (".foam", "celldecomposition", "manualdecomposition", "celldist"),
    "permutation": (".perm",),
    "rankfile": ("rankfile", ".rf"),
}
_BATCH = 1 << 18  # lines formatted at a time
_FOAM_HEADER = """FoamFile
{{
    version     2.0;
    format      ascii;
    class       labelList;
    location    "constant";
    object      {name};
}}

{count}
(
"""


def check_output(path: FilePath, format: str, machine: Machine, origin: Origin) -> None:
    """Raise what can be known of the errors of `write_blocks` before there is a partition."""
    check_writable(path)
    if format == "rankfile":
        with naming(Path(path)):
            checked_hosts(machine)
    if format == "scotch":
        origin.labels()
    if format in ("vtu", "vtk"):
        origin.mesh()


def write_blocks(
    path: FilePath,
    blocks: Any,
    format: str,
    machine: Machine | None,
    origin: Origin,
    nodal: bool,
    points: np.ndarray | None = None,
) -> None:
    """Write a partition atomically, in a format from `format_of`. A mesh also shows its `points`' PUs."""
    if not hasattr(blocks, "__len__") or not len(blocks):
        raise InputError("the partition is not an array of block numbers")
    blocks = checked_blocks(blocks, len(blocks), machine.k if machine else MAX_PUS)
    # The source is read before the output is opened, so that its errors do not begin with the output's name.
    if format in ("vtu", "vtk"):
        _write(path, _mesh_with_blocks(blocks, origin, nodal, format == "vtk", points))
    else:
        _write(path, _pieces(format, path, blocks, machine, origin, nodal))


def owners_path(path: Path, format: str, warned: bool = False) -> Path | None:
    """Return the file beside a partition that holds the owners, or None if there is no place for one."""
    if format == "rankfile":
        return None
    if not is_file_name(path):
        if warned:
            warn(f"the owners are not written, as {path} is no file that they could lie beside")
        return None
    if ".epart." in path.name:  # as mpmetis names them
        return path.with_name(".npart.".join(path.name.rsplit(".epart.", 1)))
    name = unpacked_name(path)
    stem, packing = name.removesuffix(".npy") if format == "numpy" else name, path.name[len(name) :]
    return path.with_name(f"{stem}.owners{name[len(stem) :]}{packing}")


def write_owners(path: Path, owners: np.ndarray, format: str) -> None:
    """Write a number for each line, or an array if that is the partition's format."""
    _write(path, _array(owners) if format == "numpy" else number_lines(owners))


def _array(numbers: np.ndarray) -> list[bytes]:
    np.save(array := io.BytesIO(), numbers)
    return [array.getvalue()]


def _write(path: FilePath, content: Iterable[bytes]) -> None:
    with atomic_write(path) as file, naming(Path(path)):
        compression = COMPRESSIONS.get(Path(path).suffix.lower())
        with _packing(file, compression) if compression else nullcontext(file) as out:
            out.writelines(content)


def _pieces(
    format: str, path: FilePath, blocks: np.ndarray, machine: Machine | None, origin: Origin, nodal: bool
) -> Iterable[bytes]:
    """Return the content of the file, in pieces that are formatted as they are taken."""
    if format == "numpy":
        return _array(blocks)
    if format == "scotch":
        return _mapping(blocks, origin.labels(len(blocks), nodal)[0], origin.path)
    if format == "openfoam":
        return _decomposition(blocks, unpacked_name(path))
    if format == "permutation":
        return _permutation(blocks, machine.k if machine else 0)
    return rankfile_lines(machine) if format == "rankfile" else number_lines(blocks)


def _packing(file: BinaryIO, compression: str) -> Any:
    module = importlib.import_module(compression)
    # gzip would record the time and the name of the temporary file.
    return module.GzipFile("", "wb", 6, file, 0) if compression == "gzip" else module.open(file, "wb")


def format_of(path: FilePath, format: str | None) -> str:
    if format is not None:
        if format.lower() not in _ENDINGS:
            raise InputError(f"unknown output format {format!r}; {suggest(format, _ENDINGS)}")
        return format.lower()
    name = unpacked_name(path).lower()
    for candidate, endings in _ENDINGS.items():
        if name.endswith(endings):
            return candidate
    for reader in load_registry().readers.values():
        if reader.name != "edges" and Path(name).suffix in reader.extensions:
            raise InputError(
                f"{path}: a partition cannot be written as {Path(name).suffix}; "
                f"use .vtu for the mesh with its blocks, or one of {', '.join(_ENDINGS)}"
            )
    return "metis"


def number_lines(numbers: np.ndarray) -> Iterator[bytes]:
    """One number, not negative, a line."""
    for start in range(0, len(numbers), _BATCH):
        batch = numbers[start : start + _BATCH]
        top = int(batch.max())
        if top < len(batch):  # few different numbers, as blocks are: format each once
            yield (
                np.array([b"%d\n" % number for number in range(top + 1)])[batch].tobytes().replace(b"\0", b"")
            )
        else:
            yield b"%d\n" * len(batch) % tuple(batch.tolist())


def _mapping(blocks: np.ndarray, labels: np.ndarray | None, source: FilePath | None) -> Iterator[bytes]:
    if labels is None:
        labels = np.arange(1, len(blocks) + 1)  # as Scotch's gcv numbers a METIS or Matrix Market file
    if len(labels) != len(blocks):
        raise InputError(f"{source} has {len(labels):,} vertices, but the partition has {len(blocks):,}")
    yield b"%d\n" % len(blocks)
    for start in range(0, len(blocks), _BATCH):
        batch = slice(start, start + _BATCH)
        pairs = zip(labels[batch].tolist(), blocks[batch].tolist(), strict=True)
        yield "".join(f"{label}\t{block}\n" for label, block in pairs).encode()


def _decomposition(blocks: np.ndarray, name: str) -> Iterator[bytes]:
    name = name if re.fullmatch(r"[A-Za-z][\w.]*", name) else "cellDecomposition"
    yield _FOAM_HEADER.format(name=name, count=len(blocks)).encode()
    yield from number_lines(blocks)
    yield b")\n"


def _permutation(blocks: np.ndarray, k: int) -> Iterator[bytes]:
    sizes = np.bincount(blocks, minlength=k)
    yield b"# hetpart permutation 1\n# rows, PUs\n%d %d\n" % (len(blocks), len(sizes))
    yield b"# for each PU: its first new row, and one past its last\n"
    for size, end in zip(sizes.tolist(), sizes.cumsum().tolist(), strict=True):
        yield b"%d %d\n" % (end - size, end)
    yield b"# for each new row: the old row\n"
    yield from number_lines(np.argsort(blocks, kind="stable"))


def _mesh_with_blocks(
    blocks: np.ndarray, origin: Origin, nodal: bool, legacy: bool, points: np.ndarray | None
) -> Iterator[bytes]:
    from hetpart_core.io.vtk_output import legacy_pieces, xml_pieces

    mesh, drawn = origin.mesh()
    count, owners = (len(mesh.points), "points") if nodal or drawn else (len(mesh.shapes), "cells")
    if len(blocks) != count:
        raise InputError(f"the partition has {len(blocks):,} entries, but the mesh has {count:,} {owners}")
    cell_fields = {name: values for name, values in mesh.cell_fields.items() if name != "block"}
    point_fields = {name: values for name, values in mesh.point_fields.items() if name != "block"}
    (point_fields if nodal or drawn else cell_fields)["block"] = blocks
    if points is not None:
        point_fields["owner"] = points
    marked = dataclasses.replace(mesh, cell_fields=cell_fields, point_fields=point_fields)
    return legacy_pieces(marked) if legacy else xml_pieces(marked)
