"""No test can hold 2^31 rows, so the pieces that see global numbers get large ones directly."""

from pathlib import Path

import numpy as np
from hetpart_formats.metis import parse_header, parse_lists

from hetpart_core.distributed import bands, layout, symmetry
from hetpart_core.distributed.halo import localise
from hetpart_core.distributed.lookup import make_lookup
from hetpart_core.kernels.arrays import frozen
from hetpart_core.toolkit import Text

FAR = 2**40


def test_numbers_that_agree_in_their_low_bits_stay_apart():
    ids = np.array([5, FAR + 5, 2**32 + 5])
    arcs = layout._Arcs(
        np.array([0, 2, 3, 4]), np.array([FAR + 5, 2 * FAR + 5, 5, 5]), np.empty(0, np.float32)
    )
    own, leaving, heads = layout._localized(arcs, np.arange(3), make_lookup(ids))
    assert own.indices[[0, 2, 3]].tolist() == [1, 0, 0]
    assert (leaving.tolist(), heads.tolist()) == ([1], [2 * FAR + 5])


def test_a_band_takes_a_far_vertex_for_an_anchor():
    vertices, arcs = np.zeros(2, bands._VERTEX), np.zeros(2, bands._ARC)
    vertices["id"], vertices["degree"], arcs["head"] = [1, FAR + 1], 1, [FAR + 1, 2**32 + 1]
    assert bands._unpacked(vertices, np.ones((2, 1)), arcs, 1)[0].indices[:2].tolist() == [1, 2]


def test_symmetry_is_judged_on_all_bits():
    def digest(v, u):
        return symmetry._examine(frozen([0, 1]), frozen([u]), np.empty(0, np.int64), v)[2]

    assert (digest(3, FAR + 7) + digest(FAR + 7, 3)) % 2**64 == 0
    assert (digest(3, FAR + 7) + digest(7, 3)) % 2**64 != 0


def test_ghosts_keep_their_global_numbers():
    ghosts, local = localise(FAR, 2, np.array([FAR + 1, 1, 2 * FAR]))
    assert (ghosts.tolist(), local.tolist()) == ([1, 2 * FAR], [1, 2, 3])


def test_a_share_of_a_metis_file_may_name_far_neighbours():
    line, body = Text(Path("g"), b"%d 1\n1 %d\n" % (FAR, FAR)).split_header("the header")
    assert parse_lists(body.numbers(), parse_header(line, whole=False)).indices.tolist() == [0, FAR - 1]
