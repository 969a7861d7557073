import os
import signal
import subprocess
import sys

import pytest

import hetpart_core as hp
from hetpart_core.io.atomic import atomic_write


@pytest.mark.parametrize("failure", [KeyboardInterrupt, RuntimeError])
def test_a_failure_leaves_the_earlier_file_and_nothing_else(tmp_path, failure):
    (tmp_path / "out").write_text("earlier")
    with pytest.raises(failure), atomic_write(tmp_path / "out") as file:
        file.write(b"half")
        raise failure
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "earlier")]


def test_a_link_and_the_mode_are_kept(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    with atomic_write(tmp_path / "link") as file:
        file.write(b"new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600


def test_standard_output_is_appended_to(capfd):
    os.write(1, b"first ")
    with atomic_write("/dev/stdout") as file:
        file.write(b"second")
    assert capfd.readouterr().out == "first second"


@pytest.mark.parametrize(("name", "cause"), [("missing/out", "no folder"), (".", "it is a folder")])
def test_an_impossible_place_is_named(tmp_path, name, cause):
    with pytest.raises(hp.InputError, match=cause), atomic_write(tmp_path / name):
        pass


SIGNALLED = """
import ctypes, os, signal
from hetpart_core.io.atomic import atomic_write
{before}
with atomic_write("out") as outer, atomic_write("out.xyz") as inner:
    outer.write(b"new")
    {during}
{after}
"""
WITHOUT_UNNAMED_FILES = "vars(os).pop('O_TMPFILE', None)"  # as on NFS


def write_in_a_process(folder, before="", during="", after=""):
    (folder / "out").write_text("earlier")
    code = SIGNALLED.format(before=before, during=during, after=after)
    status = subprocess.run([sys.executable, "-c", code], cwd=folder, timeout=300).returncode
    return status, {file.name: file.read_text() for file in folder.iterdir()}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("files", ["", WITHOUT_UNNAMED_FILES], ids=["unnamed", "named"])
def test_a_signal_ends_the_process_and_leaves_no_draft(tmp_path, number, files):
    before = f"{files}\nsignal.signal({number}, signal.SIG_DFL)"
    outcome = write_in_a_process(tmp_path, before, f"signal.raise_signal({number})")
    assert outcome == (-number, {"out": "earlier"})


@pytest.mark.parametrize(
    "handler",
    [
        "signal.signal(15, lambda *_: None)",
        "signal.signal(15, signal.SIG_IGN)",
        "libc = ctypes.CDLL(None); libc.signal(15, libc.getpid)",  # one that Python knows nothing of
    ],
)
def test_the_programs_own_handler_holds_during_and_after_a_write(tmp_path, handler):
    outcome = write_in_a_process(tmp_path, handler, *["signal.raise_signal(15)"] * 2)
    assert outcome == (0, {"out": "new", "out.xyz": ""})


def test_no_handler_stays_after_a_write(tmp_path):
    before = signal.getsignal(signal.SIGTERM)
    with atomic_write(tmp_path / "out"):
        pass
    assert signal.getsignal(signal.SIGTERM) is before


def test_a_file_that_cannot_be_linked_is_copied(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "link", lambda *_, **__: os.stat(tmp_path / "absent"))
    with atomic_write(tmp_path / "out") as file:
        file.write(b"whole")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "whole")]
