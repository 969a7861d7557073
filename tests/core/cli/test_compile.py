import ast
import json
from pathlib import Path

import pytest

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.kernels.compiler import cache
from hetpart_core.plugin.compiling import all_kernels

ROOT = Path(__file__).parents[3]


@pytest.mark.slow
def test_compile_covers_every_kernel_in_the_source(capsys):
    sources = [file for folder in ("hetpart_core", "plugins") for file in (ROOT / folder).rglob("*.py")]
    nodes = [node for file in sources for node in ast.walk(ast.parse(file.read_text()))]
    count = sum("kernel" in map(ast.unparse, getattr(node, "decorator_list", ())) for node in nodes)
    assert main(["compile", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["kernels"] == count
    assert all(cache.read(kernel.key) for kernel in all_kernels())
    assert hp.compile_kernels()["missing"] == 0


def test_compile_fills_a_new_folder_and_refuses_one_that_cannot_be_written(tmp_path, monkeypatch, capsys):
    hp.compile_kernels()
    all(kernel.is_compiled() for kernel in all_kernels())
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "new"))
    assert main(["compile"]) == 0 and str(tmp_path / "new") in capsys.readouterr().out
    assert len(list((tmp_path / "new" / "hetpart").iterdir())) == len(all_kernels())
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    assert main(["compile"]) == 2 and "set NUMBA_CACHE_DIR" in capsys.readouterr().err
