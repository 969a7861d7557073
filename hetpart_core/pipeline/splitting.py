"""From a partition to the piece of each rank."""

import threading
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.graph_input import Input
from hetpart_core.io.meshes.submesh import Arrays, MeshSplitter
from hetpart_core.io.overwriting import guarding_inputs
from hetpart_core.io.piece_output import FORMAT, Piece, check_folder, write_pieces
from hetpart_core.io.text import FilePath
from hetpart_core.io.vtk_output import checked_for_vtk, drawn_mesh
from hetpart_core.kernels.arrays import frozen, rows_at
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.blocks import checked_blocks, checked_owners
from hetpart_core.model.ghosts import Ghosts, Held, Numbering
from hetpart_core.model.keywords import takes_options
from hetpart_core.model.machine import MAX_PUS
from hetpart_core.model.nets import has_free_owners, make_nets
from hetpart_core.model.options import Settings, SplitOptions
from hetpart_core.model.traffic import layers_of
from hetpart_core.pipeline.local import as_input, borders_of, thread_count
from hetpart_core.progress import stage
from hetpart_core.workloads import settings_of


@guarding_inputs()
@takes_options()
def split(
    graph: Any,
    blocks: Any,
    machine: MachineLike | None = None,
    *,
    owners: Any = None,
    output: FilePath | None = None,
    **keywords: Unpack[SplitOptions],
) -> Sequence[Arrays]:
    """Give each rank its piece, with local numbers, its ghosts, and what it sends and receives.

    Args:
        graph: A file, or what `partition` takes. A mesh's pieces have its cells, and a matrix's its values.
        blocks: The PU of each vertex.
        machine: It tells the number of pieces, which otherwise end with the last block.
        owners: The PU of each column, net or shared point, as `Result.owners`. By default they are chosen.
        output: A folder to write the pieces into, as `hetpart split` does.
        **keywords: The `SplitOptions`, which are `workload` for its layers of ghosts, `piece_format`, and the
            keywords of `read_graph`.

    Returns:
        A sequence with a dictionary of arrays for each PU, which is made when it is asked for.

    Raises:
        InputError: The blocks do not match the graph, or the folder cannot be written.

    Example:
        >>> piece = hp.split(hp.generate_graph("grid2d", 4), [0, 0, 1, 1])[1]
        >>> piece["vertices"].tolist(), piece["owners"].tolist(), piece["send"].tolist()
        ([2, 3, 0, 1], [1, 1, 0, 0], [0, 1])
    """
    settings, k = settings_of(keywords), None if machine is None else read_machine(machine).k
    if output is not None:
        check_folder(Path(output))
    pieces = Pieces(as_input(graph, settings), blocks, owners, k, settings)
    if output is not None:
        pieces.write(Path(output))
    return pieces


