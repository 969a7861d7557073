"""The plain back end on the main job. It compiles for a minute, so only `make test-plain` runs this."""

import os
import subprocess
import sys

import pytest

from hetpart_core.kernels.compiler.fallback import is_plain

pytestmark = pytest.mark.skipif(not is_plain(), reason="`make test-plain` runs it")


def hetpart(*arguments, plain):
    command = [sys.executable, "-m", "hetpart_core", *map(str, arguments)]
    variables = os.environ | {"HETPART_PLAIN_NUMBA": str(int(plain))}
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0 and "warning" not in done.stderr.lower(), done.stderr


@pytest.mark.parametrize(
    "options", ["-p fast", "-p auto", "-p strong", "-w solver.toml --latency 1us --bandwidth 1GB/s"]
)
def test_both_back_ends_give_the_same_partition(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "solver.toml").write_text('format = 1\nseconds = "50 ns"\n')
    graph, own, plain = tmp_path / "mesh.graph", tmp_path / "own.part", tmp_path / "plain.part"
    hetpart("generate", "tetrahedra", "-n", 30_000, "-o", graph, plain=False)
    for output in (own, plain):
        hetpart(
            "partition",
            graph,
            "-m",
            "2x8:6000,14x1:3000",
            *options.split(),
            "-o",
            output,
            plain=output == plain,
        )
    assert len(set(own.read_text().split())) == 16
    assert plain.read_text().split() == own.read_text().split()
