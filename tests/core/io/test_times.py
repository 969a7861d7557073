import numpy as np
import pytest

import hetpart_core as hp
from hetpart_core.io.times import read_times

FORMAT_1 = """{"format": 1, "modelled": false, "emulated": true,
"compute_seconds": [0.5, null, 2], "wait_seconds": [1.5, 2, 0]}"""
IDLE = np.array([False, True, False])


def read(tmp_path, text, empty=IDLE):
    (tmp_path / "t").write_text(text)
    return read_times(tmp_path / "t", 3, empty).seconds


@pytest.mark.parametrize(
    "text",
    [FORMAT_1, "0.5\n0\n2\n", "# seconds\n5e-1 - 2", "\ufeff0.5,1e-7,2\r\n", "[0.5, null, 2]", "5D-1; 0; 2"],
)
def test_every_spelling_gives_the_seconds_and_nan_for_an_empty_pu(tmp_path, text):
    np.testing.assert_array_equal(read(tmp_path, text), [0.5, np.nan, 2])


def test_null_marks_an_empty_pu_where_the_caller_does_not(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, FORMAT_1, None), [0.5, np.nan, 2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2", "2 times for 3 PUs"),
        ("", "0 times"),
        ("0 1 1", "PU 0 is 0"),
        ("1 -1 1", "PU 1 is -1"),
        ("1 1 nan", "PU 2 is nan"),
        ("1 1 inf", "PU 2 is inf"),
        ("- 1 1", "PU 0 has work but no time"),
        ("1\nslow\n1", "line 2: 'slow'"),
        ("1,5\n2\n", "decimal comma"),
        ("[true, 1, 1]", "PU 0 is True"),
        ('{"format": 2}', '"format": 1'),
        (FORMAT_1[:-9], "not valid JSON"),
    ],
)
def test_bad_times_are_named_with_their_file(tmp_path, text, cause):
    with pytest.raises(hp.InputError, match=cause) as caught:
        read(tmp_path, text)
    assert str(caught.value).startswith(str(tmp_path))
