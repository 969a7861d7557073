"""pyzoltan may be installed, or lie in the folder that HETPART_TEST_PYZOLTAN names."""

import os

import numpy as np
import pytest
from gallery import delaunay
from hetpart_zoltan.library import load
from outside import require

import hetpart_core as hp
from hetpart_core.runtime.job import Job

DIRECT = """
import sys
import numpy as np
from cyarray.carray import DoubleArray, UIntArray
from mpi4py import MPI
from pyzoltan.core.zoltan import ZoltanGeometricPartitioner

def filled(kind, values):
    array = kind(len(values))
    array.get_npy_array()[:] = values
    return array

comm, folder = MPI.COMM_WORLD, sys.argv[1]
points = np.load(f"{folder}/points.npy")
own = np.array_split(np.arange(len(points)), comm.size)[comm.rank]
for method in ("RCB", "RIB", "HSFC"):
    axes = [filled(DoubleArray, axis) for axis in points[own].T]
    zoltan = ZoltanGeometricPartitioner(3, comm, *axes, filled(UIntArray, own), lb_method=method)
    for name, value in {"DEBUG_LEVEL": "0", "REMAP": "0", "IMBALANCE_TOL": "1.03"}.items():
        zoltan.Zoltan_Set_Param(name, value)
    zoltan.Zoltan_LB_Balance()
    parts = np.full(len(own), comm.rank)
    parts[zoltan.exportLocalids.get_npy_array()] = zoltan.exportProcs.get_npy_array()
    gathered = comm.gather(parts)
    if comm.rank == 0:
        np.save(f"{folder}/{method}.npy", np.concatenate(gathered))
"""


@pytest.fixture(autouse=True)
def pyzoltan(monkeypatch):
    if folder := os.environ.get("HETPART_TEST_PYZOLTAN"):
        monkeypatch.syspath_prepend(folder)
    monkeypatch.delenv("HETPART_ZOLTAN_LIBRARY", raising=False)
    require("mpi", "pyzoltan")


def test_the_zoltan_of_pyzoltan_comes_first():
    assert "pyzoltan" in load()._name


@pytest.mark.slow
def test_on_equal_parts_one_per_rank_the_answer_is_that_of_pyzoltan(tmp_path, monkeypatch):
    graph = delaunay(900, dim=3)
    np.save(tmp_path / "points.npy", graph.coords)
    (tmp_path / "direct.py").write_text(DIRECT)
    monkeypatch.syspath_prepend(tmp_path)
    with Job(3) as job:
        job.run("direct", [tmp_path], timeout=120)
    for name, method in (("zRCB", "RCB"), ("zRIB", "RIB"), ("zSFC", "HSFC")):
        ours = hp.partition(graph, hp.Machine([1, 1, 1]), partitioner=name, ranks=3, repair=False)
        assert ours.blocks.tolist() == np.load(tmp_path / f"{method}.npy").tolist(), name
