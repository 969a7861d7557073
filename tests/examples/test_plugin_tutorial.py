"""The tutorial shows the files of the example plugin, which installs and keeps the contract."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hetpart_core.cli import main

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "hetpart-stripes"
TUTORIAL = (ROOT / "docs" / "plugin-tutorial.md").read_text()


def test_the_tutorials_code_is_the_examples():
    shown = re.findall(r"```(?:python|toml)\n(.*?)```", TUTORIAL, re.DOTALL)
    files = ("hetpart_stripes.py", "pyproject.toml", "test_stripes.py")
    assert shown == [(EXAMPLE / name).read_text() for name in files]


def test_the_tutorials_commands_run(tmp_path, monkeypatch):
    (tmp_path / "hetpart_stripes.py").write_text((EXAMPLE / "hetpart_stripes.py").read_text())
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^hetpart (generate .*|.*--plugin .*)$", TUTORIAL, re.MULTILINE)
    assert [main(shlex.split(command)) for command in commands] == [0, 0, 0]
    assert len(np.unique(np.loadtxt(next(tmp_path.glob("*.part.*"))))) == 8


@pytest.mark.needs("hatchling")
@pytest.mark.slow
def test_the_example_installs_and_keeps_the_contract(tmp_path):
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", tmp_path, EXAMPLE], check=True
    )
    (tmp_path / "test_stripes.py").write_text((EXAMPLE / "test_stripes.py").read_text())
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert "12 passed" in done.stdout, done.stdout
