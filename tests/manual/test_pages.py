"""The README, the tutorial and the guides do what they say, and the generated pages are current."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from scipy.spatial import Delaunay

import hetpart_core as hp

ROOT = Path(__file__).parents[2]
REFERENCE = runpy.run_path(str(ROOT / "tools" / "reference.py"))
ENV = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def run(command, folder, text=None):
    done = subprocess.run(
        command, cwd=folder, env=ENV, input=text, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("page", "until", "made"),
    [
        ("README.md", None, ["mesh.msh.part.32"]),
        ("docs/tutorial.md", None, ["mesh.graph.part.4", "mesh.png", "results/report.html"]),
        ("docs/simulation.md", None, ["blocks.png", "blocks.part.new", "job.toml"]),
        pytest.param(
            "docs/c-and-fortran.md",
            None,
            ["ring", "pieces/3.txt"],
            marks=pytest.mark.needs("mpi", "mpif90", "gpmetis"),
        ),
        ("docs/gnn.md", None, []),
        ("docs/plan.md", None, ["job.toml", "scaling.png"]),
        ("docs/pieces.md", None, ["pieces/3.npz"]),
        ("docs/matrices.md", None, ["A.mtx.part.5.owners", "A.png"]),
        ("docs/studies.md", "## The study file", ["results/report.html"]),
    ],
)
@pytest.mark.slow
def test_a_page_runs_and_prints_what_it_shows(page, until, made, tmp_path):
    points = np.random.default_rng(0).random((3000, 2))
    mesh = meshio.Mesh(np.pad(points, ((0, 0), (0, 1))), [("triangle", Delaunay(points).simplices)])
    meshio.write(tmp_path / "mesh.msh", mesh, "gmsh22")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    text, printed, exports = (ROOT / page).read_text("utf-8"), "", ""
    for language, block in re.findall(
        r"```(\w*)\n(.*?)```", text.split(until)[0] if until else text, re.DOTALL
    ):
        if language == "text":
            assert block in printed
        elif block.startswith("make "):  # they would run these tests again
            run(["make", "--dry-run", *re.findall(r"^make (\w+)", block, re.MULTILINE)], ROOT)
        elif language:  # a block without one shows figures that may differ, or needs a solver
            command = {"sh": ["sh", "-e"], "python": [sys.executable, "-"]}[language]
            printed = run(command, tmp_path, exports * (language == "sh") + block)
            exports += "".join(re.findall(r"(?m)^export .*\n", block))
    assert all((tmp_path / name).exists() for name in made)


@pytest.mark.needs("mpi")
@pytest.mark.slow
def test_the_examples_of_the_docstrings_hold(tmp_path):
    """In a process of their own, since some start MPI."""
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    examples = re.findall(r"```pycon\n(.*?)```", page, re.DOTALL)
    assert len(examples) == len(hp.__all__)
    start = ">>> globals().clear()\n>>> import hetpart_core as hp, numpy as np\n"
    (tmp_path / "examples.txt").write_text("\n".join(start + example for example in examples))
    run([sys.executable, "-m", "doctest", "-o", "ELLIPSIS", "examples.txt"], tmp_path)


@pytest.mark.parametrize("name", hp.__all__)
def test_a_docstring_describes_each_parameter(name):
    value = getattr(hp, name)
    parts = REFERENCE["sections"](REFERENCE["docstring"](name))
    described = [one for names, _ in REFERENCE["entries"](parts.get("Args", "")) for one in names]
    assert sorted(described) == sorted(REFERENCE["parameters"](value) or ())
    assert parts["Example"]


def test_the_reference_is_current():
    for path, text in REFERENCE["pages"]().items():
        assert path.read_text("utf-8") == text, "run `make reference`"
    assert sorted(" ".join(REFERENCE["CHAPTERS"].values()).split()) == sorted(hp.__all__)


@pytest.mark.slow
def test_the_script_redraws_every_picture(tmp_path):
    graph = hp.generate_graph("grid2d", 400)
    step = {"workload": {"seconds": 1e-6}, "latency": 1e-6, "bandwidth": 1e9}
    hp.compare([graph], ["2x1"], ["metis", "fast"], output=tmp_path / "study", pictures=False, **step)
    run([sys.executable, ROOT / "tools" / "pictures.py", "--study", "study", "-o", "."], tmp_path)
    assert {path.name for path in tmp_path.glob("*.png")} == set(os.listdir(ROOT / "docs" / "pictures"))


@pytest.mark.parametrize("name", ["study.toml", "hypergraphs.toml"])
def test_the_benchmark_study_names_what_exists(tmp_path, name):
    study = hp.read_study(ROOT / "examples" / "benchmarks" / name)
    assert all(hp.generate_graph(graph["generate"], 100).m for graph in study["graphs"])
    study["graphs"] = [study["graphs"][0] | {"vertices": 2000}]
    names = {entry["name"] for entry in hp.list_algorithms()}
    assert {own if isinstance(own, str) else own["source"] for own in study["partitioners"]} <= names
    rows = hp.compare(**study | {"partitioners": ["fast"], "baseline": None, "seeds": 1}, output=tmp_path)
    assert {(row["status"], row["over_memory"]) for row in rows} == {("ok", 0)}
