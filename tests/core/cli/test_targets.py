import subprocess
from pathlib import Path

import pytest

TARGETS = "targets path.graph -m 1x16:6,2x1:20"


def test_a_saturated_pu_passes_its_load_to_the_others(hetpart):
    answer = hetpart(f"{TARGETS} --format json").json
    assert (answer["targets"], answer["saturated"]) == ([6, 3, 3], [True, False, False])
    assert hetpart(f"{TARGETS} --json").json == answer
    assert "0 16 6 6 6 saturated 1-2 1 20 3 3" in " ".join(hetpart(TARGETS).out.split())


def test_tpwgts_are_shares_with_a_warning_about_tolerances(hetpart):
    _, out, err = hetpart(f"{TARGETS} --format tpwgts")
    assert out == "0 = 0.5\n1 = 0.25\n2 = 0.25\n"
    assert "overflows memory" in err


@pytest.mark.needs("gpmetis")
@pytest.mark.parametrize("machine", ["1x2,1x1", "1x1,1x0,1x1", "1x1,1x0"])
def test_gpmetis_takes_the_tpwgts(hetpart, machine):
    assert hetpart(f"targets path.graph -m {machine} --format tpwgts -o shares").status == 0
    k = machine.count("x")
    subprocess.run(["gpmetis", "-tpwgts=shares", "path.graph", str(k)], check=True, capture_output=True)
    assert len(Path(f"path.graph.part.{k}").read_text().split()) == 12


def test_too_little_memory_is_status_3(hetpart):
    assert hetpart("targets path.graph -m 2x1:5").status == 3
