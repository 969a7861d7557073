"""Runs a program with our library preloaded, and tells that library how to start hetpart."""

import contextlib
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hetpart_core.errors import InputError, PartitionerError, warn
from hetpart_core.kernels.compiler import cache
from hetpart_core.runtime.environment import launched_rank
from hetpart_core.substitute.building import built, c_compiler, mpi_compiler, settings_header

VARIABLES = {
    "machine": "HETPART_MACHINE",
    "workload": "HETPART_WORKLOAD",
    "partitioner": "HETPART_PARTITIONER",
}
# The program may set these for a Python or for libraries of its own.
_OURS = (
    "PYTHONHOME",
    "PYTHONPATH",
    "PYTHONUSERBASE",
    "PYTHONNOUSERSITE",
    "PYTHONWARNINGS",
    "LD_LIBRARY_PATH",
)
_FORWARDED = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2)


def with_environment(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options, and for those that are missing what the environment says."""
    return {name: os.environ[own] for name, own in VARIABLES.items() if os.environ.get(own)} | dict(options)


def server_script(options: Mapping[str, Any], folder: str | None = None) -> str:
    """Return the shell script that starts this Python as it is set up now, and prints to standard error."""
    kept = [f"{name}={os.environ[name]}" for name in _OURS if name in os.environ]
    lines = [["unset", *_OURS], ["export", "HETPART_ANSWERING=1", "OPENBLAS_NUM_THREADS=1", *kept]]
    lines += [["cd", folder]] if folder else []
    lines.append(["exec", sys.executable, "-P", "-m", f"{__package__}.server", json.dumps(options)])
    return "; ".join(map(shlex.join, lines)) + ' "$@" >&2'


def run_program(command: Sequence[str], options: Mapping[str, Any], records: Path | None = None) -> int:
    """Run the command to its end, and return its exit status as a shell reports it.

    With a folder for `records`, its ranks are clocked.
    """
    if not (program := shutil.which(command[0])):
        raise InputError(f"{command[0]}: no such program")
    library = built(c_compiler(), ["call.c", "metis.c", "parmetis.c"], ["-shared", "-ldl"], settings_header())
    with _folder_for_code() as folder:
        (folder / "libhetpart_metis.so").write_bytes(library)
        (folder / "uncalled").touch()
        own = {
            "LD_PRELOAD": f"{os.environ.get('LD_PRELOAD', '')} {folder}/libhetpart_metis.so".strip(),
            "HETPART_SERVER": server_script(options, os.getcwd()),
            "HETPART_CALLED": str(folder / "uncalled"),
        }
        if records:
            (folder / "clock.so").write_bytes(built(c_compiler(), ["clock.c"], ["-shared", "-ldl"], {}))
            own |= {"LD_PRELOAD": f"{own['LD_PRELOAD']} {folder}/clock.so", "HETPART_CLOCK": str(records)}
        try:
            (folder / "relay.so").write_bytes(built(mpi_compiler(program), ["relay.c"], ["-shared"], {}))
            own["HETPART_RELAY"] = str(folder / "relay.so")
        except PartitionerError as error:  # which matters only if the program calls ParMETIS
            own["HETPART_NO_RELAY"] = str(error)
        status = _waited_for(command, os.environ | own)
        if (folder / "uncalled").exists() and not (launched_rank() or records):
            warn(
                f"{command[0]} ended without calling hetpart. If it did partition, its METIS is linked "
                "statically or built in; link it with the flags that 'hetpart library' prints"
            )
    return status if status >= 0 else 128 - status


@contextlib.contextmanager
def _folder_for_code() -> Iterator[Path]:
    """Yield a private folder from which code may run, and whose name LD_PRELOAD can hold."""
    for parent in (tempfile.gettempdir(), "/tmp", "/dev/shm", *map(os.path.abspath, cache.folders())):
        usable = os.access(parent, os.W_OK) and not os.statvfs(parent).f_flag & os.ST_NOEXEC
        if usable and not re.search(r"[\s:$]", parent):
            with tempfile.TemporaryDirectory(prefix="hetpart-", dir=parent) as folder:
                yield Path(folder)
            return
    raise PartitionerError("no folder for temporary files lets a library be loaded; name one in TMPDIR")


def _waited_for(command: Sequence[str], environment: dict[str, str]) -> int:
    """The program keeps every descriptor, such as its launcher's, and gets the signals that are sent here."""
    early: list[int] = []
    program: subprocess.Popen[bytes] | None = None

    def forward(number: int, _: object = None) -> None:
        if program is None:
            early.append(number)
        elif not (
            number in (signal.SIGINT, signal.SIGQUIT) and _has_terminal()
        ):  # which tells the program itself
            program.send_signal(number)

    with contextlib.ExitStack() as stack:
        for number in _FORWARDED:
            if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup, which the program inherits
                stack.callback(signal.signal, number, signal.signal(number, forward))
        try:
            program = subprocess.Popen(command, env=environment, close_fds=False)
        except OSError as error:
            raise InputError(f"{command[0]}: cannot run: {error.strerror}") from None
        for missed in early:
            program.send_signal(missed)
        return program.wait()


def _has_terminal() -> bool:
    try:
        with open("/dev/tty", "rb", 0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False
