"""The public helpers for plugins that wrap an outside tool or read a file; docs/hooks.md lists them."""

# Every command imports every plugin, so none of these may import numba, SciPy, meshio or mpi4py at its top.
from hetpart_core.distributed.failing import together as fail_together
from hetpart_core.distributed.market import read_matrix_share
from hetpart_core.distributed.messages import fetch
from hetpart_core.distributed.shares import read_share
from hetpart_core.distributed.tools import on_rows, unit_coords
from hetpart_core.errors import warn
from hetpart_core.io.atomic import write_whole
from hetpart_core.io.constraints import Weighted, warn_unused_weights
from hetpart_core.io.labels import Labelled, Meshed, look_up
from hetpart_core.io.limits import MAX_UNLISTED, Expansion, size_fault
from hetpart_core.io.market import parse_matrix_market
from hetpart_core.io.mending import warn_mended
from hetpart_core.io.meshes.mesh import Boundary, Mesh, make_mesh
from hetpart_core.io.meshes.shapes import Shape
from hetpart_core.io.meshes.solids import polyhedra, solids
from hetpart_core.io.numbers import Numbers, Text
from hetpart_core.io.tables import parse_table
from hetpart_core.io.text import as_plain, decode, read_bytes, unpacked_name
from hetpart_core.kernels.arrays import ranges
from hetpart_core.model.constraints import groups_of_pairs
from hetpart_core.model.previous import reassigned
from hetpart_core.model.rows import Rows
from hetpart_core.pipeline.solvers import partition_for_ranks
from hetpart_core.plugin.integers import check_countable, to_integers
from hetpart_core.plugin.parts import Parts, on_parts
from hetpart_core.plugin.readers import Case
from hetpart_core.plugin.timing import own_time
from hetpart_core.runtime.availability import requires
from hetpart_core.runtime.libraries import c_communicator, load_library, pointer

__all__ = [
    "MAX_UNLISTED",
    "Boundary",
    "Case",
    "Expansion",
    "Labelled",
    "Mesh",
    "Meshed",
    "Numbers",
    "Parts",
    "Rows",
    "Shape",
    "Text",
    "Weighted",
    "as_plain",
    "c_communicator",
    "check_countable",
    "decode",
    "fail_together",
    "fetch",
    "groups_of_pairs",
    "load_library",
    "look_up",
    "make_mesh",
    "on_parts",
    "on_rows",
    "own_time",
    "parse_matrix_market",
    "parse_table",
    "partition_for_ranks",
    "pointer",
    "polyhedra",
    "ranges",
    "read_bytes",
    "read_matrix_share",
    "read_share",
    "reassigned",
    "requires",
    "size_fault",
    "solids",
    "to_integers",
    "unit_coords",
    "unpacked_name",
    "warn",
    "warn_mended",
    "warn_unused_weights",
    "write_whole",
]
