"""Tries our back end on a small kernel, before it compiles anything with a numba that it does not know."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.compiler import cache
from hetpart_core.kernels.compiler.fallback import CompileError, one_line
from hetpart_core.kernels.compiler.functions import Intrinsic, Routine
from hetpart_core.kernels.compiler.kernel import Kernel
from hetpart_core.kernels.compiler.keys import key_of, version_of
from hetpart_core.kernels.compiler.target import this_target
from hetpart_core.kernels.compiler.worker import Worker, answering, can_start, prepare
from hetpart_core.kernels.types import Float64Table, Int32s

TESTED_NUMBA = ("0.61.", "0.68.")  # the oldest that we allow and the newest, on which the tests have run
PATIENCE_SECONDS = 120.0
PASSED = b"passed"


class _Sample(NamedTuple):
    table: Float64Table
    factor: float


_prefetch, _compare_and_swap = Intrinsic("prefetch"), Intrinsic("compare_and_swap")
_row = Routine(lambda sample, i: sample.table[i], inline="always")
_scaled = Routine(lambda sample, i: sample.factor * _row(sample, i).sum())


def _probe(sample: _Sample, rows: Int32s, i: int, fail: bool) -> Any:
    if fail:
        raise OverflowError
    _prefetch(rows, i)
    return _scaled(sample, rows[i]), _compare_and_swap(rows, i, 1, -7), -len(rows)


def require_pass() -> None:
    """Raises a CompileError if the test fails. Its verdict is kept in the cache."""
    if (version := version_of("numba")).startswith(TESTED_NUMBA):
        return
    entry = f"selftest-{key_of(Routine(_probe), this_target())}"
    if (verdict := cache.read(entry)) is None:
        cache.write(entry, verdict := _verdict())
    if verdict != PASSED:
        raise CompileError(f"its self-test on numba {version}: {verdict.decode()}")


def _verdict() -> bytes:
    """Runs the test in a worker if there can be one, since wrong machine code may crash or hang."""
    worker = Worker(__name__) if can_start() else None
    try:
        if worker and not answering([worker], PATIENCE_SECONDS):
            raise TimeoutError("the self-test did not end")
        worker.answer() if worker else _check()
    except Exception as error:
        if worker and (worker.process.poll() is None or worker.was_killed()):
            raise  # which is no verdict on numba
        return one_line(error).encode()
    finally:
        if worker:
            worker.stop()
    return PASSED


def serve() -> None:
    with prepare():
        _check()


def _check() -> None:
    from hetpart_core.kernels.compiler.translation import translate

    kernel = Kernel(_probe)
    kernel.code = translate(kernel, kernel.symbols())
    kernel.entries = kernel.own_entries()
    sample, rows = _Sample(np.arange(6.0).reshape(2, 3), 0.5), np.array([0, 0, 1], np.int32)
    if (found := (kernel(sample, rows, 2, False), rows.tolist())) != ((6.0, True, -3), [0, 0, -7]):
        raise CompileError(f"the test kernel gave {found}")
    for error, given in ((OverflowError, rows), (TypeError, rows[::2]), (TypeError, rows.astype(int))):
        with contextlib.suppress(error):
            kernel(sample, given, 0, True)
            raise CompileError(f"the test kernel raised no {error.__name__}")
