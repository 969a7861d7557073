import os
import subprocess
import sys

import pytest

from hetpart_core.cli.app import COMMANDS


def test_no_arguments_list_every_command(hetpart):
    status, out, _ = hetpart("")
    assert status == 0
    assert all(name in out for name in COMMANDS)


@pytest.mark.parametrize("command", [*COMMANDS, "machine show", "machine convert", "machine measure"])
def test_every_command_has_help(hetpart, command):
    status, out, _ = hetpart(f"{command} --help")
    assert status == 0
    assert "Usage" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("partiton path.graph", "did you mean 'partition'?"),
        ("partition path.graph --sed 1", "--seed"),
        ("partition path.graph -k two", "hetpart partition --help"),
        ("partition", "Missing argument"),
    ],
)
def test_wrong_usage_is_one_line_and_status_2(hetpart, line, message):
    status, out, err = hetpart(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def modules_after(*lines):
    calls = "".join(f"assert main({line.split()!r}) == 0; " for line in lines)
    code = f"import sys; from hetpart_core.cli import main; {calls}print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


def test_help_and_list_do_not_import_numba():
    assert "numba" not in modules_after(
        "--help", "list", "machine show 2x1", *(f"{c} --help" for c in COMMANDS)
    )


def test_partition_imports_nothing_that_it_does_not_use(hetpart):
    loaded = modules_after("partition path.graph -k 2 --plugin plugin.py -p runs")
    assert not loaded & {"rich", "matplotlib", "meshio", "mpi4py", "scipy.sparse"}


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "hetpart_core", "machine", "show", "2x1"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


INTERRUPTING = """
import runpy, signal, sys

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise {error} from None

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
runpy.run_module("hetpart_core", run_name="__main__")
"""


@pytest.mark.parametrize(
    ("module", "error"),
    [
        ("logging", "KeyboardInterrupt"),
        ("typer", "KeyboardInterrupt"),
        ("numpy", "KeyboardInterrupt"),
        ("numpy", "ImportError"),  # as its C extension reports it
    ],
)
def test_ctrl_c_during_the_imports_is_one_line(hetpart, module, error):
    code = INTERRUPTING.format(module=module, error=error)
    done = subprocess.run(
        [sys.executable, "-c", code, "partition", "path.graph", "-k", "2"], capture_output=True
    )
    assert (done.returncode, done.stderr) == (130, b"error: interrupted\n")
