"""Runs the command line in this process, in a folder with a small graph and a plugin."""

import json
from pathlib import Path
from typing import NamedTuple

import pytest

from hetpart_core.cli import main

PLUGIN = """
import numpy as np
from hetpart_core import Option, Partitioner, hookimpl

def runs(problem, reverse):
    blocks = np.arange(problem.graph.n) * problem.k // problem.graph.n
    return blocks[::-1] if reverse else blocks

def interrupted(problem):
    raise KeyboardInterrupt

@hookimpl
def hetpart_partitioners():
    return [
        Partitioner("runs", runs, "Equal [bold]runs[/].", options=[Option("reverse", bool, False, "Back.")]),
        Partitioner("flat", lambda problem: runs(problem, False), needs_coords=True),
        Partitioner("broken", lambda problem: 1 / 0),
        Partitioner("interrupted", interrupted),
        Partitioner("absent", runs, unavailable=lambda: "run `pip install absent`"),
    ]
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def hetpart(capsys, tmp_path, monkeypatch):
    """`path.graph` is a path of 12 vertices, and `plugin.py` offers the partitioners above."""
    monkeypatch.chdir(tmp_path)
    rows = (" ".join(str(u) for u in (v - 1, v + 1) if 1 <= u <= 12) for v in range(1, 13))
    Path("path.graph").write_text("12 11\n" + "\n".join(rows) + "\n")
    Path("plugin.py").write_text(PLUGIN)

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        return Outcome(status, *capsys.readouterr())

    return run
