"""Picks the reader for a file and makes a Graph of what it returns."""

import contextlib
import gc
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np

from hetpart_core.errors import HetpartError, InputError, suggest
from hetpart_core.io.constraints import Source, Weighted, warn_unused_weights, weight_files, with_vertex_files
from hetpart_core.io.coordinates import coordinates_beside, read_coordinates
from hetpart_core.io.labels import Labelled, Meshed
from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.io.objects import as_graph, as_mesh
from hetpart_core.io.overwriting import note_inputs, noting_opened_files
from hetpart_core.io.text import FilePath, naming, read_bytes, read_head, unpacked_name
from hetpart_core.kernels.threads import reading_on
from hetpart_core.model.graph import Graph
from hetpart_core.model.keywords import takes_options
from hetpart_core.model.options import ReadOptions, Settings
from hetpart_core.plugin.readers import Case, Reader
from hetpart_core.plugin.registry import Registry, load_registry

_APPLIED = "work size edge_weights dofs nodal shared_points columns hypergraph symmetric".split()


@takes_options()
def read_graph(path: FilePath, **keywords: Unpack[ReadOptions]) -> Graph:
    """Read the graph of a graph, matrix or mesh file. A mesh gives the graph of its cells.

    The options with a value for each vertex, such as `work` and `fixed`, name a file or a mesh's field.

    Args:
        path: The file, or the folder of an OpenFOAM case.
        **keywords: The `ReadOptions`, such as `format`, `nodal`, `coords`, `work` and `fixed`.

    Returns:
        The `Graph`.

    Raises:
        InputError: A file is missing, or has a record that is wrong or not understood.

    Example:
        >>> _ = hp.generate_graph("grid2d", 100, output="grid.graph")
        >>> hp.read_graph("grid.graph").coords.shape
        (100, 2)
    """
    return read_input(Path(path), Settings(**keywords)).graph


class Input(NamedTuple):
    """A graph, and the mesh, the matrix or whatever else it was made of."""

    graph: Graph
    content: Any
    labels: np.ndarray | None = None

    def mesh(self) -> Mesh | None:
        return mesh_of(self.content)


def mesh_of(content: Any) -> Mesh | None:
    """Return the mesh in what a reader has returned, if there is one."""
    if isinstance(content, Meshed):
        return content.mesh()
    return as_mesh(content.graph if isinstance(content, Weighted) else content)


def read_input(path: Path, settings: Settings) -> Input:
    coords, nodal = settings.coords, settings.nodal
    if not isinstance(coords, str | os.PathLike | None):
        raise InputError("coords must name a file; give an array to partition() or Graph.replace()")
    if settings.work is not None and settings.phases is not None:
        raise InputError("give work or phases, not both: the phases are the work")
    with reading_on(settings.threads):
        content, labels = read_content(path, settings)
        content, weights = content if isinstance(content, Weighted) else (content, None)
        mesh = as_mesh(content)
        tables = weight_files(settings, mesh)
        named = {name: getattr(settings, name) for name in _APPLIED if name not in tables}
        with naming(path):
            source = content.graph if isinstance(content, Meshed) else mesh or content
            graph = as_graph(source, threads=settings.threads, **named)
        if settings.phases is None and weights is not None:
            warn_unused_weights(path, weights.shape[1])
        graph = with_vertex_files(graph, Source(path, graph.n, mesh, nodal, weights), tables, settings)
        if coords is None and graph.coords is None:
            coords = coordinates_beside(path)
        if coords is not None:
            with naming(Path(coords)):
                graph = graph.replace(coords=read_coordinates(Path(coords), graph.n, labels))
    return Input(graph, mesh or content, labels)


def read_content(path: Path, settings: Settings) -> tuple[Any, Any]:
    """Return what the file's reader returns, and the labels of the vertices if it has any."""
    registry, region = load_registry(settings.plugins), settings.region
    note_inputs(path, *registry.files)
    with _rereadable(path) as file, noting_opened_files():
        reader = choose_reader(file, settings.format, registry.readers, region)
        if region is not None and "region" not in reader.keywords:
            raise InputError(f"{path}: a file of the format {reader.name} has no regions")
        keywords = {"periodic": bool(settings.periodic), "region": region}
        with _reading(file, reader), watched(reader, registry), _without_collecting():
            content = reader.run(file, **{name: keywords[name] for name in reader.keywords})
    if isinstance(content, Mesh):
        return content, content.point_labels if settings.nodal else content.cell_labels
    return (content.graph, content.labels) if isinstance(content, Labelled) else (content, None)


def case_of(path: Path, settings: Settings) -> Case | None:
    """Return the solver's case that `path` stands for, if it does."""
    if not _may_be_case(path):
        return None
    with noting_opened_files():
        reader = choose_reader(
            path, settings.format, load_registry(settings.plugins).readers, settings.region
        )
        with _reading(path, reader):
            return reader.case(path, settings.region) if reader.case else None


def watched(reader: Reader, registry: Registry) -> contextlib.AbstractContextManager[None]:
    """Return the context that notes a reader's files. The built-in ones open all theirs through Python."""
    return noting_opened_files(native=registry.origin(reader) not in registry.built_in)


def _may_be_case(path: Path) -> bool:
    """Say whether this is a folder, or an empty file such as viewers open a case by."""
    return os.path.isdir(path) or (os.path.isfile(path) and not os.path.getsize(path))


def with_extension(path: Path, readers: Iterable[Reader]) -> list[Reader]:
    """Return the readers that list the file's extension."""
    name = unpacked_name(path).lower()
    return [r for r in readers if name.endswith(tuple(f".{e.lower().lstrip('.')}" for e in r.extensions))]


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
    head = read_head(path)
    if not head:
        raise InputError(f"{path}: the file is empty")
    named = with_extension(path, offered)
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
def _reading(path: Path, reader: Reader) -> Iterator[None]:
    """Make one line of whatever a reader raises."""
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
    """Pause the garbage collector, which would walk a reader's millions of records and free none."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextlib.contextmanager
def _rereadable(path: Path) -> Iterator[Path]:
    """Yield the file itself, or a copy of what comes through a pipe."""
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
