import runpy
from pathlib import Path

from hetpart_core.plugin.registry import load_registry
from hetpart_core.study.entries import study_contestants, study_graphs, study_machines
from hetpart_core.study.study_file import read_study

PAPER = Path(__file__).parents[2] / "examples" / "paper"
CLAIMS = runpy.run_path(str(PAPER / "claims.py"))


def test_the_study_names_what_exists_and_what_the_claims_need():
    study = read_study(PAPER / "study.toml")
    machines = study_machines(study["machines"])
    assert {own.machine.k for own in machines.values()} == {96}
    assert {CLAIMS["EQUAL"], CLAIMS["UNEVEN"]} <= machines.keys()
    assert all(graph.name.endswith(graph.group.lower()) for graph in study_graphs(study["graphs"]))
    names = {contestant.name for contestant in study_contestants(study["partitioners"], load_registry())}
    assert names >= {"geoKM", "geoRef", "geoPMRef", "hierKM", "pmGraph", "pmGeom", *CLAIMS["ZOLTAN"]}


def test_claims_are_judged_by_the_results():
    cuts = {
        ("rdg2d", CLAIMS["EQUAL"], 1): {"geoKM": 100, "hierKM": 110, "zRCB": 105, "zRIB": 130, "zSFC": 150},
        ("rdg2d", CLAIMS["UNEVEN"], 1): {"geoKM": 100, "hierKM": 110, "zRCB": 120, "zRIB": 140, "zSFC": 160},
    }
    verdicts = [line.split("|")[-2].strip() for line in CLAIMS["table"](cuts).splitlines()[2:]]
    assert verdicts == ["for zRIB, zSFC", "not run", "no", "yes"]
