import math

import pytest

import hetpart_core as hp


@pytest.mark.parametrize("text", ["2x16:40GiB,3x.5:4GiB", " 2 X 1.6e1 : 40 gib, 3*0.5:4G,"])
def test_groups_are_count_speed_and_memory(text):
    machine = hp.read_machine(text)
    assert machine.speed.tolist() == [16, 16, 0.5, 0.5, 0.5]
    assert (machine.memory / 2**30).tolist() == [40, 40, 4, 4, 4]
    assert machine.memory_kind == "bytes"


def test_memory_is_a_size_without_a_unit_and_unlimited_when_left_out():
    machine = hp.read_machine("1x2:4e5,1x1")
    assert (machine.memory.tolist(), machine.memory_kind) == ([4e5, math.inf], "size")


def test_a_file_wins_over_a_description_of_the_same_spelling(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "2x1").write_text("3x1:5\n1x2:5\n")
    assert hp.read_machine("2x1").k == 4


def test_the_papers_machines_have_names():
    assert hp.read_machine("topo1_b24_f2_fs16").speed.tolist() == ([16] + [1] * 11) * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("8", "'8' is not count x speed"),
        ("2x1,4", "'4' is not count x speed"),
        ("2x1,5:4GiB", "is not count x speed"),
        ("0x1", "the count is '0'"),
        ("2x-1", "the speed is -1"),
        ("2xnan", "the speed is 'nan'"),
        ("2x1:4GiB,2x1:4", "mixes bytes with plain numbers"),
        ("4x4.toml", "no such file"),
        ("", "no such file"),
    ],
)
def test_a_wrong_description_says_what_is_wrong(text, message):
    with pytest.raises(hp.InputError, match=message):
        hp.read_machine(text)
