"""A short round of random cases. docs/development.md shows a long one."""

import os

import pytest
from random_cases import check_case

CASES = int(os.environ.get("HETPART_RANDOM_CASES", 100))
FIRST = int(os.environ.get("HETPART_FIRST_CASE", 0))


@pytest.mark.parametrize("first", range(FIRST, FIRST + CASES, 10))
@pytest.mark.slow
def test_random_cases_keep_every_promise(first):
    fitted = 0
    for seed in range(first, first + 10):
        try:
            fitted += check_case(seed)
        except Exception as error:
            error.add_note(f"in the random case {seed}")
            raise
    assert fitted >= 3


@pytest.mark.parametrize("case", [2225, 5516])
def test_ghosts_may_leave_a_pu_no_capacity(case):
    check_case(case)
