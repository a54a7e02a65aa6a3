"""`poisson()`, `BinomialFunction` and `PoissonInput` on `lanes`, against SciPy's distributions."""

from functools import partial

import numpy as np
import pytest
from agreement import across_copies
from brian2 import BinomialFunction, Hz, Network, NeuronGroup, PoissonInput, ms
from scipy import stats

from rewardspikes.simulation import UserError, simulate

MEANS = 0, 0.02, 1, 29, 31, 4000
TRIALS = (20, 0), (1, 0.3), (1000, 0.001), (40, 0.9), (5000, 0.4), (7, 1)
EXPECTED = {
    **{f"p{k}": stats.poisson(mean) for k, mean in enumerate(MEANS)},
    **{f"b{k}": stats.binom(*trials) for k, trials in enumerate(TRIALS)},
    "few": stats.binom(100, 0.01),
    "many": stats.norm(100, np.sqrt(99)),  # Brian2's approximation
}


def build(size):
    names = {f"draw{k}": BinomialFunction(*one, approximate=False) for k, one in enumerate(TRIALS)}
    group = NeuronGroup(size, "\n".join(f"{n} : 1" for n in EXPECTED), namespace=names, name="g")
    draws = [f"p{k} = poisson({mean})" for k, mean in enumerate(MEANS)]
    group.run_regularly("\n".join([*draws, *(f"b{k} = draw{k}()" for k in range(len(TRIALS)))]))
    inputs = {"few": 100, "many": 10_000}
    return Network(group, [PoissonInput(group, name, n, 100 * Hz, 1) for name, n in inputs.items()])


def drawn(precision="double", **options):
    final = [f"g.{name}" for name in EXPECTED]
    return simulate(partial(build, 40_000), 0.1 * ms, precision=precision, final=final, **options)


@pytest.mark.parametrize("precision", ["double", pytest.param("single", marks=pytest.mark.slow)])
def test_counts_have_their_distributions(precision):
    data = drawn(precision)
    for name, expected in EXPECTED.items():
        values = np.sort(data[f"g_{name}"].values[0])
        points = np.unique(values)
        share = np.searchsorted(values, points, "right") / len(values)
        assert abs(share - expected.cdf(points)).max() < 0.01, name  # by chance, 1 in 1,500
        assert values[-1] <= expected.isf(1e-9), name


@pytest.mark.slow
def test_counts_are_the_same_in_a_batch():
    with across_copies():
        batched = drawn(seeds=[1, 0])
    assert batched.sel(seed=[0]).identical(drawn())


def test_a_rate_above_one_spike_in_each_step_is_refused():
    def too_fast():
        group = NeuronGroup(1, "v : 1")
        return Network(group, PoissonInput(group, "v", 3, 20_000 * Hz, 1))

    with pytest.raises(UserError, match="the rate times dt must be at most 1"):
        simulate(too_fast, 1 * ms)
