"""Programs that others have built, unchanged, and the commands `run` and `library` themselves."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from outside import give_up
from scipy.spatial import Delaunay

import hetpart_core as hp
from hetpart_core.runtime.launcher import launch_command
from hetpart_core.substitute.widths import widths_of

needs = pytest.mark.needs
pytestmark = needs("cc")
HERE = Path(__file__).parent
EXAMPLES, HETPART = HERE.parents[2] / "examples" / "linking", [sys.executable, "-m", "hetpart_core"]
MACHINE, SHARES = "1x7,3x1", np.array([0.7, 0.1, 0.1, 0.1])
UNDER_RUN = [*HETPART, "run", "-m", MACHINE, "--"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def run(*command, status=0, **variables):
    path = {"PATH": f"{os.environ['PATH']}{os.pathsep}{Path(sys.executable).parent}"}
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=300, env=os.environ | path | variables
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def assert_machines_loads(counts, eps=0.03, shares=SHARES):
    assert (np.array(counts) <= np.ceil((1 + eps) * shares * sum(counts))).all(), counts


@needs("gpmetis")
def test_gpmetis_gets_the_blocks_of_partition():
    hp.generate_graph("rdg2d", 2000, output="g.graph")
    Path("g.graph.xyz").unlink()
    done = run(*UNDER_RUN, "sh", "-c", "gpmetis g.graph 4; exit 7", status=7)
    expected = hp.partition(hp.read_graph("g.graph"), MACHINE)
    assert np.loadtxt("g.graph.part.4").tolist() == expected.blocks.tolist()
    assert f"Edgecut: {expected.metrics.cut}," in done.stdout and len(done.stderr.splitlines()) == 1


@needs("mpmetis")
@pytest.mark.parametrize("kind", ["dual", "nodal"])
@pytest.mark.slow
def test_mpmetis_gets_the_loads_in_cells_and_points(kind):
    cells = Delaunay(np.random.default_rng(0).random((3000, 2))).simplices + 1
    np.savetxt("a.mesh", cells, "%d", header=str(len(cells)), comments="")
    run(*UNDER_RUN, "mpmetis", f"-gtype={kind}", "-ncommon=2", "a.mesh", "4")
    for name in "epart", "npart":
        assert_machines_loads(np.bincount(np.loadtxt(f"a.mesh.{name}.4", int)))


@pytest.mark.slow
def test_debians_gmsh_gets_the_loads():
    if not os.path.exists(gmsh := "/usr/bin/gmsh"):  # the one from PyPI has a METIS built in
        give_up("needs Debian's gmsh")
    Path("part.geo").write_text(
        'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMax = 0.08;\n'
    )
    run(*UNDER_RUN, gmsh, "part.geo", "-3", "-part", "4", "-format", "msh22")
    lines = map(str.split, Path("part.msh").read_text().partition("$Elements")[2].splitlines())
    parts = [int(line[6]) - 1 for line in lines if line[1:2] == ["4"]]  # a tetrahedron's fourth tag
    assert len(parts) == len(meshio.read("part.msh").cells_dict["tetra"])
    assert_machines_loads(np.bincount(parts), 0.1)  # Gmsh counts the surface's triangles too


@needs("mpi", "mpif90", "pmGraph")
@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.slow
def test_a_fortran_program_gets_the_loads_from_both_interfaces(linked):
    real = [str(next(Path("/usr/lib").rglob(name))) for name in ("libparmetis.so.*", "libmetis.so.*")]
    run(
        "mpif90",
        EXAMPLES / "ring.f90",
        *(shlex.split(run(*HETPART, "library").stdout) if linked else real),
        "-o",
        "ring",
    )
    variables = {"HETPART_MACHINE": MACHINE} if linked else {}
    done = run(*launch_command(2), *[] if linked else UNDER_RUN, "./ring", **variables)
    assert done.stdout.split() == ["700", "100", "100", "100"] * 2 and len(done.stderr.splitlines()) == 2


@pytest.mark.slow
def test_petsc_from_conda_forge_gets_the_loads_and_the_same_answer():
    if not (prefix := os.environ.get("HETPART_TEST_PETSC")):
        pytest.skip("needs HETPART_TEST_PETSC, an environment with petsc4py from conda-forge")
    launcher = [f"{prefix}/bin/mpiexec", "-launcher", "fork", "-n", "3"]
    program = [f"{prefix}/bin/python", HERE / "with_petsc.py"]
    program += "-mat_partitioning_type parmetis -petscpartitioner_type parmetis".split()
    local = {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm", "HYDRA_IFACE": "lo"}
    ours = [*launcher, *HETPART, "run", "-m", "1x4,2x1", "--", *program]
    before, done = json.loads(run(*launcher, *program, **local).stdout), run(*ours, **local)
    after = json.loads(done.stdout)
    assert after["answer"] == pytest.approx(before["answer"], rel=1e-9) and max(before["rows"]) < 1300
    for counts in after["rows"], *after["cells"]:
        assert_machines_loads(counts, 0.05, np.array([4, 1, 1]) / 6)
    assert [line.split(":")[1].split("_")[0] for line in done.stderr.splitlines()] == [
        " ParMETIS",
        " METIS",
        " ParMETIS",
    ]
    other = subprocess.run(
        ours,
        capture_output=True,
        text=True,
        timeout=300,
        env=os.environ | local | {"MPICC": "/usr/bin/mpicc"},
    )
    assert "name its mpicc in MPICC" in other.stderr and "error code" in other.stderr


@pytest.mark.parametrize("tool", [pytest.param(tool, marks=needs(tool)) for tool in ("make", "cmake")])
@pytest.mark.slow
def test_the_examples_link_without_any_metis(tool):
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)
    run("sh", "-c", "make" if tool == "make" else "cmake -B build && cmake --build build && mv build/ring .")
    assert run("./ring", HETPART_MACHINE=MACHINE).stdout.split() == ["700", "100", "100", "100"]
    assert run("./ring", HETPART_MACHINE="2x1").stdout == run("./ring").stdout == "250 250 250 250\n"
    assert run(*UNDER_RUN, "./ring").stdout.split()[0] == "700"


@pytest.mark.slow
def test_a_static_program_can_be_linked():
    run(
        "cc",
        "-static",
        EXAMPLES / "ring.c",
        *shlex.split(run(*HETPART, "library", "--index-bits", "64").stdout),
    )
    assert run("./a.out", HETPART_MACHINE=MACHINE).stdout.split()[0] == "700"


@needs("pymetis")
def test_the_widths_of_a_build_for_64_bits_are_found():
    import pymetis

    bits = 8 * pymetis.zero_copy_dtype().itemsize
    assert widths_of(pymetis._internal.__file__).index_bits == bits == 64


def test_the_width_is_never_guessed():
    """A library that defines the routine and no more tells nothing, as METIS 4 does."""
    Path("old.c").write_text("int METIS_PartGraphKway(void) { return -9; }\n")
    Path("main.c").write_text(
        "int METIS_PartGraphKway(); int main(void) { return METIS_PartGraphKway() != -9; }\n"
    )
    run("sh", "-c", "cc -shared -fPIC old.c -o old.so && cc -w -std=gnu11 main.c ./old.so")
    assert "state --index-bits" in run(*UNDER_RUN, "./a.out").stderr and widths_of("./old.so") is None


def test_a_program_that_never_calls_is_told_what_to_do_and_keeps_its_options():
    done = run(*HETPART, "run", "-k", "2", "echo", "-m", "--help")
    assert (
        done.stdout == "-m --help\n"
        and "without calling hetpart" in done.stderr
        and "hetpart library" in done.stderr
    )


def test_a_signal_reaches_the_program_and_sets_the_status():
    with subprocess.Popen([*UNDER_RUN, "sh", "-c", "echo; exec sleep 60"], stdout=subprocess.PIPE) as running:
        running.stdout.readline()
        running.send_signal(signal.SIGTERM)
        assert running.wait(30) == 128 + signal.SIGTERM


@pytest.mark.parametrize(
    ("words", "variables", "status", "cause"),
    [
        ("-- no-such-program", {}, 2, "no such program"),
        ("-p rnus -- true", {}, 2, "unknown partitioner"),
        ("-m missing.toml -- true", {}, 2, "no such file"),
        ("--index-bits 16 -- true", {}, 2, "16"),
        ("-- true", {"CC": "no-such-cc"}, 1, "finds no compiler"),
        ("-- true", {"HETPART_CFLAGS": "-fno-such-flag"}, 1, "cannot build"),
    ],
)
def test_what_is_wrong_gets_one_line_before_the_program_starts(words, variables, status, cause):
    (line,) = run(*HETPART, "run", *words.split(), status=status, **variables).stderr.splitlines()
    assert cause in line


def test_a_header_of_the_real_metis_is_never_replaced():
    Path("metis.h").write_text("/* the site's */")
    assert "not hetpart's" in run(*HETPART, "library", "-o", ".", status=2).stderr
    assert Path("metis.h").read_text() == "/* the site's */"
