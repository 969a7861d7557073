"""A process that compiles kernels on request, and the handle to it.

numba compiles one function at a time in a process. In a process of ours it can also be told to skip work
(`deferring.py`), and the caller is spared its memory.
"""

import contextlib
import gc
import importlib
import os
import pickle
import select
import selectors
import signal
import subprocess
import sys
import tempfile
from typing import IO, Any

from hetpart_core.kernels.compiler.fallback import CompileError, one_line

IDLE_SECONDS = 10.0  # a run needs its kernels in several batches, and a new worker is slow to start
MARK = "HETPART_KERNEL_WORKER"
TARGET_VARIABLES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_BOUNDSCHECK", "NUMBA_CACHE_DIR")


def in_worker() -> bool:
    """A module may call a kernel while a worker imports it."""
    return MARK in os.environ


def can_start() -> bool:
    """Not where Python is embedded in another program."""
    return not in_worker() and os.path.basename(sys.executable or "").lower().startswith("python")


class Worker:
    def __init__(self, module: str = __name__) -> None:
        """Starts a process that runs the module's `serve`."""
        kept = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_") or k in TARGET_VARIABLES}
        own = {MARK: "1", "OPENBLAS_NUM_THREADS": "1"}
        self.output = tempfile.TemporaryFile()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {module} as worker; worker.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.output,
            env=kept | own | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        self.requests: Any = self.process.stdin
        self.answers: Any = self.process.stdout
        self.routines: set[Any] = set()  # those that it has compiled, and can use again

    def ask(self, kernel: Any) -> None:
        with contextlib.suppress(OSError):  # then there will be no answer
            pickle.dump((kernel.py_func.__module__, kernel.__name__, kernel.key), self.requests)
            self.requests.flush()

    def answer(self) -> bytes | None:
        """Returns None if the worker did not find the kernel or had retired, and raises its error."""
        try:
            return pickle.load(self.answers)
        except pickle.UnpicklingError:  # Python printed something as it started
            self.stop()
        except EOFError:
            if status := self.process.wait():
                self.output.seek(0)
                last = self.output.read().decode(errors="replace").strip().rpartition("\n")[2]
                ending = signal.strsignal(-status) if status < 0 else f"status {status}"
                raise CompileError(f"a worker ended with {ending}: {last}".rstrip(": ")) from None
        return None

    def was_killed(self) -> bool:
        return self.process.returncode in (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGINT)

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        for stream in (self.requests, self.answers, self.output):
            with contextlib.suppress(OSError):
                stream.close()


def answering(workers: list[Worker], seconds: float) -> list[Worker]:
    """Those that answer or end within that time."""
    with selectors.DefaultSelector() as selector:
        for worker in workers:
            selector.register(worker.answers, selectors.EVENT_READ, worker)
        return [ready.data for ready, _ in selector.select(seconds)]


def prepare() -> IO[bytes]:
    """Sets this process up for compiling, and returns the stream for its answers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller ends us
    sys.excepthook = lambda kind, error, trace: print(one_line(error), file=sys.stderr)
    gc.disable()
    sys.modules["scipy.linalg.cython_blas"] = None  # type: ignore[assignment]  # numba would import it
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    from hetpart_core.kernels.compiler.deferring import defer_code_generation

    defer_code_generation()
    return answers


def serve() -> None:
    answers = prepare()
    from hetpart_core.kernels.compiler.translation import translate

    while select.select([sys.stdin], [], [], IDLE_SECONDS)[0]:
        module, name, key = pickle.load(sys.stdin.buffer)
        try:
            kernel = getattr(importlib.import_module(module), name)
            found = kernel.key == key  # the file may have changed since the caller imported it
        except (Exception, SystemExit):  # it is in a script, or in a function
            found = False
        pickle.dump(translate(kernel, kernel.symbols()) if found else None, answers)
        answers.flush()
