"""No output replaces a file that was read, however the file was reached."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from plugins.openfoam.test_cases import make_case

import hetpart_core as hp
from hetpart_core.cli import main

PLUGIN = """
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import hetpart_core as hp

def chain(text):
    return sp.eye(int(text), k=1, format="csr")

def in_thread(path):
    with ThreadPoolExecutor(1) as pool:
        return chain(pool.submit(Path("side").read_text).result())

def in_shares(comm, path):
    n = comm.bcast(Path("side").read_text() if comm.rank == comm.size - 1 else None, comm.size - 1)
    return chain(n)[int(n) * comm.rank // comm.size : int(n) * (comm.rank + 1) // comm.size]

def halves(problem):
    return np.arange(problem.graph.n) * problem.k // problem.graph.n

@hp.hookimpl
def hetpart_readers():
    return [
        hp.Reader("plain", lambda path: chain(np.loadtxt("side")), distributed=in_shares),
        hp.Reader("thread", in_thread),
        hp.Reader("program", lambda path: chain(subprocess.check_output(["cat", "side"]))),
    ]

@hp.hookimpl
def hetpart_partitioners():
    return [
        hp.Partitioner("halves", halves, distributed=lambda problem: np.zeros(problem.rows.n, int)),
        hp.Partitioner("again", lambda problem: hp.read_partition("old")),
    ]
"""
PIECE = """<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="4" NumberOfCells="2">
<Points><DataArray type="Float64" NumberOfComponents="3" format="ascii">0 0 0 1 0 0 1 1 0 0 1 0</DataArray>
</Points><Cells><DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 0 2 3</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">3 6</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">5 5</DataArray>
</Cells></Piece></UnstructuredGrid></VTKFile>
"""
XDMF = """<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude"><Domain><Grid>
<xi:include href="cells.xml"/><Geometry GeometryType="XY">
<DataItem Dimensions="4 2" Format="{}">{}</DataItem></Geometry></Grid></Domain></Xdmf>"""
FILES = {
    "plugin.py": PLUGIN,
    "g.graph": "4 3\n2\n1 3\n2 4\n3\n",
    "g.graph.xyz": "0 0\n1 0\n2 0\n3 0\n",
    "old": "0\n0\n1\n1\n",
    "labels": "0\n-1\n-1\n-1\n",
    "times": "1\n2\n",
    "side": "4",
    "piece.vtu": PIECE,
    "m.pvtu": '<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid><Piece Source="piece.vtu"/>'
    "</PUnstructuredGrid></VTKFile>",
    "m.bdf": "BEGIN BULK\nINCLUDE 'grids'\nCTRIA3,1,1,1,2,3\nCTRIA3,2,1,1,3,4\nENDDATA\n",
    "grids": "GRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.\nGRID,3,,1.,1.,0.\nGRID,4,,0.,1.,0.\n",
    "m.inp": "*INCLUDE, INPUT=nodes\n*ELEMENT, TYPE=S3\n1, 1, 2, 3\n2, 1, 3, 4\n",
    "nodes": "*NODE\n1, 0, 0, 0\n2, 1, 0, 0\n3, 1, 1, 0\n4, 0, 1, 0\n",
    "m.xdmf": XDMF.format("XML", "0 0 1 0 1 1 0 1"),
    "cells.xml": '<Topology TopologyType="Triangle"><DataItem Dimensions="2 3" NumberType="Int">0 1 2 0 2 3'
    "</DataItem></Topology>",
    "slurm.conf": "ClusterName=c\nInclude hosts\n",
    "hosts": "NodeName=n[1-2] CPUs=1 RealMemory=1000\n",
}
RUN = "--plugin plugin.py -p halves"
AS_TEXT = f"-k 2 {RUN} --output-format metis"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    make_case(Path("case"), dictionary='#include "more"\n')
    Path("case/system/more").write_text("method scotch;\n")


def assert_refused(line, output, capsys):
    before = Path(output).read_bytes()
    assert main([*line.split(), "-o", output]) == 2
    assert f"error: {output}: this is the input" in capsys.readouterr().err
    assert Path(output).read_bytes() == before


@pytest.mark.parametrize(
    ("line", "output"),
    [
        (f"partition m.pvtu -k 2 {RUN}", "piece.vtu"),
        (f"partition m.bdf {AS_TEXT}", "grids"),
        (f"partition m.inp {AS_TEXT}", "nodes"),
        (f"partition m.xdmf {AS_TEXT}", "cells.xml"),
        (f"partition case {AS_TEXT}", "case/system/decomposeParDict"),
        (f"partition case {AS_TEXT}", "case/constant/polyMesh/owner"),
        (f"partition case -k 2 {RUN} --output-format openfoam --update-case", "case/system/more"),
        (f"partition g.graph -m slurm.conf {RUN}", "hosts"),
        (f"partition g.graph {AS_TEXT} --fixed labels", "labels"),
        (f"partition g.graph {AS_TEXT}", "plugin.py"),
        (f"partition labels {AS_TEXT} --input-format plain", "side"),
        (f"partition labels {AS_TEXT} --input-format thread", "side"),
        (f"repartition g.graph old {AS_TEXT} --times times", "times"),
        (f"repartition g.graph old {AS_TEXT} --fixed old", "old"),
        ("targets m.bdf -k 2 --json", "grids"),
        ("solve g.graph old -k 2 --model", "old"),
        ("solve g.graph old -m slurm.conf --model", "hosts"),
        ("machine convert slurm.conf", "hosts"),
    ],
)
def test_a_file_that_was_read_is_refused(line, output, capsys):
    assert_refused(line, output, capsys)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_to_an_input_is_refused(link, capsys):
    link("grids", "link.png")
    assert_refused(f"partition m.bdf {AS_TEXT}", "link.png", capsys)
    assert_refused("plot m.bdf old -k 2 --nodal", "link.png", capsys)


@pytest.mark.skipif(sys.platform != "linux", reason="needs inotify")
def test_a_file_that_a_readers_own_program_opened_is_refused(capsys):
    line = f"partition labels {AS_TEXT} --input-format program"
    assert_refused(line, "side", capsys)
    assert main([*line.split(), "-o", "old"]) == 0


@pytest.mark.needs("h5py")
@pytest.mark.parametrize("way", ["own", "linked", "virtual", "external"])
def test_the_files_behind_an_hdf5_array_are_refused(way, capsys):
    import h5py

    points = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    with h5py.File("far", "w") as far, h5py.File("near", "w") as near:
        far["own"] = near["own"] = points
        near["linked"] = h5py.ExternalLink("far", "own")
        layout = h5py.VirtualLayout((4, 2), float)
        layout[:] = h5py.VirtualSource(far["own"])
        near.create_virtual_dataset("virtual", layout)
        near.create_dataset("external", data=points, external="raw")
    Path("m.xdmf").write_text(XDMF.format("HDF", f"near:/{way}"))
    output = {"own": "near", "external": "raw"}.get(way, "far")
    assert_refused(f"partition m.xdmf {AS_TEXT}", output, capsys)


@pytest.mark.needs("mpi")
@pytest.mark.parametrize(
    ("source", "output"), [("labels --input-format plain", "side"), ("g.graph --fixed labels", "labels")]
)
@pytest.mark.slow
def test_a_file_that_any_rank_read_is_refused(source, output, capsys):
    assert_refused(f"partition {source} {AS_TEXT} --ranks 2", output, capsys)


@pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning")
@pytest.mark.parametrize(
    "call",
    [
        lambda: hp.partition_file("m.pvtu", "2x1", output="piece.vtu"),
        lambda: hp.partition_file("g.graph", "slurm.conf", output="hosts"),
        lambda: hp.write_partition("piece.vtu", [0, 1], source="m.pvtu"),
        lambda: hp.write_partition("grids", [0, 1], source="m.bdf"),
        lambda: hp.write_partition("g.graph.xyz", [0, 0, 1, 1], source="g.graph"),
        lambda: hp.convert_machine("slurm.conf", output="hosts"),
    ],
)
def test_the_library_refuses_as_the_commands_do(call):
    with pytest.raises(hp.InputError, match="this is the input"):
        call()
    assert all(Path(name).read_text() == text for name, text in FILES.items())


def test_a_study_does_not_replace_a_graph_with_its_results():
    Path("results.csv").write_text("0,1\n1,2\n")
    with pytest.raises(hp.InputError, match=r"results\.csv: .*choose another output"):
        hp.compare(["results.csv"], ["2x1"], ["fast"], output=".")
    assert Path("results.csv").read_text() == "0,1\n1,2\n"


def test_what_was_read_for_one_call_may_be_written_by_the_next():
    hp.write_machine("m.toml", hp.Machine([1, 1]))
    hp.partition_file("g.graph", "m.toml", partitioner="halves", plugins=["plugin.py"])
    hp.write_machine("m.toml", hp.Machine([1, 1, 1]))
    assert hp.read_machine("m.toml").k == 3


def test_an_old_partition_can_be_updated_in_place():
    assert main(f"repartition g.graph old -k 4 {RUN} -o old".split()) == 0
    assert sorted(hp.read_partition("old")) == [0, 1, 2, 3]
    assert main("partition g.graph -k 4 --plugin plugin.py -p again -o old".split()) == 0
