import subprocess
import sys

import pytest

import hetpart_core as hp
from hetpart_core.plugin.chain import resolve
from hetpart_core.plugin.registry import load_registry


def offering(*offers, hook="hetpart_partitioners", mark="@hp.hookimpl"):
    return f"import hetpart_core as hp\n{mark}\ndef {hook}():\n    return [{', '.join(offers)}]\n"


GOOD = "hp.Partitioner('good', print)"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "failed to load: ModuleNotFoundError"),
        ("def (", "failed to load: SyntaxError"),
        ("raise SystemExit(1)", "failed to load: SystemExit"),
        (offering("1 / 0"), "failed to load: ZeroDivisionError"),
        (offering("hp.Partitioner('METIS', print)"), "cannot take the name 'METIS', which hetpart_metis has"),
        (offering("hp.Partitioner('a+b', print)"), "a name is text without"),
        (offering("hp.Partitioner('idle')"), "idle without a run function"),
        (offering("hp.Partitioner('both', print, chain='metis')"), "both a run function and a chain"),
        (offering("hp.Partitioner('odd', print, options=['x'])"), "not a list of Option"),
        (offering("hp.Refiner('r', print)"), "a Refiner where a Partitioner belongs"),
        (offering(GOOD, mark=""), "lacks @hookimpl"),
        (offering(GOOD, hook="hetpart_partitioner"), "did you mean 'hetpart_partitioners'"),
    ],
)
def test_a_faulty_plugin_is_named_and_spoils_nothing_else(source, cause, tmp_path):
    (tmp_path / "bad.py").write_text(source)
    (tmp_path / "good.py").write_text(offering(GOOD))
    with pytest.warns(hp.HetpartWarning, match=rf"plugin .*bad\.py .*{cause}"):
        registry = load_registry([tmp_path / "bad.py", tmp_path / "good.py"])
    assert registry.origin(registry.partitioners["metis"]) == "hetpart_metis"
    assert registry.origin(registry.partitioners["good"]) == str(tmp_path / "good.py")
    with pytest.raises(hp.InputError, match=r"unknown partitioner 'wanted'.*bad\.py"):
        resolve(registry, "wanted")


def test_a_taken_name_does_not_cost_a_plugin_its_other_offers(tmp_path):
    (tmp_path / "mine.py").write_text(offering("hp.Partitioner('metis', print)", GOOD))
    with pytest.warns(hp.HetpartWarning):
        assert "good" in load_registry([tmp_path / "mine.py"]).partitioners


def test_a_file_given_twice_is_loaded_once(tmp_path):
    (tmp_path / "mine.py").write_text(offering(GOOD))
    assert load_registry([tmp_path / "mine.py"] * 2).faults == []


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(hp.InputError, match="no such plugin file"):
        load_registry(tmp_path / "gone.py")


def test_asking_what_is_available_imports_nothing_heavy():
    code = """
import sys
from hetpart_core.plugin.chain import resolve
from hetpart_core.plugin.registry import load_registry
registry = load_registry()
for name in registry.partitioners:
    resolve(registry, name).why_unavailable()
print(registry.faults, {"numba", "mpi4py", "pymetis", "kaminpar", "mtkahypar"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[] set()\n"
