"""Builds `caller.c`, which calls the real libraries, or hetpart under `hetpart run` or linked."""

import ctypes.util
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from outside import give_up, require

from hetpart_core.runtime.launcher import launch_command
from hetpart_core.substitute.server import ROUTINES

HETPART = [sys.executable, "-m", "hetpart_core"]
STRICT = "-Werror -Wpedantic -Wshadow"
SANITIZED = "-fsanitize=address,undefined -fno-sanitize-recover=all -g"
REALS, OUTPUTS = ("tpwgts", "ubvec", "xyz", "itr"), ("objval", "edgecut", "part", "epart", "npart")

PLUGIN = """
import os, signal, subprocess
import numpy as np
import hetpart_core as hp

def on_last(problem, end):
    comm = getattr(problem, "comm", None)
    if comm is None or comm.rank == comm.size - 1:
        end()
    comm.Barrier()

BAD = {
    "crash": lambda problem: on_last(problem, lambda: os.kill(os.getpid(), signal.SIGSEGV)),
    "throw": lambda problem: on_last(problem, lambda: 1 / 0),
}

def circle(problem):
    subprocess.run(os.environ["CALLER_AGAIN"], shell=True, check=True)
    return np.arange(problem.graph.n) % problem.k

@hp.hookimpl
def hetpart_partitioners():
    threads = hp.Partitioner("threads", lambda problem: np.full(problem.graph.n, problem.threads))
    bad = [hp.Partitioner(name, run, distributed=run) for name, run in BAD.items()]
    return [threads, hp.Partitioner("circle", circle), *bad]
"""


class Outcome(NamedTuple):
    statuses: list[int]  # by rank, as is the next
    ranks: list[dict]  # the arguments after the call
    lines: list[str]  # of standard error

    def __getitem__(self, name):
        assert set(self.statuses) == {1}, self.lines
        return np.concatenate([own[name] for own in self.ranks if name in own])


@pytest.fixture(scope="session", autouse=True)
def warnings_are_errors():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HETPART_CFLAGS", STRICT)
        yield


def real_library(name):
    if not (
        found := ctypes.util.find_library(name)
        or next(map(str, Path("/usr/lib").rglob(f"lib{name}.so*")), None)
    ):
        give_up(f"needs lib{name}")
    return found if os.path.isabs(found) else f"-l:{found}"


@pytest.fixture(scope="session")
def callers(tmp_path_factory):
    """Builds each kind of caller once. With HETPART_TEST_SANITIZE, it and our library are sanitized."""
    folder, sanitized, made = (
        tmp_path_factory.mktemp("callers"),
        bool(os.environ.get("HETPART_TEST_SANITIZE")),
        {},
    )
    environment = {"HETPART_CFLAGS": f"{STRICT} {SANITIZED * sanitized}"}

    def build(mpi, linked, bits):
        if (key := (mpi, linked, bits)) not in made:
            require("cc", *["mpicc", "mpi"] * mpi)
            made[key] = folder / f"caller{len(made)}"
            libraries = [real_library(name) for name in ["parmetis"] * mpi + ["metis"]] if not linked else []
            if linked:
                widths = f"--index-bits {bits[0]} --real-bits {bits[1]} --metis-version 5.{bits[2]}"
                asked = [*HETPART, "library", *widths.split(), "-o", f"{made[key]}.lib"]
                libraries = shlex.split(
                    subprocess.check_output(asked, text=True, env=os.environ | environment)
                )
            flags = [f"-DINDEX=int{bits[0]}_t", *["-DWITH_MPI"] * mpi, *(SANITIZED * sanitized).split()]
            source = Path(__file__).with_name("caller.c")
            subprocess.run(
                ["mpicc" if mpi else "cc", *flags, source, *libraries, "-lm", "-o", made[key]], check=True
            )
        return made[key]

    # Ours is preloaded before the sanitizer's own library.
    return build, environment | {"ASAN_OPTIONS": "verify_asan_link_order=0"}


@pytest.fixture
def call(callers, tmp_path):
    """`how` is the options of `hetpart run`, or "real", or "linked". Arguments that are lists are by rank."""
    (tmp_path / "bad.py").write_text(PLUGIN)
    build, environment = callers

    def run(routine, how="", ranks=0, bits=(32, 32, 1), env=None, **given):
        names = [name for name in ROUTINES[routine].arguments.split() if name != "comm"]
        types = {name: f"f{bits[1] // 8}" if name in REALS else f"i{bits[0] // 8}" for name in names}
        folder, before = tmp_path / f"call{len(list(tmp_path.iterdir()))}", []
        for rank in range(ranks or 1):
            own = {name: value[rank] if isinstance(value, list) else value for name, value in given.items()}
            own = {
                name: np.ravel(value).astype(types[name]) for name, value in own.items() if value is not None
            }
            (folder / str(rank)).mkdir(parents=True)
            for name, value in own.items():
                value.tofile(folder / str(rank) / str(names.index(name)))
            before.append(own)
        command = [build(ranks > 0, how == "linked", bits), routine, folder, str(len(names))]
        command = command if how in ("real", "linked") else [*HETPART, "run", *how.split(), "--", *command]
        variables = (
            os.environ | environment | {"CALLER_AGAIN": shlex.join(map(str, command[-4:]))} | (env or {})
        )
        variables["ASAN_OPTIONS"] += ":detect_leaks=0" * bool(ranks)
        variables |= {} if how == "real" else {"CALLER_TRAPS": "1"}
        command = [*launch_command(ranks), *command] if ranks else command
        done = subprocess.run(
            command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=200
        )
        assert done.returncode == 0, done.stderr
        after = [
            {name: np.fromfile(folder / str(rank) / str(names.index(name)), types[name]) for name in own}
            for rank, own in enumerate(before)
        ]
        if how != "real":
            outputs = (*OUTPUTS, *("xadj", "adjncy") * routine.endswith("Mesh2Dual"))
            kept = [
                np.array_equal(a[n], b[n])
                for a, b in zip(before, after, strict=True)
                for n in a
                if n not in outputs
            ]
            assert all(kept) and not done.stdout
        statuses = [int(np.fromfile(folder / str(rank) / "17", np.intc)[0]) for rank in range(len(after))]
        return Outcome(statuses, after, done.stderr.splitlines())

    return run
