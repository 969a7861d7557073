"""Registers the readers of graph, matrix and mesh files. Each is imported when it is first used."""

import importlib
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from hetpart_core import InputError, Reader, hookimpl

_PREAMBLE = rb"(?i)\s*(?:[%#].*\n\s*)*+"
_BANNER = rb"(?i)\s*(?:[%#].*\n\s*){0,20}?%%? ?MatrixMarket[ \t]+matrix"
_GMSH, _MEDIT = _PREAMBLE + rb"\$(MeshFormat|Comments|NOD\b)", _PREAMBLE + rb"MeshVersionFormatted"
_VTK = rb"(?i)\s*(# vtk DataFile|(<\?xml[^>]*>\s*)?<VTKFile)"
_TECPLOT = _PREAMBLE + rb"(TITLE\s*=\s*\"|VARIABLES\s*=)|#!TDV\d"
_NASTRAN = rb"(?i)(?:.*\n){0,200}?[ \t]*BEGIN +BULK"
_NETGEN = _PREAMBLE + rb"mesh3d\s+dimension\s"
_PERMAS = rb"(?i)\s*(?:!.*\n\s*)*+\$(ENTER\s+COMPONENT|STRUCTURE\s)"
_GAP = rb"\s*\n\s*(?:#.*\n\s*)*+"
AVS_STEPS = _PREAMBLE + rb"\d+%b(?:data|geom|data_geom)%bstep\d+.*\n" % (_GAP, _GAP)
_AVS = AVS_STEPS + rb"|\s*(?:#.*\n\s*)*+(?:\d+[ \t]+){4}\d+%b\d+(?:[ \t]+[-+.\deEdD]+){3}\s*\n" % _GAP
_BOEING = rb"(?i).*\n[ \t\d]+\r?\n *[rcpiq][suhzr][ae](?:[ \t]+\d+){3}"
_BOEING_ENDS = [
    ".hb",
    ".rb",
    *(f".{value}{form}a" for value in "rcpi" for form in "usr"),
    ".rza",
    ".cha",
    ".rse",
    ".pse",
]
_MESHIO = (
    ".avs .bdf .cgns .dato .e .ele .ex2 .exo .f3grid .fem .h5m .hmf .mdpa .med .meshb .nas .node .obj .off "
    ".ply .post .stl .tec .ugrid .vol .wkt .xdmf .xmf .xml"
)
# The name, the function, the summary, the extensions and the signature of the readers that need no more.
_MESHES = (
    ("abaqus", "structural.abaqus.read", "Abaqus meshes.", ".inp", rb"(?i)\s*\*(\*|heading|node)"),
    ("medit", "medit.read", "Medit meshes.", ".mesh .meshb", _MEDIT),
    (
        "vtk",
        "vtk.read",
        "VTK meshes, legacy or XML.",
        ".vtk .vtu .pvtu .vtp .pvtp .vts .pvts .vtr .pvtr .vti .pvti .vtm .vtpd",
        _VTK,
    ),
    ("nastran", "structural.nastran.read", "Nastran bulk data.", ".bdf .fem .nas", _NASTRAN),
    ("cgns", "hdf.cgns.read", "CGNS meshes in HDF5.", ".cgns", None),
    ("xdmf", "hdf.xdmf.read", "XDMF meshes.", ".xdmf .xmf", rb"\s*(<[?!][^>]*>\s*)*<Xdmf"),
    ("exodus", "hdf.exodus.read", "Exodus II meshes.", ".e .ex2 .exo .exii .g .gen", rb"CDF[\x01\x02\x05]"),
    ("med", "hdf.med.read", "Salome's MED meshes.", ".med", None),
    ("moab", "hdf.moab.read", "MOAB meshes.", ".h5m", None),
    ("hmf", "hdf.xdmf.read_hmf", "meshio's HMF meshes.", ".hmf", None),
    ("fluent", "fluent.read", "Fluent meshes and cases.", ".cas", rb"\s*\(\s*\d+[\s\"(]"),
    ("tecplot", "tecplot.read", "Tecplot meshes as text.", ".tec", _TECPLOT),
    (
        "kratos",
        "structural.kratos.read",
        "Kratos model parts.",
        ".mdpa",
        rb"\s*(//.*\s*)*+Begin (ModelPartData|Nodes|Properties)",
    ),
    ("permas", "structural.permas.read", "PERMAS models.", ".dato .post", _PERMAS),
    ("tetgen", "tetgen.read", "TetGen and Triangle meshes.", ".ele .node", None),
    ("netgen", "netgen.read", "Netgen meshes.", ".vol", _NETGEN),
    ("ugrid", "ugrid.read", "AFLR's UGRID meshes.", ".ugrid", None),
    ("avs", "avs.read", "AVS UCD meshes.", ".avs .ucd", _AVS),
    (
        "lsdyna",
        "structural.lsdyna.read",
        "LS-DYNA keyword files.",
        ".k .key .dyn",
        rb"(?i)\s*(?:\$.*\n\s*)*+\*KEYWORD",
    ),
    ("adcirc", "adcirc.read", "ADCIRC and SCHISM grids.", ".14 .grd .gr3", None),
    ("flac3d", "flac3d.read", "FLAC3D grids.", ".f3grid", None),
    ("dolfin", "dolfin.read", "DOLFIN's XML meshes.", ".xml", None),
    ("obj", "surfaces.obj.read", "Wavefront surfaces.", ".obj", None),
    ("off", "surfaces.off.read", "Geomview surfaces.", ".off", None),
    ("ply", "surfaces.ply.read", "PLY surfaces.", ".ply", rb"ply\s+format "),
    ("stl", "surfaces.triangles.read_stl", "STL surfaces.", ".stl", None),
    ("wkt", "surfaces.triangles.read_wkt", "Triangulated networks in WKT.", ".wkt", None),
)

