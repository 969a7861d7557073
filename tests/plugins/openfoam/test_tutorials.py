"""Against the real OpenFOAM, on its own tutorials."""

import gzip
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hetpart_openfoam.files import FoamFile
from outside import give_up

import hetpart_core as hp
from hetpart_core.runtime.launcher import launch_command

pytestmark = pytest.mark.needs("decomposePar")
TUTORIALS = Path(os.environ.get("FOAM_TUTORIALS", "/usr/share/doc/openfoam-examples/examples"))
ENV = {"WM_PROJECT_DIR": "/usr/share/openfoam"} | dict(os.environ)
ENV["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), ENV["PATH"]])
SCRIPT = Path(__file__).parents[3] / "examples" / "solvers" / "openfoam.sh"
SPEEDS = [3, 1, 1]
MESHING = {
    "incompressible/simpleFoam/pitzDaily": [],
    "incompressible/pimpleFoam/LES/channel395": [],
    "incompressible/simpleFoam/pipeCyclic": ["topoSet", "refineHexMesh c0 -overwrite"],
    "heatTransfer/chtMultiRegionFoam/multiRegionHeater": [
        "topoSet",
        "splitMeshRegions -cellZones -overwrite",
    ],
}


def foam(case, line, ranks=0):
    command = [*(launch_command(ranks) if ranks else []), *line.split()]
    done = subprocess.run(command, cwd=case, env=ENV, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


def tutorial(folder, name, fields=False):
    source = next(path for path in MESHING if path.endswith(name))
    if not (TUTORIALS / source).is_dir():
        give_up("needs OpenFOAM's tutorials")
    case = shutil.copytree(
        TUTORIALS / source, folder / name, ignore=None if fields else shutil.ignore_patterns("0*")
    )
    for packed in list(case.rglob("*.gz")):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()
    if (case / "0.orig").is_dir():
        shutil.copytree(case / "0.orig", case / "0")
    for line in ["blockMesh", *MESHING[source]]:
        foam(case, line)
    return case


def write_dictionary(case, name, entries):
    header = f"FoamFile {{ version 2.0; format ascii; class dictionary; object {name}; }}\n"
    (case / "system" / name).write_text(header + entries)


def processor_faces(case, options=""):
    return int(
        re.search(r"(?m)^Number of processor faces = (\d+)", foam(case, f"decomposePar -force {options}"))[1]
    )


def faces_between_ranks(case):
    boundaries = [file.read_text("latin-1") for file in case.glob("processor*/constant/polyMesh/boundary")]
    assert len(boundaries) == len(SPEEDS)
    return (
        sum(int(n) for text in boundaries for n in re.findall(r"type\s+processor[^}]*?nFaces\s+(\d+)", text))
        // 2
    )


@pytest.mark.needs("mpi")
@pytest.mark.parametrize(
    "name", ["pitzDaily", "channel395", "pipeCyclic"], ids=["plain", "cyclic", "polyhedral"]
)
@pytest.mark.slow
def test_the_cut_is_the_processor_faces_and_no_more_than_ptscotchs(tmp_path, name):
    case = tutorial(tmp_path, name)
    weights = " ".join(map(str, SPEEDS))
    entries = f"numberOfSubdomains 3; method ptscotch; scotchCoeffs {{ processorWeights ({weights}); }}"
    write_dictionary(case, "decomposeParDict", entries)
    foam(case, "redistributePar -decompose -parallel", 3)
    theirs = faces_between_ranks(case)
    periodic = name != "pipeCyclic"  # whose cyclicAMI faces are no processor faces
    cut = hp.partition_file(case, hp.Machine(SPEEDS), update_case=True, periodic=periodic).metrics.cut
    assert cut == processor_faces(case) == faces_between_ranks(case) <= theirs


@pytest.mark.needs("mpi")
@pytest.mark.slow
def test_the_example_runs_a_solver_in_parallel(tmp_path):
    case = tutorial(tmp_path, "pitzDaily", fields=True)
    foam(case, "foamDictionary -entry endTime -set 5 system/controlDict")
    foam(case, "foamDictionary -entry functions -remove system/controlDict")
    printed = foam(case, f"sh {SCRIPT} . 1x3:2GiB,2x1:1GiB")
    assert "nProcs : 3" in printed and "Time = 5" in printed and "Finalising parallel run" in printed


@pytest.mark.needs("mpi")
@pytest.mark.slow
def test_a_timed_run_is_repartitioned_and_goes_on_with_its_solution(tmp_path):
    case = tutorial(tmp_path, "pitzDaily", fields=True)

    def follow(line):
        command = foam(case, line).splitlines()[-1].partition("Now run ")[2]
        return [foam(case, own) for own in command.split(" && ")]

    for entry in (
        "endTime -set 10",
        "writeInterval -set 10",
        "functions -remove",
        "startFrom -set latestTime",
    ):
        foam(case, f"foamDictionary -entry {entry} system/controlDict")
    assert (
        len(follow("hetpart partition . -k 3 --update-case"))
        == len(follow("hetpart partition . -m 1x3,1x1 --update-case"))
        == 1
    )
    foam(case, "hetpart run --times t.json -- simpleFoam -parallel", 2)
    line = "hetpart repartition . constant/cellDecomposition -k 2 --times t.json --update-case"
    assert len(follow(line)) == 2
    before = FoamFile(case / "10" / "p", case).dictionary()["internalField"][1]
    blocks = hp.read_partition(case / "constant" / "cellDecomposition.new")
    assert (
        FoamFile(case / "processor1" / "10" / "p", case).dictionary()["internalField"][1]
        == before[blocks == 1]
    ).all()
    foam(case, "foamDictionary -entry endTime -set 11 system/controlDict")
    assert re.findall(r"(?m)^Time = (\d+)", foam(case, "simpleFoam -parallel", 2)) == ["11"]


@pytest.mark.needs("vtk")
@pytest.mark.parametrize("name", ["blocks.vtu", "blocks.vtk", "pieces/pieces.pvtu"])
def test_vtk_finds_the_cells_and_the_volumes_of_a_case_with_polyhedra(tmp_path, name):
    import vtk
    from vtk.util.numpy_support import vtk_to_numpy

    case = tutorial(tmp_path, "pipeCyclic")
    foam(case, "postProcess -func writeCellVolumes -constant")
    (case / "0").mkdir()
    shutil.move(case / "constant" / "V", case / "0")
    if name.endswith(".pvtu"):
        blocks = np.arange(1600) % 3
        (piece, *_) = hp.split(case, blocks, output=tmp_path / "pieces", piece_format="vtu")
        assert {"inlet", "walls"} < set(piece["tag_names"])
    else:
        hp.partition_file(case, "3x1", output=tmp_path / name)
    reader = vtk.vtkUnstructuredGridReader() if name.endswith(".vtk") else vtk.vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(tmp_path / name))
    (sizes := vtk.vtkCellSizeFilter()).SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid = sizes.GetOutput()
    assert {grid.GetCellType(i) for i in range(grid.GetNumberOfCells())} == {12, 13, 42}
    theirs, ours = (vtk_to_numpy(grid.GetCellData().GetArray(own)) for own in ("V", "Volume"))
    assert len(ours) >= 1600 and np.allclose(ours, theirs, rtol=0.02, atol=0)


def test_binary_and_gzipped_meshes_give_openfoams_cell_centres(tmp_path):
    case = tutorial(tmp_path, "pipeCyclic")
    foam(case, "postProcess -func writeCellCentres -constant")
    centres = FoamFile(case / "constant" / "C", case).dictionary()["internalField"][1]
    text = hp.read_graph(case)
    assert np.allclose(text.coords, centres, atol=1e-5)
    for entry, value in (("writeCompression", "on"), ("writeFormat", "binary")):
        foam(case, f"foamDictionary -entry {entry} -set {value} system/controlDict")
        foam(case, "foamFormatConvert -constant")
        graph = hp.read_graph(case)
        assert (graph.to_scipy() != text.to_scipy()).nnz == 0 and np.allclose(
            graph.coords, centres, atol=1e-5
        )
    assert b"binary" in next((case / "constant" / "polyMesh").glob("faces*")).read_bytes()


def test_a_region_gets_its_own_decomposition(tmp_path):
    case = tutorial(tmp_path, "multiRegionHeater")
    (case / "system" / "topAir" / "decomposeParDict").unlink()
    with pytest.warns(hp.HetpartWarning, match="the other regions need 3 subdomains"):
        result = hp.partition_file(case, hp.Machine(SPEEDS), region="topAir", update_case=True)
    assert result.output == case / "constant" / "topAir" / "cellDecomposition"
    assert processor_faces(case, "-region topAir") == result.metrics.cut
    assert foam(case, "foamDictionary -entry numberOfSubdomains -value system/decomposeParDict").endswith(
        "3\n"
    )


@pytest.mark.needs("mpi")
@pytest.mark.slow
def test_the_example_runs_a_solver_on_all_regions(tmp_path):
    case, names = (
        tutorial(tmp_path, "multiRegionHeater", fields=True),
        ["bottomWater", "heater", "leftSolid", "rightSolid", "topAir"],
    )
    for name in names:
        foam(case, f"changeDictionary -region {name}")
    foam(case, "foamDictionary -entry endTime -set 0.003 system/controlDict")
    foam(case, "foamDictionary -entry functions -remove system/controlDict")
    printed = foam(case, f"sh {SCRIPT} . 1x3:2GiB,2x1:1GiB")
    assert "nProcs : 3" in printed and "Finalising parallel run" in printed
    for name in names:
        blocks = hp.read_partition(case / "constant" / name / "cellDecomposition")
        own = FoamFile(case / "processor0" / "constant" / name / "polyMesh" / "cellProcAddressing", case)
        assert own.array("label").tolist() == np.flatnonzero(blocks == 0).tolist()
        assert np.mean(blocks == 0) == pytest.approx(0.6, abs=0.07)
    whole, regions = hp.read_graph(case, region="region0"), hp.read_graph(case)
    assert (regions.n, regions.m) == (whole.n, whole.m)


def test_each_cell_on_a_turned_ami_patch_is_joined_to_its_image(tmp_path):
    case = tutorial(tmp_path, "pipeCyclic")
    graph = hp.read_graph(case)
    coupled = (graph.to_scipy() - hp.read_graph(case, periodic=False).to_scipy()).tocoo()
    x, radius = graph.coords[:, 0], np.hypot(*graph.coords[:, 1:].T)
    boundary = (case / "constant" / "polyMesh" / "boundary").read_text()
    faces = sum(map(int, re.findall(r"type\s+cyclicAMI[^}]*?nFaces\s+(\d+)", boundary)))
    assert len(np.unique(coupled.row)) == pytest.approx(faces, rel=0.05) and coupled.nnz < 2 * faces
    assert (
        abs(x[coupled.row] - x[coupled.col]).max() < 0.1
        and abs(radius[coupled.row] - radius[coupled.col]).max() < 0.05
    )


@pytest.mark.parametrize("form", ["ascii", "binary"])
@pytest.mark.slow
def test_baffles_zones_sets_and_patches_stay_on_one_rank(tmp_path, form):
    case = tutorial(tmp_path, "channel395")
    foam(case, f"foamDictionary -entry writeFormat -set {form} system/controlDict")
    boxes = {
        "wall": "(0.99 0 0) (1.01 2 1)",
        "zone": "(2.99 0 0) (3.01 2 2)",
        "inlet": "(1.99 0 0) (2.01 1 1)",
    }
    actions = "".join(
        f"{{ name {name}; type faceSet; action new; source boxToFace; box {box}; }}"
        f"{{ name {name}Zone; type faceZoneSet; action new; source setToFaceZone; faceSet {name}; }}"
        for name, box in boxes.items()
    )
    write_dictionary(case, "topoSetDict", f"actions ({actions});")
    foam(case, "topoSet")
    patches = "patches { master { name a; type wall; } slave { name b; type wall; } }"
    baffles = f"baffles {{ wall {{ type faceZone; zoneName wallZone; {patches} }} }}"
    write_dictionary(case, "createBafflesDict", f"internalFacesOnly true; noFields true; {baffles}")
    foam(case, "createBaffles -overwrite")
    foam(case, "topoSet")
    constraints = """constraints {
        a { type preserveBaffles; }
        b { type preservePatches; patches ("sides1_.*"); }
        c { type preserveFaceZones; zones (zoneZone); }
        d { type singleProcessorFaceSets; sets ((inlet 2)); }
    }"""
    write_dictionary(case, "decomposeParDict", f"numberOfSubdomains 2; method scotch; {constraints}")
    for _ in range(2):  # the second time, our own lines hide the constraints from OpenFOAM
        result = hp.partition_file(case, hp.Machine(np.ones(7)), update_case=True)
        assert result.metrics.groups > 1000 and result.metrics.fixed_vertices > 100
    assert processor_faces(case) == result.metrics.cut
    x, y, z = hp.read_graph(case).coords.round(4).T
    blocks = hp.read_partition(result.output)

    def layer(chosen):
        return blocks[chosen][np.lexsort((x[chosen], y[chosen], z[chosen]))]

    assert (layer((x == 0.95) & (z < 1)) == layer((x == 1.05) & (z < 1))).all()
    assert (layer(x == 2.95) == layer(x == 3.05)).all()
    assert (layer((z == z.min()) & (y < 1)) == layer((z == z.max()) & (y < 1))).all()
    assert (blocks[(abs(x - 2) < 0.1) & (y < 1) & (z < 1)] == 2).all()
