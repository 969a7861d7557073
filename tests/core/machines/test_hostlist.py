import pytest
from hypothesis import given
from hypothesis import strategies as st

import hetpart_core as hp
from hetpart_core.machines.hostlist import compress_hosts, expand_hosts


@pytest.mark.parametrize(
    ("text", "hosts"),
    [
        ("n[08-10,3],login", ["n08", "n09", "n10", "n3", "login"]),
        ("n[9-10]-ib", ["n9-ib", "n10-ib"]),
        ("r[1-2]n[1,5]", ["r1n1", "r1n5", "r2n1", "r2n5"]),
    ],
)
def test_ranges_expand_in_order_and_keep_their_padding(text, hosts):
    assert expand_hosts(text) == hosts


@pytest.mark.parametrize("text", ["n[1-", "n1]", "n[5-1]", "n[a-c]", "n[]", "n[[1]]", "n CPUs=4", ""])
def test_a_broken_range_is_refused(text):
    with pytest.raises(hp.InputError, match="host range"):
        expand_hosts(text)


@given(st.lists(st.from_regex(r"[ab]0?(8|9|10|11|)", fullmatch=True), min_size=1))
def test_compressing_loses_nothing(hosts):
    assert expand_hosts(compress_hosts(hosts)) == hosts