_VAGUE = (".g", ".gen", ".k", ".key", ".dyn", ".14", ".grd")
_KEYWORDS = dict.fromkeys(("adcirc", "cgns", "fluent", "netgen"), ("periodic",)) | {"med": ("region",)}


def _later(name: str) -> Callable[..., Any]:
    module, function = name.rsplit(".", 1)
    return lambda *given, **named: getattr(importlib.import_module(f"{__name__}.{module}"), function)(
        *given, **named
    )


def _unless_a_graph(read: Callable[..., Any]) -> Callable[..., Any]:
    """Graphs and edge lists are saved under some of these extensions too, and their content tells them."""

    def run(path: Path, **keywords: Any) -> Any:
        from hetpart_core.toolkit import unpacked_name

        try:
            return read(path, **keywords)
        except InputError:
            if unpacked_name(path).lower().endswith(_VAGUE):
                with suppress(InputError):
                    if (
                        len(likely := [own for own in ("metis", "edges") if _later(f"{own}.recognize")(path)])
                        == 1
                    ):
                        return _later(f"{likely[0]}.read")(path)
            raise

    return run


@hookimpl
def hetpart_readers() -> list[Reader]:
    return [
        Reader(
            "metis",
            _later("metis.read"),
            "METIS and Chaco graphs.",
            (".graph", ".mgraph", ".metis", ".chaco"),
            recognize=_later("metis.recognize"),
            distributed=_later("metis_shares.read"),
        ),
        Reader(
            "scotch",
            _later("scotch.read"),
            "Scotch source graphs.",
            (".grf", ".src"),
            _PREAMBLE + rb"0\s*\n\s*\d+\s+\d+\s+[01]\s+[01]{1,3}\s",
        ),
        Reader(
            "mtx",
            _later("matrices.read_mtx"),
            "Matrix Market matrices.",
            (".mtx", ".mm"),
            _BANNER,
            distributed=_later("matrices.read_matrix_share"),
        ),
        Reader("hmetis", _later("hmetis.read"), "hMETIS hypergraphs.", (".hgr", ".hmetis")),
        Reader("npz", _later("matrices.read_npz"), "SciPy sparse matrices.", (".npz",), rb"PK\x03\x04"),
        Reader(
            "boeing",
            _later("boeing.read"),
            "Harwell-Boeing and Rutherford-Boeing matrices.",
            _BOEING_ENDS,
            _BOEING,
        ),
        Reader(
            "petsc",
            _later("matrices.read_petsc"),
            "PETSc's binary matrices.",
            (".petsc",),
            rb"(?:\0{4})?\0\x12\x7b[\x4e\x50]",
        ),
        Reader(
            "edges",
            _later("edges.read"),
            "Edge lists, with or without weights.",
            (".edges", ".edgelist", ".el", ".csv", ".tsv"),
            recognize=_later("edges.recognize"),
        ),
        Reader(
            "metis-mesh",
            _later("metis_mesh.read"),
            "METIS meshes.",
            (".mesh",),
            recognize=_later("metis_mesh.recognize"),
        ),
        Reader(
            "gmsh",
            _later("gmsh.read"),
            "Gmsh meshes.",
            (".msh",),
            _GMSH,
            keywords=("periodic",),
        ),
        Reader(
            "su2",
            _later("su2.read"),
            "SU2 meshes.",
            (".su2",),
            _PREAMBLE + rb"(NDIME|NZONE|NPOIN|NELEM|NMARK)\s*=",
            keywords=("periodic",),
        ),
        Reader(
            "meshio",
            _read_any_mesh,
            "Any mesh, told by its start or its extension.",
            tuple(_MESHIO.split()),
            keywords=("periodic",),
        ),
        *(
            Reader(
                name,
                _unless_a_graph(_later(run)),
                summary,
                tuple(ends.split()),
                mark,
                keywords=_KEYWORDS.get(name, ()),
            )
            for name, run, summary, ends, mark in _MESHES
        ),
    ]


def _read_any_mesh(path: Path, periodic: bool = True) -> Any:
    from hetpart_core.toolkit import Text, unpacked_name

    head, suffix = Text.read(path, head=True).data, Path(unpacked_name(path)).suffix.lower()
    readers = [reader for reader in hetpart_readers()[::-1] if reader.run is not _read_any_mesh]
    signed = [reader for reader in readers if reader.signature and re.match(reader.signature, head)]
    for reader in signed + [
        reader for reader in readers if {".dat": ".tec"}.get(suffix, suffix) in reader.extensions
    ]:
        return reader.run(path, **({"periodic": periodic} if "periodic" in reader.keywords else {}))
    raise InputError("neither the start nor the extension of the file tells its format")
