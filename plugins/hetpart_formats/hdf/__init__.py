"""Readers of the formats that keep their arrays in HDF5 or netCDF."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import MAX_UNLISTED, read_bytes, size_fault, unpacked_name
from hetpart_formats.libraries import library
from hetpart_formats.records import named

MOST_COMPRESSION = 1100  # that deflate reaches
FREE_BYTES = 1 << 24
# What the libraries raise where a file lacks a part, or has one of another kind than its format says.
_FAULTS = (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError, OverflowError)


@contextlib.contextmanager
def following(format: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _FAULTS:
        raise InputError(f"the file is damaged, or is not laid out as {format} demands") from None


@contextlib.contextmanager
def opened(path: Path, format: str) -> Iterator[Any]:
    h5py = library("h5py", format)
    _declare(path)
    try:
        file = h5py.File(path if unpacked_name(path) == path.name else io.BytesIO(read_bytes(path)), "r")
    except _FAULTS:
        raise InputError(f"{named(path.name)} is missing, truncated, or no {format} file in HDF5") from None
    with following(format), file:
        yield file


def _declare(*paths: Path) -> None:
    """Open files that HDF5's C library reads, as hetpart protects from its outputs what Python has opened."""
    for path in filter(os.path.isfile, paths):
        with contextlib.suppress(OSError):
            path.open("rb").close()


def _declare_sources(dataset: Any) -> None:
    """Declare the files that hold a dataset's values: its external storage and its virtual sources."""
    holder = Path(dataset.file.filename)
    names = [name for name, _, _ in dataset.external or ()]
    names += [source.file_name for source in dataset.virtual_sources()] if dataset.is_virtual else []
    _declare(*(folder / name for name in names for folder in (holder.parent, Path())))


def member(group: Any, name: str) -> Any:
    if name not in group:
        raise InputError(f"{named(name)} is missing from {named(group.name)}")
    found = group[name]
    _declare(Path(found.file.filename))
    return found


def array(group: Any, name: str) -> np.ndarray:
    dataset = member(group, name)
    _declare_sources(dataset)
    stored = dataset.id.get_storage_size() if not dataset.is_virtual else dataset.nbytes
    fault = size_fault(
        unpacked=dataset.nbytes, packed=max(stored, dataset.file.id.get_filesize()), values=MAX_UNLISTED
    )
    if fault or dataset.nbytes > FREE_BYTES + MOST_COMPRESSION * stored:
        raise InputError(
            f"{named(dataset.name)} claims {dataset.size:,} values, far more than the file holds"
        )
    return np.asarray(dataset[()])


def coordinates(table: np.ndarray) -> np.ndarray:
    if table.ndim != 2 or table.dtype.kind not in "iuf":
        raise InputError("the coordinates are no table of numbers")
    return table


def text_of(value: Any) -> str:
    value = (
        value.tobytes() if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "iuS" else value
    )
    return (
        (value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value))
        .partition("\0")[0]
        .strip()
    )
