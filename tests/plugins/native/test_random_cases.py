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


def test_phases_are_planned_for_pus_that_ghosts_leave_no_capacity():
    check_case(2225)
