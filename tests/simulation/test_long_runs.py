import pytest
from long_runs import check_clocks


@pytest.mark.parametrize("backend", ["numpy", "lanes", "cpp"])
def test_clocks_tick_together_for_a_day(backend):
    check_clocks(backend)
