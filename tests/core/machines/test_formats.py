import contextlib
import gzip
import shutil
import tracemalloc
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hetpart_core as hp

SAMPLES = [
    "format1.toml",
    "block-sizes.txt",
    "processor-tree.txt",
    "nodes.cfg",
    "hostfile",
    "hwloc.xml",
    "slurm/slurm.conf",
]


def commented(text):
    return text + ("<!-- f\u00fcr alle -->" if text.startswith("<") else "# f\u00fcr alle")


SAVINGS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1 comment": lambda text: commented(text).encode("latin-1"),
    "tabs": lambda text: text.replace(" ", "\t").replace("Sample\tGPU", "Sample GPU").encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: f"\n{text}\n\n".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_file_as_people_save_it_reads_as_the_clean_one(samples, read, facts, tmp_path, sample, saving):
    shutil.copy(samples / "slurm" / "topology.conf", tmp_path)
    saved = SAVINGS[saving]((samples / sample).read_text())
    assert facts(read(saved)) == facts(hp.read_machine(samples / sample))


@pytest.mark.parametrize("sample", SAMPLES)
@given(data=st.data())
def test_a_mutated_file_gives_a_machine_or_an_input_error(samples, tmp_path_factory, sample, data):
    content = bytearray((samples / sample).read_bytes())
    pieces = st.binary(max_size=3) | st.sampled_from(
        [*(bytes([c]) for c in b'-[]"=,:#\n 09'), b"1e999", b"nan"]
    )
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        content[start : start + data.draw(st.integers(0, 12))] = data.draw(pieces)
    path = tmp_path_factory.getbasetemp() / "mutated"
    path.write_bytes(content)
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(hp.InputError):
        assert hp.read_machine(path).speed.sum() > 0


HUGE = {
    "count": "[[pu]]\ncount = 1000000000\nspeed = 1",
    "product of counts": "[[node]]\ncount=4000\n[[node.node]]\ncount=4000\n[[node.node.pu]]\nspeed=1",
    "nested tables": "[[" + "node." * 5000 + "pu]]\nspeed=1",
    "nested inline tables": "node=" + "[{node=" * 5000,
    "block sizes": "1000000000000 2\n1 1",
    "tree path": "1 1 1\n" + "0," * 5000 + "0 # 1",
    "slots": "a slots=1000000000",
    "short": "4000000x1,4000000x1",
    "host range": "NodeName=n[0-999999999999]",
    "product of ranges": "NodeName=a[1-999]b[1-999]c[1-999]",
    "cores": "NodeName=n[1-100] Sockets=1000 CoresPerSocket=1000",
    "nested objects": "<topology>" + "<object>" * 5000 + "</object>" * 5000 + "</topology>",
}


@pytest.mark.parametrize("claim", HUGE)
def test_a_small_file_that_claims_too_much_is_refused_before_it_is_allocated(read, claim):
    tracemalloc.start()
    try:
        with pytest.raises(hp.InputError, match=r"4,194,304|262,144|deep at most|1 to 32 steps"):
            read(HUGE[claim])
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "machine: the file is empty"),
        ("\nDear colleague, hello", "line 2: .* starts no machine"),
    ],
)
def test_a_file_of_no_format_is_refused(read, text, message):
    with pytest.raises(hp.InputError, match=message):
        read(text)


def test_a_folder_is_named_once(tmp_path):
    with pytest.raises(hp.InputError) as error:
        hp.read_machine(tmp_path)
    assert str(error.value).count(str(tmp_path)) == 1
