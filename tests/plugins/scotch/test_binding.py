from pathlib import Path

import numpy as np
import pytest
from gallery import delaunay, uneven_machine
from outside import give_up

import hetpart_core as hp

pytestmark = [pytest.mark.needs("scotch"), pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning")]


def scotch(**settings):
    return hp.partition(delaunay(2000), uneven_machine(), partitioner="scotch", repair=False, **settings)


def test_a_build_with_64_bit_integers_works(monkeypatch):
    library = next(Path("/usr/lib").glob("*/scotch-int64/libscotch-7.0.so"), None)
    if library is None:
        give_up("needs Debian's 64-bit build of Scotch")
    monkeypatch.setenv("HETPART_SCOTCH_LIBRARY", str(library))
    result = scotch()
    assert np.bincount(result.blocks) == pytest.approx(result.problem.targets, rel=0.05)
    assert result.metrics.cut < 500


def test_the_seed_reaches_scotch():
    assert not np.array_equal(scotch(seed=1).blocks, scotch(seed=2).blocks)
