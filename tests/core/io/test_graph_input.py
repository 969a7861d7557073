import gzip
import os
import subprocess
import sys

import pytest
from file_samples import PATH, SAMPLES, edges_of, load, save

import hetpart_core as hp

PLUGIN = """
import numpy as np
import scipy.sparse as sp
from hetpart_core import Reader, hookimpl

@hookimpl
def hetpart_readers():
    read = lambda path: sp.csr_array(np.eye(int(path.read_text()), k=1))
    return [Reader("chain", read, extensions=[".chain"])]
"""


@pytest.mark.parametrize(
    "name", sorted(set(SAMPLES) - {"named.csv", "labels.csv", "a.obj", "a.off", "fort.14"})
)
def test_a_file_without_a_telling_extension_is_known_by_its_content(tmp_path, name):
    assert edges_of(load(tmp_path, "data.txt", SAMPLES[name])) == PATH


def test_a_signature_wins_over_the_extension(tmp_path):
    assert edges_of(load(tmp_path, "a.graph", SAMPLES["a.mtx"])) == PATH


def test_content_that_fits_two_formats_needs_the_format(tmp_path):
    ring = "4 4\n2 4\n1 3\n2 4\n1 3\n"
    with pytest.raises(hp.InputError, match="could be metis or edges"):
        load(tmp_path, "ring.txt", ring)
    assert load(tmp_path, "ring.txt", ring, format="METIS").m == 4


def test_a_plugin_adds_a_format_and_its_failure_is_one_line(tmp_path):
    plugins = [save(tmp_path, "plugin.py", PLUGIN)]
    assert edges_of(load(tmp_path, "a.chain", "3", plugins=plugins)) == PATH
    with pytest.raises(hp.InputError, match="cannot be read as chain: ValueError"):
        load(tmp_path, "a.chain", "three", plugins=plugins)


def test_a_graph_may_come_through_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, SAMPLES["a.graph"].encode())
    os.close(writing)
    assert edges_of(hp.read_graph(f"/dev/fd/{reading}")) == PATH
    os.close(reading)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "the file is empty"),
        (gzip.compress(b"3 2\n2\n1 3\n2\n", mtime=0)[:-9], {}, "truncated or damaged"),
        (None, {"format": "metsi"}, "did you mean 'metis'"),
        (None, {"nodal": True}, "only a mesh has a nodal graph"),
        (None, {"work": "cost"}, "no such file, and .* is no mesh with fields"),
    ],
)
def test_bad_requests_are_named(tmp_path, content, options, cause):
    with pytest.raises(hp.InputError, match=cause):
        load(tmp_path, "a.graph", content, **options)


def test_registering_the_readers_imports_nothing_heavy():
    code = (
        "import sys, hetpart_formats; hetpart_formats.hetpart_readers();"
        "print([name for name in ('numba', 'scipy', 'meshio') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
