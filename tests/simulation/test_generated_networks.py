"""A few of the generated networks. `generated_networks.py` says how to check a thousand."""

import pytest
from generated_networks import check, describe

QUICK = (1, 7)
SLOW = (*range(2, 7), *range(8, 15), 30, 49, 661)


@pytest.mark.parametrize(
    "number", [*QUICK, *(pytest.param(number, marks=pytest.mark.slow) for number in SLOW)]
)
def test_lanes_equals_numpy_and_alone_equals_batched(number):
    check(number)


def test_the_chosen_networks_have_every_feature():
    specs = [dict(describe(number)) for number in (*QUICK, *SLOW)]
    for feature in ("unit", "units", "noisy", "operation", "input"):
        assert len({str(spec[feature]) for spec in specs}) > 1, feature
