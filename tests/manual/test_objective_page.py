"""Follows docs/objectives.md in a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_one_file_and_one_list_add_an_objective(tmp_path):
    for folder in ("hetpart_core", "plugins", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    folder, page = (
        tmp_path / "hetpart_core" / "model" / "objectives",
        (ROOT / "docs" / "objectives.md").read_text(),
    )
    (_, source), (_, change), *commands = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    (folder / "boundary.py").write_text(source)
    added, kept, old, new = (line[1:] for line in change.splitlines())
    listed = (folder / "__init__.py").read_text()
    assert kept in listed and old in listed
    (folder / "__init__.py").write_text(listed.replace(kept, f"{added}\n{kept}").replace(old, new))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "PYTHONPATH": f"{tmp_path}{os.pathsep}{tmp_path / 'plugins'}"}
    tested, ran = (
        subprocess.run(["sh", "-ec", block], cwd=tmp_path, env=env, capture_output=True, text=True)
        for _, block in commands
    )
    assert "4 passed" in tested.stdout, tested.stdout
    assert ran.returncode == 0, ran.stderr
    before, after = (json.loads((tmp_path / f"{name}.json").read_text()) for name in ("cut", "boundary"))
    assert after["boundary_vertices"] < 0.98 * before["boundary_vertices"] and after["over_limit"] == 0
    assert f"auto: boundary {after['boundary_vertices']}, within the limits" in ran.stderr
