import threading
import time
import weakref

import numpy as np
import pytest
from gallery import dense, exact_csr, grid, random_graph

from hetpart_core.kernels import heap
from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.threads import map_in_order, map_tasks
from hetpart_core.refinement.quotient import boundary_of, quotient_of
from hetpart_core.refinement.routing import _route, _Search, route


@kernel
def _step(state: heap.Heap, item: int, key: float):
    if item < 0:
        return heap.pop(state)
    heap.put(state, item, key)
    return item


def test_the_heap_always_pops_the_largest_key():
    rng, state, keys = np.random.default_rng(0), heap.make_heap(30), {}
    for _ in range(3000):
        if keys and rng.random() < 0.4:
            largest = max(keys.values())
            assert keys.pop(_step(state, -1, 0.0)) == largest
        else:
            item, key = int(rng.integers(30)), float(rng.integers(-9, 9))
            keys[_step(state, item, key)] = key
        assert state.items[0] == len(keys)


def test_buckets_are_a_stable_sort():
    keys = np.random.default_rng(0).integers(9, size=200).astype(np.int32)
    buckets = bucket(keys, 10)
    assert (buckets.items == np.argsort(keys, kind="stable")).all()
    assert (np.diff(buckets.first) == np.bincount(keys, minlength=10)).all()


@pytest.mark.parametrize("seed", range(8))
def test_the_quotient_holds_the_cuts_gains_and_fronts_of_a_dense_count(seed):
    rng = np.random.default_rng(seed)
    graph, blocks = exact_csr(random_graph(rng, 50)), rng.integers(5, size=50).astype(np.int32)
    connectivity = dense(graph) @ np.eye(6)[blocks]
    quotient = quotient_of(graph, blocks, 6, boundary_of(graph, blocks, 1), 1)
    arcs = list(zip(quotient.tails, quotient.heads, strict=True))
    assert sorted(arcs) == sorted({(blocks[v], b) for v, b in np.argwhere(connectivity) if b != blocks[v]})
    for arc, (a, b) in enumerate(arcs):
        front = np.flatnonzero((blocks == a) & (connectivity[:, b] > 0))
        assert quotient.fronts.items[slice(*quotient.fronts.first[arc : arc + 2])].tolist() == front.tolist()
        assert quotient.cut[arc] == connectivity[front, b].sum()
        assert quotient.gain[arc] == (connectivity[front, b] - connectivity[front, a]).max()


@pytest.mark.parametrize("seed", range(8))
def test_routes_carry_all_excess_and_overfill_no_room(seed):
    rng = np.random.default_rng(seed)
    graph, blocks = exact_csr(random_graph(rng, 60)), (np.arange(60) % 12).astype(np.int32)
    quotient = quotient_of(graph, blocks, 12, boundary_of(graph, blocks, 1), 1)
    excess, room = np.r_[rng.integers(1, 9, 3), np.zeros(9)], np.r_[np.zeros(8), rng.integers(6, 12, 4)]
    quota = route(quotient, excess, room, 1.0)
    inflow = np.bincount(quotient.heads, quota, 12) - np.bincount(quotient.tails, quota, 12)
    assert (inflow[:8] == -excess[:8]).all() and (inflow <= room).all()


def test_no_route_is_sought_once_the_room_is_used_up():
    graph, blocks = exact_csr(grid(50, 1)), np.arange(50, dtype=np.int32)
    quotient = quotient_of(graph, blocks, 50, boundary_of(graph, blocks, 1), 1)
    room, quota = 1.0 * (blocks == 1), np.zeros(len(quotient.heads))
    search = _Search(heap.make_heap(50), np.full(50, -1), np.zeros(50), np.zeros(50, np.int64))
    _route(quotient, np.ones(len(quota)), 1 - room, room, quota, search)
    assert quota.sum() == 1 and not search.distance[3:].any()


def test_a_task_starts_only_after_those_it_depends_on():
    rng, done, lock = np.random.default_rng(0), [], threading.Lock()
    before = [set(rng.integers(i, size=2).tolist()) if i else set() for i in range(200)]

    def run(task, _):
        with lock:
            assert before[task] <= set(done)
            done.append(task)

    map_in_order(run, before, 4)
    assert sorted(done) == list(range(200))


def test_an_error_on_any_thread_reaches_the_caller_and_nothing_waits_for_it():
    with pytest.raises(ZeroDivisionError):
        map_tasks(lambda i: 1 / (i - 7), range(20), 3)
    with pytest.raises(ZeroDivisionError):
        map_in_order(lambda task, _: 1 / task, [set(), {0}, {1}], 3)


@pytest.mark.parametrize("threads", [2, 3, 5])
def test_maps_within_tasks_share_the_threads_of_the_outer_map(threads):
    running, most, lock = set(), 0, threading.Lock()

    def leaf(i):
        nonlocal most
        with lock:
            running.add(threading.get_ident())
            most = max(most, len(running))
        time.sleep(0.001)
        with lock:
            running.remove(threading.get_ident())
        return i

    sums = map_tasks(lambda n: sum(map_tasks(leaf, range(n), threads)), [9, 30, 2, 17], threads)
    assert sums == [36, 435, 1, 136] and 1 < most <= threads


def test_an_inner_map_gets_the_threads_that_the_outer_one_leaves_free():
    together = threading.Barrier(3, timeout=60)
    map_tasks(lambda inner: map_tasks(lambda _: together.wait(), range(inner), 4), [3, 0], 4)


def test_helpers_turn_up_again_awake_or_asleep_and_keep_nothing_of_a_map():
    bucket(np.zeros(1, np.int32), 1)  # helpers stay awake only once a kernel has run
    for pause in (0.0, 0.0, 0.05, 0.0):
        together, data = threading.Barrier(3, timeout=60), np.ones(3)
        assert (
            map_tasks(lambda _, wait=together.wait, data=data: wait() * 0 + len(data), range(3), 3) == [3] * 3
        )
        kept = weakref.ref(data)
        del data
        assert kept() is None
        time.sleep(pause)