class Pieces(Sequence[Arrays]):
    """Setting up takes time linear in the graph and its ghosts, and each piece time linear in its size."""

    def __init__(self, source: Input, blocks: Any, owners: Any, k: int | None, settings: Settings) -> None:
        self.source, self.settings, self.graph = source, settings, (graph := source.graph)
        self.blocks = checked_blocks(blocks, graph.n, k or MAX_PUS)
        owners = checked_owners(owners, self.blocks, graph.nets, k or MAX_PUS)
        self.k = k = k or int(max(self.blocks.max(), 0 if owners is None else owners.max(initial=0))) + 1
        threads, self.depth = thread_count(settings.threads), settings.workload.ghost_layers
        borders = borders_of(graph, self.blocks, k, threads)
        self.owners = borders.owners(self.blocks) if owners is None else owners
        layers = list(islice(layers_of(borders.data, self.blocks, self.owners, k, threads), self.depth))
        self.data = self.vertices = Ghosts(self.owners, (readers for _, readers in layers), k)
        if has_free_owners(graph):
            self.vertices = Ghosts(self.blocks, (holders for holders, _ in layers[1:]), k)
        self.numbering, self.lock = Numbering(len(self.owners)), threading.Lock()
        self.mesh, self.nodal = source.mesh(), settings.nodal
        if settings.piece_format == "vtu":
            if self.mesh is None and graph.coords is None:
                raise InputError("VTK's pieces need a mesh or coordinates; write them as numpy or text")
            self.nodal |= self.mesh is None
            self.mesh = checked_for_vtk(self.mesh or drawn_mesh(graph))

    def __len__(self) -> int:
        return self.k

    def __getitem__(self, rank: Any) -> Any:
        chosen = range(self.k)[rank]
        return [self[own] for own in chosen] if isinstance(chosen, range) else self._piece(chosen).flat()

    def write(self, folder: Path) -> None:
        stage(f"Writing {folder}")
        write_pieces(folder, map(self._piece, range(self.k)), self.k, self.settings.piece_format, self.depth)

    def _piece(self, rank: int) -> Piece:
        graph, vertices = self.graph, self.vertices.held(rank)
        data = vertices if self.data is self.vertices else self.data.held(rank)
        facts = {
            "format": FORMAT,
            "rank": rank,
            "ranks": self.k,
            "owned": np.count_nonzero(vertices.layers == 0),
        }
        arrays = {name: np.array(value, np.int64) for name, value in facts.items()}
        arrays |= {"vertices": vertices.numbers, "owners": vertices.owners, "layers": vertices.layers}
        if data is not vertices:
            arrays |= {"columns": data.numbers, "column_owners": data.owners}
            arrays["owned_columns"] = np.array(np.count_nonzero(data.layers == 0), np.int64)
        arrays |= self.data.exchange(rank)
        by_vertex = {"work": graph.work, "size": graph.size, "coords": graph.coords}
        by_vertex["labels"] = None if self.mesh and not self.nodal else self.source.labels
        arrays |= {name: own[vertices.numbers] for name, own in by_vertex.items() if own is not None}
        with self.lock:  # the numberings serve all pieces
            arrays |= self._rows(vertices, data)
            return Piece(arrays, None) if self.mesh is None else self._with_cells(arrays, vertices, data)

    def _rows(self, vertices: Held, data: Held) -> Arrays:
        """The outermost ghosts get empty rows, as what they read is not in the piece."""
        graph, arrays = self.graph, {}
        reads, inner = graph.nets or graph, vertices.layers < self.depth
        arrays["indptr"], places = rows_at(reads.indptr, vertices.numbers, inner)
        arrays["indices"] = self.numbering.of(data.numbers, reads.indices[places])
        if graph.nets is None and graph.edge_weights is not None:
            arrays["edge_weights"] = graph.edge_weights[places]
        if (matrix := self._matrix) is not None:
            arrays["matrix_indptr"], places = rows_at(matrix.indptr, vertices.numbers, inner)
            arrays["matrix_indices"] = self.numbering.of(data.numbers, matrix.indices[places])
            arrays["matrix_values"] = matrix.data[places]
        return arrays

    @cached_property
    def _matrix(self) -> Any:
        """The rows with their values, if the source is a matrix."""
        import scipy.sparse as sp

        if not sp.issparse(given := self.source.content):
            return None
        matrix = sp.csr_array(given.T if self.settings.columns else given, copy=True)
        matrix.sum_duplicates()
        if not self.settings.symmetric:
            return matrix
        entries, n = matrix.tocoo(), matrix.shape[0]
        keys = np.r_[entries.row * np.int64(n) + entries.col, entries.col * np.int64(n) + entries.row]
        keys, first = np.unique(keys, return_index=True)  # a stored entry wins over a mirrored one
        return sp.csr_array((np.tile(entries.data, 2)[first], np.divmod(keys, n)), matrix.shape)

    def _with_cells(self, arrays: Arrays, vertices: Held, data: Held) -> Piece:
        cells, first_points = vertices.numbers, data.numbers[: 0 if data is vertices else None]
        cell_owners, point_owners = self._mesh_owners
        if self.nodal:  # the cells around the points that have rows
            indptr, around = self._cells_by_point
            cells = np.unique(around[rows_at(indptr, vertices.numbers, vertices.layers < self.depth)[1]])
            cells = cells[np.argsort(cell_owners[cells] != arrays["rank"], kind="stable")].astype(np.int64)
            first_points = vertices.numbers
        mesh, cells, points, boundary = self._splitter.submesh(cells, first_points)
        arrays |= {"cell_numbers": cells, "cell_owners": cell_owners[cells]}
        arrays |= {"point_numbers": points, "point_owners": point_owners[points]}
        if self.graph.nets is not None and self.graph.nets.originals is not None:
            arrays["point_originals"] = self.graph.nets.originals[points].astype(np.int64)
        return Piece(arrays | boundary, mesh)

    @cached_property
    def _splitter(self) -> MeshSplitter:
        assert self.mesh
        return MeshSplitter(self.mesh)

    @cached_property
    def _cells_by_point(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.mesh
        return make_nets(self.mesh.indptr, self.mesh.nodes, len(self.mesh.points), "mesh").pins

    @cached_property
    def _mesh_owners(self) -> tuple[np.ndarray, np.ndarray]:
        """The PU of each cell and of each point. Those that have none follow their first point or cell."""
        mesh = self.mesh
        assert mesh
        if self.nodal:
            return self.blocks[mesh.nodes[mesh.indptr[:-1]]], self.blocks
        if self.settings.shared_points:
            return self.blocks, frozen(self.owners, np.int32)
        indptr, cells = self._cells_by_point
        return self.blocks, self.blocks[cells.take(indptr[:-1], mode="clip")]
