"""Reads machines from text, and from the sample of each format."""

import warnings
from pathlib import Path

import pytest

import hetpart_core as hp


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).with_name("samples")


@pytest.fixture
def read(tmp_path):
    def read(content, name="machine"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return hp.read_machine(path)

    return read


@pytest.fixture(scope="session")
def facts():
    """All there is to know of a machine, to compare with ==."""
    return lambda m: (m.speed.tolist(), m.memory.tolist(), m.memory_kind, m.names, m.tree)


@pytest.fixture(autouse=True)
def _assumptions_are_expected():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*: assumed ", hp.HetpartWarning)
        yield
