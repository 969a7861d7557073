import pytest

import hetpart_core as hp


@pytest.mark.parametrize(
    "text",
    [
        "a slots=2 max_slots=8\nb.org slots=1",
        "a:2\nb.org:1",
        "a\na\nb.org",
        "a\nb.org\na",
        "me@a SLOTS = 2\nc slots=0\nb.org cpu=1",
        "a max_slots=2\nb.org 1",
    ],
)
def test_every_dialect_gives_a_pu_for_each_slot(read, text):
    assert read(text).hosts == ("a", "a", "b.org")


def test_addresses_are_hosts_too(read):
    assert read("192.0.2.1 slots=2").hosts == ("192.0.2.1",) * 2


def test_equal_speeds_across_hosts_are_an_assumption(samples):
    with pytest.warns(hp.HetpartWarning, match="assumed speed 1 for slot"):
        hp.read_machine(samples / "hostfile")


def test_a_misspelt_key_is_not_passed_over(read):
    with pytest.raises(hp.InputError, match=r"line 2: unknown key 'slot'.*did you mean 'slots'"):
        read("a slots=2\nb slot=2")


@pytest.mark.filterwarnings("ignore")
def test_all_keys_and_comments_of_open_mpi_are_taken(tmp_path):
    text = (
        "// ours\n/* c slots=9\n*/\na cpu-max=2 user-name=me sockets=2 // b\nb max_count=4 slots=1 cores=8\n"
    )
    (tmp_path / "hosts").write_text(text)
    assert hp.read_machine(tmp_path / "hosts").hosts == ("a", "a", "b")
