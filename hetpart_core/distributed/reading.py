"""Reads a graph and its coordinates so that each rank sees only its share."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core.distributed.failing import guarded, together
from hetpart_core.distributed.intake import make_rows, recast, with_vertex_data
from hetpart_core.distributed.messages import shifting
from hetpart_core.distributed.shares import read_share, why_not_shared
from hetpart_core.errors import InputError
from hetpart_core.io.binary import NPY
from hetpart_core.io.constraints import weight_files
from hetpart_core.io.coordinates import coordinates_beside
from hetpart_core.io.graph_input import choose_reader, watched
from hetpart_core.io.numbers import Text
from hetpart_core.io.overwriting import note_inputs
from hetpart_core.io.text import FilePath, read_head
from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.threads import reading_on
from hetpart_core.model.nets import entries_of, is_hypergraph
from hetpart_core.model.options import Settings
from hetpart_core.model.rows import Rows
from hetpart_core.plugin.registry import PluginFiles, Registry, load_registry


def read_rows(
    comm: Any,
    path: FilePath,
    *,
    coords: FilePath | None = None,
    format: str | None = None,
    work: FilePath | None = None,
    size: FilePath | None = None,
    edge_weights: bool = False,
    plugins: PluginFiles = (),
    hypergraph: bool = False,
    symmetric: bool = False,
) -> Rows:
    """Read this rank's share of a METIS or Matrix Market file. It is collective.

    Args:
        comm: An mpi4py communicator.
        path, coords, format, edge_weights, plugins, hypergraph, symmetric: As for `read_graph`.
        work, size: "nonzeros" for the number of entries in each row, or a file with a line for each vertex.

    Returns:
        Rows, as `make_rows` does.

    Raises:
        InputError: The file is wrong, or cannot be read in shares. All ranks raise it.

    Example:
        >>> from mpi4py import MPI
        >>> comm = MPI.COMM_WORLD
        >>> _ = hp.generate_graph("grid2d", 100, output="grid.graph")
        >>> comm.allreduce(hp.read_rows(comm, "grid.graph").n)
        100
    """
    path = Path(path)
    with reading_on(1), guarded(comm) as comm:
        with together(comm):
            registry = load_registry(plugins)
            coords = Path(coords) if coords else coordinates_beside(path)
            if reason := why_read_whole(path, coords, format, registry):
                raise InputError(reason)
            files = weight_files(Settings(work=work, size=size), None)
            for reason in filter(None, map(why_table_read_whole, files.values())):
                raise InputError(reason)
            reader = choose_reader(path, format, registry.readers)
        assert reader.distributed
        with registry.quiet(registry.origin(reader)), watched(reader, registry):
            rows = reader.distributed(comm, path)
        if isinstance(rows, Rows):
            rows = recast(comm, rows, hypergraph, symmetric)
            entries = entries_of(rows) + (not is_hypergraph(rows))
        elif hasattr(rows, "tocsr"):
            entries = np.diff(rows.tocsr().indptr)
            rows = make_rows(
                comm, rows, edge_weights=bool(edge_weights), hypergraph=hypergraph, symmetric=symmetric
            )
        else:
            raise InputError(f"{path}: the reader {reader.name} did not return what make_rows gives")
        table = None if coords is None else read_table(comm, coords, rows.bounds, "coordinates")
        weights = {"work": entries if work else None, "size": entries if size else None}
        weights |= {name: read_column(comm, own, rows.bounds) for name, own in files.items()}
        return with_vertex_data(comm, rows, coords=table, **weights)


def why_read_whole(path: Path, coords: Path | None, format: str | None, registry: Registry) -> str | None:
    """Returns why ranks cannot read these files in shares, or None if they can."""
    if reason := why_not_shared(path):
        return reason
    if not (reader := choose_reader(path, format, registry.readers)).distributed:
        return f"ranks cannot read {path} in shares, as it is a {reader.name} file"
    return None if coords is None else why_table_read_whole(coords)


def why_table_read_whole(path: Path) -> str | None:
    if path.is_file() and _is_numpy(path):
        return None
    if (reason := why_not_shared(path)) or _plain_width(path):
        return reason
    return f"ranks cannot read {path} in shares, as it is more than 1 to 3 plain numbers a line"


def _is_numpy(path: Path) -> bool:
    note_inputs(path)
    with open(path, "rb") as file:
        return file.read(len(NPY)) == NPY


def _plain_width(path: Path) -> int | None:
    """Returns how many numbers the first lines hold, if it is 1 to 3. The very first may hold a count."""
    head = read_head(path)
    lines = list(itertools.islice(Text(path, head).lines(), 4))
    if not lines or head.lower().startswith(b"%%matrixmarket"):
        return None
    try:
        widths = Text(path, head, 0, lines[-1].end()).numbers().widths
    except InputError:
        return None
    return int(widths[-1]) if widths.max() <= 3 and (widths[1:] == widths[-1]).all() else None


def read_column(comm: Any, path: Path, bounds: np.ndarray) -> np.ndarray:
    table = read_table(comm, path, bounds, "lines")
    return table[:, 0] if table.shape[1:] == (1,) else table


def read_table(comm: Any, path: Path, bounds: np.ndarray, what: str) -> np.ndarray:
    """Returns this rank's rows of a table that `why_table_read_whole` has passed. It is collective."""
    n = int(bounds[-1])
    if _is_numpy(path):
        with together(comm):
            try:
                table = np.load(path, mmap_mode="r", allow_pickle=False)
            except ValueError as error:
                raise InputError(f"{path}: not a NumPy array of numbers: {error}") from None
            if table.shape[:1] != (n,):
                raise InputError(f"{path}: the shape is {table.shape}, but the graph has {n:,} vertices")
        return table[bounds[comm.rank] : bounds[comm.rank + 1]]

    text, width = read_share(comm, path)[1], _plain_width(path) or 0
    with together(comm):
        lines = text.numbers()
    # The file's first line may hold n, and lies on the first rank that has any lines.
    counts, starts_with_n = np.array(comm.allgather((len(lines), len(lines) and lines.values[0] == n))).T
    first_rank = int((counts > 0).argmax())
    has_count = int(counts.sum() == n + 1 and starts_with_n[first_rank])
    counts[first_rank] -= has_count
    if counts.sum() != n:
        raise InputError(f"{path}: there are {what} for {counts.sum():,} vertices, but the graph has {n:,}")
    with together(comm):
        table = lines.table(width, has_count * (comm.rank == first_rank)).astype(np.float64, copy=False)
    return shifting(comm, offsets(counts), bounds).send(table)
