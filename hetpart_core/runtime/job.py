"""Runs `python -m MODULE ARGS` alone or on MPI ranks, with a folder to hand data over in."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from hetpart_core.errors import InputError, PartitionerError
from hetpart_core.runtime.availability import why_no_mpi
from hetpart_core.runtime.environment import job_environment
from hetpart_core.runtime.launcher import launch_command, may_span_hosts

KEPT_BYTES = 1 << 16
SHOWN_LINES = 16


class WorkerError(PartitionerError):
    """A worker ended badly. The first line of the text says how, and its last output follows."""

    def __init__(self, cause: str, output: str = "") -> None:
        super().__init__(f"{cause}; its last output:\n{last_lines(output)}" if output.strip() else cause)
        self.output = output


class Job:
    """A context in which modules run. However it is left, no process or file of it remains.

        with Job(ranks=4) as job:
            np.save(job.folder / "x.npy", x)
            job.run("some.module", [job.folder], name="the solver", timeout=60)
            y = np.load(job.folder / "y.npy")

    Without `ranks` a module runs as one plain process. Every rank can see `folder`.
    """

    folder: Path

    def __init__(self, ranks: int | None = None, launcher: str | None = None) -> None:
        if ranks is not None and (reason := why_no_mpi()):
            raise PartitionerError(f"MPI is unavailable: {reason}")
        self.ranks = ranks
        self._launch = [] if ranks is None else launch_command(ranks, launcher)
        self._local = not (self._launch and may_span_hosts(launcher))

    def __enter__(self) -> Self:
        self._guard = subprocess.Popen(
            [
                sys.executable,
                "-IS",
                Path(__file__).with_name("guard.py"),
                self._parent(),
                tempfile.gettempdir(),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # Ctrl-C reaches the caller alone, who then ends the job in order
        )
        try:
            self.folder, self._scratch = map(Path, self._reply()["folders"])
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._guard.communicate(b"\n")

    def run(
        self,
        module: str,
        arguments: Iterable[object] = (),
        *,
        name: str | None = None,
        timeout: float | None = None,
    ) -> str:
        """Wait for the module and return the end of its output, or raise a `WorkerError` with its `name`."""
        name = name or module
        log = self._scratch / "output"
        request = {
            "command": [*self._launch, sys.executable, "-Pum", module, *map(str, arguments)],
            "env": self._environment(),
            "log": str(log),
            "timeout": None if timeout is None else float(timeout),
        }
        assert self._guard.stdin
        try:
            self._guard.stdin.write(json.dumps(request).encode() + b"\n")
            status = self._reply()["status"]
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(str(WorkerError(f"{name} was interrupted", _end_of(log))))
            raise
        output = _end_of(log)
        if status is None:
            raise WorkerError(f"{name} was stopped at the timeout of {timeout:g} s", output)
        if status:
            raise WorkerError(f"{name} {_ending(status, bool(self._launch))}", output)
        return output

    def _parent(self) -> str:
        """Return where the job's folder goes. Clusters share the working directory, but seldom /tmp."""
        if self._launch and (shared := os.environ.get("HETPART_SHARED_DIR")):
            if not os.path.isdir(shared):
                raise InputError(f"HETPART_SHARED_DIR is {shared}, which is no folder")
            return os.path.abspath(shared)
        if not self._local and os.access(".", os.W_OK):
            return os.getcwd()
        return tempfile.gettempdir()

    def _environment(self) -> dict[str, str]:
        env = job_environment(mpi=self.ranks is not None, launched=bool(self._launch))
        env["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        if self._local:  # what a tool leaves there goes with the job; other hosts lack the folder
            env["TMPDIR"] = str(self._scratch)
        return env

    def _reply(self) -> dict[str, Any]:
        assert self._guard.stdout
        reply = json.loads(self._guard.stdout.readline() or '{"error": "its guard process was ended"}')
        if "error" in reply:
            raise WorkerError(f"cannot run a worker: {reply['error']}")
        return reply


def last_lines(output: str) -> str:
    """Return the output's end, indented, without rules, blank lines or control characters."""
    lines = [line for line in output.splitlines() if line.strip("-=* \t")][-SHOWN_LINES:]
    return "\n".join("  " + "".join(c if c.isprintable() else " " for c in line[:300]) for line in lines)


def _end_of(log: Path) -> str:
    with contextlib.suppress(OSError), log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - KEPT_BYTES))
        return file.read().decode(errors="replace")
    return ""


def _ending(status: int, launched: bool) -> str:
    number = status - 128 if launched and status > 128 else -status  # launchers report as shells do
    if number not in set(signal.Signals):
        return f"failed with exit status {status}"
    if number == signal.SIGKILL:
        return "was killed (SIGKILL), perhaps for lack of memory"
    return f"crashed: {signal.strsignal(number)} ({signal.Signals(number).name})"
