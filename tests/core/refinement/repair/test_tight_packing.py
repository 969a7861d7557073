import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

import hetpart_core as hp
from hetpart_core.model.problem import Settings, make_problem
from hetpart_core.refinement.repair import repair_blocks, tight_packing
from hetpart_core.refinement.repair.tight_packing import pack_tightly
from hetpart_core.refinement.state import make_state


def dust(work, size):
    return hp.Graph(sp.csr_array((len(work), len(work))), work=work, size=size)


def packed(work, size, limits, capacity, start=None):
    blocks = np.array(np.arange(len(work)) % len(limits) if start is None else start, np.int32)
    before = blocks.copy()
    weights, limit = np.c_[work, size].astype(float), [limits, capacity]
    pack_tightly(weights, make_state(weights, blocks, limit), for_memory=np.isinf(limits).any())
    if make_state(weights, blocks, limit).feasible():
        return blocks
    assert (blocks == before).all()
    return None


def triplets(rng, k):
    """Each block is filled exactly by three."""
    large = rng.integers(380, 490, k)
    middle = rng.integers(250, (1000 - large) // 2)
    return rng.permutation(np.r_[large, middle, 1000 - large - middle]), np.full(k, 1000)


def reals(rng, k):
    size = rng.uniform(0.02, 1, 6 * k)
    return size, np.full(k, 1.001 * size.sum() / k)


def unequal(rng, k):
    size = rng.integers(1, 100, 5 * k)
    return size, np.bincount(rng.permutation(len(size)) % k, size)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("make", "k"), [(triplets, 8), (reals, 16), (reals, 40), (unequal, 12)])
def test_a_tight_packing_is_found_and_always_the_same(make, k, seed):
    size, capacity = make(np.random.default_rng(seed), k)
    first, again = (packed(size, size, np.full(k, np.inf), capacity) for _ in range(2))
    assert (np.bincount(first, size, k) <= capacity).all() and (first == again).all()


@pytest.mark.parametrize("seed", range(4))
def test_limits_and_memory_hold_together_and_an_idle_block_is_emptied(seed):
    rng = np.random.default_rng(seed)
    (work, size), planted = rng.uniform(0.1, 1, (2, 30)), 1 + rng.permutation(30) % 5
    limits, capacity = (1.01 * np.bincount(planted, weights) for weights in (work, size))
    blocks = packed(work, size, [-1, *limits[1:]], capacity)
    assert blocks.min() == 1
    assert (np.bincount(blocks, work) <= limits).all() and (np.bincount(blocks, size) <= capacity).all()


def test_one_exchange_leaves_the_other_vertices_at_home():
    size, start = [5, 6, 4, 5, 1, 9, 2, 8], [0, 0, 1, 1, 2, 2, 3, 3]
    assert (packed(size, size, [np.inf] * 4, [10] * 4, start) != start).sum() == 2


def test_the_integer_programme_takes_over_from_the_search(monkeypatch):
    solve, options = scipy.optimize.milp, {}

    def milp(*arguments, **keywords):
        options.update(keywords["options"])
        return solve(*arguments, **keywords)

    monkeypatch.setattr(tight_packing, "exchange_subsets", lambda *_: None)
    monkeypatch.setattr(scipy.optimize, "milp", milp)
    size = np.repeat([6, 10, 15], [50, 30, 20])
    blocks = packed(size, size, [np.inf, -1, np.inf, np.inf], [301, 0, 299, 300], np.zeros(100))
    assert np.bincount(blocks, size).tolist() == [301, 0, 299, 300]
    assert "node_limit" in options and "time_limit" not in options


@pytest.mark.parametrize("capacity", [[7], [7, 7, 7, 3]])
def test_a_failure_changes_nothing(capacity):
    assert packed([4] * 5, [4] * 5, [np.inf] * len(capacity), capacity) is None


def test_a_search_that_gives_up_claims_no_proof():
    size = np.random.default_rng(0).uniform(1, 1.1, 33)  # no block holds three
    problem = make_problem(dust(size, size), hp.Machine(np.ones(16), 2.9), Settings())
    with pytest.raises(hp.DoesNotFitError, match="found no way"):
        repair_blocks(problem, np.zeros(33, np.int32))
