"""Picks the reader for a file and makes a Graph of what it returns."""

import contextlib
import gc
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hetpart_core.errors import HetpartError, InputError, suggest
from hetpart_core.io.constraints import Source, Weighted, warn_unused_weights, with_demands
from hetpart_core.io.coordinates import coordinates_beside, read_coordinates
from hetpart_core.io.labels import Labelled
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.io.objects import as_graph, as_mesh
from hetpart_core.io.overwriting import note_inputs, noting_opened_files
from hetpart_core.io.text import FilePath, read_bytes, read_head, unpacked_name
from hetpart_core.kernels.threads import MAX_THREADS, reading_on
from hetpart_core.model.graph import Graph
from hetpart_core.model.problem import check_count
from hetpart_core.plugin.readers import Case, Reader
from hetpart_core.plugin.registry import PluginFiles, Registry, load_registry


def read_graph(
    path: FilePath,
    *,
    coords: FilePath | None = None,
    format: str | None = None,
    nodal: bool = False,
    work: str | None = None,
    size: str | None = None,
    edge_weights: bool = False,
    together: FilePath | None = None,
    fixed: FilePath | None = None,
    dofs: int | None = None,
    phases: FilePath | Sequence[str] | None = None,
    periodic: bool = True,
    region: str | None = None,
    plugins: PluginFiles = (),
    threads: int | None = None,
) -> Graph:
    """Read the graph of a graph, matrix or mesh file. A mesh gives the graph of its cells.

    Args:
        path: The file, or the folder of an OpenFOAM case.
        coords: A file of coordinates. By default those beside the graph are taken, if there are any.
        format: A reader's name. By default the content and the file's name decide.
        nodal: Whether to take the graph of a mesh's points.
        work, size: "nonzeros", or the name of a mesh's field.
        edge_weights: Whether to weigh edges by the magnitudes of a matrix's entries.
        together, fixed: A file with one integer for each vertex, or a mesh's field. See `partition`.
        dofs: As for `partition`.
        phases: "all" for every weight of a METIS file, a file with a row for each vertex, or a mesh's fields.
        periodic: Whether to join the faces of periodic boundaries.
        region: The region of an OpenFOAM case.
        plugins, threads: As for `partition`.

    Returns:
        The `Graph`.

    Raises:
        InputError: A file is missing, or has a record that is wrong or not understood.

    Example:
        >>> _ = hp.generate_graph("grid2d", 100, output="grid.graph")
        >>> hp.read_graph("grid.graph").coords.shape
        (100, 2)
    """
    path = Path(path)
    if threads is not None:
        check_count("threads", threads, 1, MAX_THREADS)
    if not isinstance(coords, str | os.PathLike | None):
        raise InputError("coords must name a file; give an array to partition() or Graph.replace()")
    if not isinstance(region, str | None):
        raise InputError(f"region must be a name, not {region!r}")
    if work is not None and phases is not None:
        raise InputError("give work or phases, not both: the phases are the work")
    with reading_on(threads):
        content, labels = read_content(path, format, plugins, periodic, region, nodal)
        content, weights = content if isinstance(content, Weighted) else (content, None)
        with naming(path):
            graph = as_graph(content, None, threads, nodal=nodal, work=work, size=size, weighted=edge_weights)
            graph = graph if dofs is None else graph.replace(dofs=dofs)
        if phases is None and weights is not None:
            warn_unused_weights(path, weights.shape[1])
        if not (together is None and fixed is None and phases is None):
            source = Source(path, graph.n, as_mesh(content), nodal, weights)
            graph = with_demands(graph, source, together, fixed, phases, keep_size=size is not None)
        if coords is None and graph.coords is None:
            coords = coordinates_beside(path)
        if coords is None:
            return graph
        with naming(Path(coords)):
            return graph.replace(coords=read_coordinates(Path(coords), graph.n, labels))


