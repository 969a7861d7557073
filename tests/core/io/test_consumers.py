"""The programs for which an output is meant take it."""

import os
import shlex
import socket
import subprocess

import meshio
import numpy as np
import pytest
from file_samples import SAMPLES, save
from outside import imported, require

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.runtime.launcher import launch_command

GPU_BETWEEN_CORES = """format = 1
host = "{}"
node = [
    {{ pu = [{{ name = "core", speed = 1 }}, {{ name = "Tesla V100", speed = 16 }}] }},
    {{ pu = [{{ name = "core", speed = 1 }}] }},
]
"""


def read_by_vtk(path):
    require("vtkmodules")
    from vtkmodules import vtkCommonCore, vtkFiltersVerdict, vtkIOLegacy, vtkIOXML

    complaints = vtkCommonCore.vtkStringOutputWindow()
    vtkCommonCore.vtkOutputWindow.SetInstance(complaints)
    reader = (
        vtkIOXML.vtkXMLUnstructuredGridReader()
        if path.suffix == ".vtu"
        else vtkIOLegacy.vtkUnstructuredGridReader()
    )
    reader.SetFileName(str(path))
    sizes = vtkFiltersVerdict.vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    assert not complaints.GetOutput()
    return sizes.GetOutput()


def field(data, name):
    from vtkmodules.util.numpy_support import vtk_to_numpy

    return vtk_to_numpy(data.GetArray(name))


@pytest.mark.parametrize("extension", ["vtu", "vtk"])
@pytest.mark.parametrize("name", ["two.msh", "four.msh", "a.su2", "a.inp", "a.vtk", "surface.vtk", "a.obj"])
def test_vtk_reads_back_every_mesh_with_its_blocks(tmp_path, name, extension):
    source, path = save(tmp_path, name), tmp_path / f"out.{extension}"
    hp.write_partition(path, [2, 0, 1], source=source)
    assert field(read_by_vtk(path).GetCellData(), "block").tolist() == [2, 0, 1]
    hp.write_partition(path, range(6), source=source, nodal=True)
    assert field(read_by_vtk(path).GetPointData(), "block").tolist() == list(range(6))


@pytest.mark.parametrize("extension", ["vtu", "vtk"])
@pytest.mark.parametrize(("order", "incomplete"), [(1, 0), (2, 0), (2, 1), (3, 0)])
def test_gmshs_cells_of_every_shape_fill_their_volume_in_vtk(tmp_path, extension, order, incomplete):
    gmsh = imported("gmsh")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for option, value in (
            ("General.Terminal", 0),
            ("Mesh.MeshSizeMin", 0.6),
            ("Mesh.SecondOrderIncomplete", incomplete),
        ):
            gmsh.option.setNumber(option, value)
        squares = [(2, gmsh.model.occ.addRectangle(x, 0, 0, 1, 1)) for x in (0, 2)]
        gmsh.model.occ.extrude(squares, 0, 0, 1, [2], recombine=True)
        gmsh.model.occ.addBox(4, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.setRecombine(*squares[1])
        gmsh.model.mesh.setRecombine(*gmsh.model.getEntities(2)[-1])  # which takes pyramids
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(order)
        assert len(gmsh.model.mesh.getElementTypes(3)) == 4
        gmsh.write(str(tmp_path / "a.msh"))
    finally:
        gmsh.finalize()
    output = hp.partition_file(tmp_path / "a.msh", "2x1", output=tmp_path / f"a.{extension}").output
    volumes = field(read_by_vtk(output).GetCellData(), "Volume")
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(3)


@pytest.mark.parametrize("extension", ["vtu", "vtk"])
def test_fields_keep_their_names_and_values(tmp_path, extension):
    name, path = 'Δp <a & "b"> 100%', tmp_path / f"out.{extension}"
    source = save(tmp_path, "a.msh", SAMPLES["two.msh"].replace("cost", name))
    hp.write_partition(path, [0, 1, 1], source=source)
    assert field(read_by_vtk(path).GetCellData(), name).tolist() == [10, 20, 30]


def test_the_input_format_and_the_coordinates_reach_the_second_reading(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path, "net.graph", "a b\nb c\n")
    save(tmp_path, "places", "0 0\n1 0\n2 5\n")
    given = "net.graph --input-format edges --coords places -k 3".split()
    for output in ("out.map", "out.vtu"):
        assert main(["partition", *given, "-o", output]) == 0
    assert (tmp_path / "out.map").read_text().split()[1::2] == ["a", "b", "c"]
    assert meshio.read("out.vtu").points[2].tolist() == [2, 5, 0]
    assert main(["evaluate", given[0], "out.map", *given[1:]]) == 0
    assert main(["repartition", given[0], "out.map", *given[1:], "-o", "new.map"]) == 0


@pytest.mark.needs("mpi")
def test_a_gpu_takes_no_slot_and_mpiexec_accepts_the_rankfile(tmp_path):
    host = socket.gethostname()
    machine = hp.read_machine(save(tmp_path, "m.toml", GPU_BETWEEN_CORES.format(host)))
    hp.write_partition(tmp_path / "rankfile", np.arange(3), machine=machine)
    lines = (tmp_path / "rankfile").read_text().splitlines()
    assert lines == [f"rank {rank}={host} slot={slot}" for rank, slot in enumerate([0, 0, 1])]
    command = [*launch_command(3), "--use-hwthread-cpus", "--rankfile", tmp_path / "rankfile", "echo", "here"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.stdout.split() == ["here"] * 3, done.stderr


@pytest.mark.needs("mpi")
def test_the_advised_command_starts_the_ranks_of_a_rankfile(tmp_path):
    version = subprocess.run(["mpiexec", "--version"], capture_output=True, text=True).stdout
    machine = save(tmp_path, "m.toml", GPU_BETWEEN_CORES.format(socket.gethostname()))
    advice = hp.partition_file(save(tmp_path, "a.graph"), machine, output=tmp_path / "rankfile").instructions
    line = advice.splitlines()[" 4." in version].partition(": ")[2].replace("PROGRAM", "echo here")
    allowed = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    command = shlex.split(line.replace(" -n ", " --use-hwthread-cpus -n "))
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=60, env=os.environ | allowed, cwd=tmp_path
    )
    assert done.stdout.split() == ["here"] * 3, done.stderr
