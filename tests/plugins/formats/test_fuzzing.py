"""Valid files are cut, repeated and altered. HETPART_FUZZ_ROUNDS sets how often each is."""

import contextlib
import os
import random
import re
import resource
import shutil
import signal
import warnings
from pathlib import Path

import meshio
import numpy as np
import pytest
from file_samples import SAMPLES, save

import hetpart_core as hp

pytestmark = pytest.mark.filterwarnings("error", "ignore::hetpart_core.HetpartWarning")
ROUNDS = int(os.environ.get("HETPART_FUZZ_ROUNDS", 60))
SECONDS, BYTES = 60, 3 << 30  # for one file; ten million vertices may go unlisted
WORDS = b'|0|1|-1|7|42|0.5|nan|x|\n|"|,|(|2147483647|1000000000000|1e300|99999999999999999999999'.split(b"|")
TESTS = Path(__file__).parents[2]
MACHINES = sorted(path for path in (TESTS / "core" / "machines" / "samples").rglob("*") if path.is_file())
BY_MESHIO = [
    *(
        (f"a.{end}", None, {})
        for end in "vtu vtk ply tec bdf mdpa meshb stl avs vol xml post ugrid lb8.ugrid wkt".split()
    ),
    *(("a.msh", form, {"binary": binary}) for form in ("gmsh", "gmsh22", "ansys") for binary in (0, 1)),
    *((f"a.{end}", None, {"binary": False}) for end in ("vtu", "vtk", "ply")),
    *((f"a.{end}", None, {"binary": True}) for end in ("stl", "f3grid")),
    ("a.vtu", None, {"compression": None}),
    ("a.xdmf", None, {"data_format": "XML"}),
    ("a.f3grid", None, {}),
    ("a.ele", None, {}),
]


def mutated(data, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data) + 1)
        word = chance.choice(list(re.finditer(rb"[\w.]+|$", data)))
        lines = data.split(b"\n")
        line, run = chance.randrange(len(lines)), chance.choice([1, 1, 4])
        data = chance.choice(
            [
                data[:at],
                *(data[:at] + bytes([chance.choice([0, 255, chance.randrange(256)])]) + data[at + 1 :],) * 2,
                *(
                    b"\n".join(lines[:line] + lines[line : line + run] * n + lines[line + run :])
                    for n in (0, 2)
                ),
                *(data[: word.start()] + chance.choice(WORDS) + data[word.end() :] for _ in range(4)),
            ]
        )
    return data


@contextlib.contextmanager
def capped():
    limits = resource.getrlimit(resource.RLIMIT_AS)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    handler = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the reader hangs"))
    resource.setrlimit(resource.RLIMIT_AS, (used + BYTES, limits[1]))
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, handler)
        resource.setrlimit(resource.RLIMIT_AS, limits)


def survives(read, path, alter=None):
    read(path)
    data, chance = path.read_bytes(), random.Random(path.name)
    with capped():
        for _ in range(ROUNDS):
            path.write_bytes(data if alter else mutated(data, chance))
            if alter:
                alter(path, chance)
            signal.alarm(SECONDS)
            try:
                read(path)
            except hp.InputError as error:
                assert error.__cause__ is None, (error, path.read_bytes())  # which the reader did not foresee
                assert str(error).isprintable() and str(error).startswith(str(path.parent)), error


def by_meshio(path, form=None, **options):
    flat = path.suffix in (".ply", ".stl", ".wkt")
    cells = ("triangle", [[0, 1, 2], [1, 2, 3]]) if flat else ("tetra", [[0, 1, 2, 3], [1, 2, 3, 4]])
    fields = (
        {"cost": [np.ones(2)]} if path.suffix in (".vtu", ".vtk", ".tec", ".avs", ".xdmf", ".med") else {}
    )
    mesh = meshio.Mesh(
        np.vstack([np.eye(4, 3), np.ones(3)]), [(cells[0], np.int32(cells[1]))], cell_data=fields
    )
    with warnings.catch_warnings(action="ignore"), np.printoptions(legacy="1.21"):
        meshio.write(path, mesh, form, **options)
    assert hp.read_graph(path).m == 1
    return path


@pytest.mark.parametrize("content", ["2 3\n1 2\n2 3\n", "% c\n2 3 11\n4 1 2\n5 2 3\n1\n2\n3\n"])
@pytest.mark.slow
def test_hypergraphs(tmp_path, content):
    survives(hp.read_graph, save(tmp_path, "a.hgr", content))


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.slow
def test_graphs_and_meshes(tmp_path, name):
    survives(hp.read_graph, save(tmp_path, name))


@pytest.mark.parametrize(("name", "form", "options"), BY_MESHIO, ids=str)
@pytest.mark.slow
def test_meshes_that_meshio_wrote(tmp_path, name, form, options):
    survives(hp.read_graph, by_meshio(tmp_path / name, form, **options))


@pytest.mark.needs("h5py")
@pytest.mark.parametrize("name", ["a.cgns", "a.med", "a.h5m", "a.hmf"])
def test_arrays_in_hdf5(tmp_path, name):
    import h5py

    def alter(path, chance):
        with h5py.File(path, "r+") as file:
            file.visit((names := []).append)
            name = chance.choice(names)
            values, attributes = (
                file[name][()] if isinstance(file[name], h5py.Dataset) else None,
                dict(file[name].attrs),
            )
            del file[name]
            if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and values.size:
                odd = values.astype(float)
                odd.flat[chance.randrange(odd.size)] = chance.choice([-1, 0, 0.5, 22, 23, 1e12, np.nan])
                file[name] = chance.choice(
                    [odd, odd, values[1:], values.ravel(), np.tile(values, 2), values.flat[0]]
                )
                file[name].attrs.update(attributes)

    survives(hp.read_graph, by_meshio(tmp_path / name), alter)


@pytest.mark.parametrize("name", ["p", "p.map", "p.npy", "p.perm", "p.foam"])
def test_partitions(tmp_path, name):
    hp.write_partition(tmp_path / name, [1, 0, 2])
    survives(hp.read_partition, tmp_path / name)


@pytest.mark.parametrize("content", [b"id,x,y\n1,0,0\n2,1,0\n3,2,1\n", b"2\n3\n0 0 0\n1 1 0\n2 2 1\n"])
def test_coordinates(tmp_path, content):
    graph = save(tmp_path, "a.graph")
    survives(lambda path: hp.read_graph(graph, coords=path), save(tmp_path, "xy", content))


@pytest.mark.parametrize("source", MACHINES, ids=lambda path: path.name)
def test_machines(tmp_path, source):
    folder = shutil.copytree(source.parent, tmp_path / "samples")
    main = "slurm.conf" if source.parent.name == "slurm" else source.name
    survives(lambda _: hp.read_machine(folder / main), folder / source.name)