def read_content(
    path: Path,
    format: str | None = None,
    plugins: PluginFiles = (),
    periodic: bool = True,
    region: str | None = None,
    nodal: bool = False,
) -> tuple[Any, Any]:
    """What the file's reader returns, and the labels of the vertices if it has any."""
    registry = load_registry(plugins)
    note_inputs(path, *registry.files)
    with _rereadable(path) as file, noting_opened_files():
        reader = choose_reader(file, format, registry.readers, region)
        if region is not None and "region" not in reader.keywords:
            raise InputError(f"{path}: a file of the format {reader.name} has no regions")
        keywords = {"periodic": bool(periodic), "region": region}
        with _reading(file, reader), watched(reader, registry), _without_collecting():
            content = reader.run(file, **{name: keywords[name] for name in reader.keywords})
    if isinstance(content, Mesh):
        return content, content.point_labels if nodal else content.cell_labels
    return (content.graph, content.labels) if isinstance(content, Labelled) else (content, None)


def case_of(path: Path, format: str | None, region: str | None, plugins: PluginFiles) -> Case | None:
    """The solver's case that `path` stands for, if it does."""
    if not _may_be_case(path):
        return None
    with noting_opened_files():
        reader = choose_reader(path, format, load_registry(plugins).readers, region)
        with _reading(path, reader):
            return reader.case(path, region) if reader.case else None


def watched(reader: Reader, registry: Registry) -> contextlib.AbstractContextManager[None]:
    """Return the context that notes a reader's files. The built-in ones open all theirs through Python."""
    return noting_opened_files(native=registry.origin(reader) not in registry.built_in)


def _may_be_case(path: Path) -> bool:
    """Viewers open a case by an empty file in its folder."""
    return os.path.isdir(path) or (os.path.isfile(path) and not os.path.getsize(path))


def choose_reader(
    path: Path, format: str | None, readers: dict[str, Reader], region: str | None = None
) -> Reader:
    if format is not None:
        if format.lower() not in readers:
            raise InputError(f"unknown input format {format!r}; {suggest(format, readers)}")
        return readers[format.lower()]
    # Later plugins come first, so that a user's own reader can take over an extension.
    offered = list(readers.values())[::-1]
    for reader in offered if _may_be_case(path) else ():
        with _reading(path, reader):
            if reader.case and reader.case(path, region):
                return reader
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder, and no case with a mesh in constant/polyMesh")
    head, name = read_head(path), unpacked_name(path).lower()
    if not head:
        raise InputError(f"{path}: the file is empty")
    named = [r for r in offered if name.endswith(tuple(f".{e.lower().lstrip('.')}" for e in r.extensions))]
    signed = [r for r in named + offered if r.signature and re.match(r.signature, head)]
    if signed or named:
        return (signed or [r for r in named if not r.signature] or named)[0]
    likely = [reader for reader in offered if reader.recognize and reader.recognize(path)]
    if len(likely) == 1:
        return likely[0]
    names = [reader.name for reader in (likely or offered)[::-1]]
    doubt = f"this could be {' or '.join(names)}" if likely else f"this is none of {', '.join(names)}"
    raise InputError(f"{path}: {doubt}; give the file its usual extension, or name the input format")


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Makes every complaint name the file."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None


@contextlib.contextmanager
def _reading(path: Path, reader: Reader) -> Iterator[None]:
    """Makes one line of whatever a reader raises."""
    try:
        with naming(path):
            yield
    except HetpartError:
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{path}: cannot be read as {reader.name}: {cause}") from error


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """The collector would walk a reader's millions of records again and again, and free none."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextlib.contextmanager
def _rereadable(path: Path) -> Iterator[Path]:
    """The file itself, or a copy of what comes through a pipe."""
    if os.path.isfile(path) or os.path.isdir(path):
        yield path
        return
    data = read_bytes(path)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, unpacked_name(path))
        copy.write_bytes(data)
        try:
            yield copy
        except InputError as error:
            raise InputError(str(error).replace(str(copy), str(path))) from None
