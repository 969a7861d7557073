"""A built-in wrapper and a built-in reader also work as a stranger's packages, with public names alone."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import hetpart_core as hp
from hetpart_core import toolkit

ROOT = Path(__file__).parents[2]
PROJECT = (ROOT / "examples" / "hetpart-stripes" / "pyproject.toml").read_text()
METIS = (ROOT / "plugins" / "hetpart_metis" / "__init__.py").read_text()
EDGES = {
    file.name: file.read_text().replace("hetpart_formats.edges", "hetpart_links")
    for file in (ROOT / "plugins" / "hetpart_formats" / "edges").glob("*.py")
}
REGISTRATION = """
from hetpart_core import Reader, hookimpl

@hookimpl
def hetpart_readers():
    return [Reader("links", read, extensions=[".links"])]
"""
SOURCES = {
    "cutter": {"__init__.py": METIS.replace('"metis"', '"cutter"')},
    "links": EDGES | {"__init__.py": EDGES["__init__.py"] + REGISTRATION},
}
USE = """
import hetpart_core as hp

with open("ring.links", "w") as file:
    file.write("from,to,weight\\n" + "".join(f"{v},{(v + 1) % 200},{v % 3 + 0.5}\\n" for v in range(200)))
copied, built_in = hp.read_graph("ring.links"), hp.read_graph("ring.links", format="edges")
assert copied.m == 200 and (copied.to_scipy() != built_in.to_scipy()).nnz == 0
ours, theirs = (hp.partition(copied, hp.Machine([3, 0, 1]), partitioner=name) for name in ("metis", "cutter"))
assert ours.blocks.tolist() == theirs.blocks.tolist()
"""


def write_package(folder, name):
    (package := folder / f"hetpart_{name}").mkdir(parents=True)
    (folder / "pyproject.toml").write_text(PROJECT.replace("stripes.py", name).replace("stripes", name))
    for file, text in SOURCES[name].items():
        (package / file).write_text(text)
    return folder


def test_wrappers_and_readers_take_only_exported_names():
    """import-linter sees modules, and this sees the names in them."""
    exported = {"hetpart_core": hp.__all__, "hetpart_core.toolkit": toolkit.__all__}
    for file in (ROOT / "plugins").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())) if "hetpart_native" not in file.parts else ():
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("hetpart_core"):
                assert {alias.name for alias in node.names} <= set(exported.get(node.module, ())), file


@pytest.mark.needs("hatchling")
@pytest.mark.slow
def test_the_copies_install_and_agree_with_the_originals(tmp_path):
    packages = [write_package(tmp_path / name, name) for name in SOURCES]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    site = tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", site, *packages], check=True
    )
    paths = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    subprocess.run(
        [sys.executable, "-c", USE], cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}, check=True
    )
