import threading
from typing import Annotated, NamedTuple

import numpy as np
import pytest

from hetpart_core.kernels.compiler.functions import Routine
from hetpart_core.kernels.compiler.keys import key_of
from hetpart_core.kernels.compiler.target import this_target
from hetpart_core.kernels.compiler.watching import history
from hetpart_core.kernels.jit import compare_and_swap, inline, kernel, prefetch, subroutine, view
from hetpart_core.kernels.types import Float64Table, Int32s, Int64s, StridedFloat32s, Uint32s

RECORD = np.dtype([("id", "i8"), ("weight", "f4")], align=True)


class Inner(NamedTuple):
    table: Float64Table
    factor: float


class Outer(NamedTuple):
    pair: tuple[Inner, bool]
    records: Annotated[np.ndarray, RECORD, 1]


@kernel
def _mixed(outer: Outer, values: Int32s | Int64s, seed: int):
    inner, flag = outer.pair
    inner.table[1, 2] = inner.table[2, 1] * inner.factor
    return not flag, np.float32(outer.records[1]["weight"]), (values.sum(), np.uint64(seed)), None


@kernel
def _count_until_told(flags: Int64s):
    flags[1] = 1
    while flags[2] < 10**10 and not flags[flags[2] % 2 * 3]:
        flags[2] += 1


@kernel
def _failing(values: Int64s, way: int):
    if way == 0:
        raise AssertionError
    if way == 1:
        raise OverflowError("too heavy")
    for i in range(0, 1, way - 2):
        values[i] = 0


@kernel
def _weighted(values: StridedFloat32s):
    total = 0.0
    for i, value in enumerate(values[1:]):
        total += (i + 1) * value
    return total


@inline
def _helper(x):
    return x


def _times(factor):
    return inline(lambda x: factor * _helper(x))


_double, _triple = _times(2), _times(3)


@subroutine
def _factorial(n):
    return 1 if n < 2 else n * _factorial(n - 1)


@inline
def _difference(a, b, offset=0):
    return a - b + offset


@view
def _tail(values):
    return values[1:]


@kernel
def _calling(values: Uint32s):
    prefetch(values, 1000)
    swapped = compare_and_swap(values, 0, 3, 4), compare_and_swap(values, 0, 3, 9)
    first, second = values[0], _tail(values)[0]
    return _double(first), _triple(first), _factorial(second), _difference(first, second), swapped


@pytest.fixture(autouse=True, params=["own", "plain"])
def back_end(request, monkeypatch):
    """Runs each test with both back ends, and fails it if ours gave up."""
    monkeypatch.setenv("HETPART_PLAIN_NUMBA", str(int(request.param == "plain")))
    for each in (_mixed, _count_until_told, _failing, _calling, _weighted):
        monkeypatch.setattr(each, "entries", [])
    yield
    assert not history.fell_back


@pytest.mark.parametrize("step", [0, 1, 3, -2])
def test_a_strided_array_is_read_with_its_own_stride(step):
    values = np.arange(12, dtype=np.float32)[::step] if step else np.broadcast_to(np.float32(2), 5)
    assert _weighted(values) == values @ np.arange(len(values))
    with pytest.raises(TypeError, match="must be a 1-d array of float32"):
        _weighted(np.ones(3))


def outer():
    return Outer((Inner(np.arange(12.0).reshape(3, 4), 2), False), np.array([(1, 0.5), (2, 1.5)], RECORD))


@pytest.mark.parametrize("width", [np.int32, np.int64, np.longlong])
def test_arguments_and_results_of_every_kind_pass_unchanged(width):
    given = outer()
    assert _mixed(given, np.array([3, -5], width), np.uint64(2**64 - 1)) == (True, 1.5, (-2, 2**64 - 1), None)
    assert given.pair[0].table[1, 2] == 18


def test_read_only_arrays_subclasses_plain_tuples_and_numpys_numbers_are_taken():
    (inner, _), records = outer()
    given = ((inner.table, np.float32(0.5)), np.True_), records.view(np.recarray)
    assert _mixed(given, np.frombuffer(bytes(8), np.int32), -1) == (False, 1.5, (0, 2**64 - 1), None)
    assert _mixed(given, np.empty(0, np.int64), 2**64 + 5)[2] == (0, 5)
    assert inner.table[1, 2] == 4.5


def test_a_kernel_calls_closures_views_and_intrinsics_and_passes_integers_as_signed():
    assert _calling(np.array([3, 5], np.uint32)) == (8, 12, 120, -1, (True, False))


@pytest.mark.parametrize(
    "values",
    [np.ones(4), np.ones(4, np.int32)[::2], np.ones((2, 2), np.int32), np.ones(2, ">i4"), [1, 2], None],
    ids=["type", "strided", "shape", "swapped", "list", "none"],
)
def test_an_array_that_is_not_as_declared_is_refused(values):
    given = outer()
    with pytest.raises(TypeError, match=r"_mixed\.1 must be a contiguous 1-d array of int32"):
        _mixed(given, values, 0)
    assert given.pair[0].table[1, 2] == 6


def test_other_wrong_arguments_are_refused():
    values = np.ones(2, np.int32)
    with pytest.raises(TypeError, match=r"_mixed\.0\.records"):
        _mixed(outer()._replace(records=np.ones(2)), values, 0)
    with pytest.raises(TypeError, match="tuple of 3"):
        _mixed(outer(), values)
    with pytest.raises(TypeError, match="integer"):
        _mixed(outer(), values, 0.5)
    with pytest.raises(TypeError, match="real number"):
        _mixed(outer()._replace(pair=(Inner(np.ones((3, 3)), "2"), True)), values, 0)
    with pytest.raises(TypeError, match="only a kernel"):
        _helper(1)


@pytest.mark.parametrize(
    ("way", "kind", "words"),
    [(0, AssertionError, ""), (1, OverflowError, "too heavy "), (2, ValueError, "must not be zero ")],
)
def test_an_error_in_a_kernel_keeps_its_kind_and_its_words(way, kind, words):
    with pytest.raises(kind, match=f"{words}in the kernel _failing$"):
        _failing(np.ones(1, np.int64), way)


def test_python_runs_while_a_kernel_does():
    flags = np.zeros(4, np.int64)
    thread = threading.Thread(target=_count_until_told, args=(flags,))
    thread.start()
    while not flags[1] and thread.is_alive():
        pass
    flags[[0, 3]] = 1
    thread.join()
    assert flags[2] < 10**10


@pytest.mark.parametrize(
    "change", [{"cpu": "other"}, {"features": "+other"}, {"bounds_checked": not this_target().bounds_checked}]
)
def test_another_target_has_another_key(change):
    assert key_of(_mixed, this_target()._replace(**change)) != key_of(_mixed, this_target())


def test_every_constant_that_python_folds_has_a_key_of_its_own():
    def key(constant):
        def function():
            return None

        function.__code__ = function.__code__.replace(co_consts=(constant,))
        return key_of(Routine(function), this_target())

    constants = [None, ..., 0, 0.0, -0.0, False, 0j, "", b"", (), (None, 0, None), range(0), range(1)]
    constants += [slice(0), slice(1), slice(0, None), slice(None, None, -1), (slice(0), ...)]
    constants += [frozenset(), frozenset({0, 8}), frozenset({0, "8"}), frozenset({(0, 8)})]
    assert len(set(map(key, constants))) == len(constants)
    assert key(frozenset([0, 8])) == key(frozenset([8, 0]))
