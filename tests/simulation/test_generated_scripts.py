"""A few of the generated scripts. `generated_scripts.py` says how to check more."""

import pytest
from generated_scripts import CHANGES, MEMORIES, check, describe

QUICK = (10,)
SLOW = (3, 6, 16)


@pytest.mark.parametrize(
    "number", [*QUICK, *(pytest.param(number, marks=pytest.mark.slow) for number in SLOW)]
)
def test_a_script_on_lanes_equals_the_script_on_the_runtime(number):
    check(number)


def test_the_chosen_scripts_take_every_action():
    taken = {name for number in (*QUICK, *SLOW) for name, _ in describe(number)}
    assert taken == {"run", *CHANGES, *MEMORIES}
