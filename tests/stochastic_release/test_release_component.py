"""Stochastic release between a user's own groups."""

import numpy as np
import pytest
from brian2 import Clock, Network, NeuronGroup, StateMonitor, Synapses, ms

from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.synapses import release_synapses
from rewardspikes.simulation import UserError, simulate

TRIAL = 2 * ms


def groups():
    clock = Clock(1 * ms)
    inputs = NeuronGroup(4, "", threshold="True", reset="", clock=clock, name="inputs")
    return inputs, NeuronGroup(2, "v : 1", clock=clock, name="cells")


def network(pay, **parameters):
    inputs, cells = groups()
    cells.run_regularly("v = 0")
    rule = release_synapses(inputs, cells, "v_post += theta", TRIAL, **parameters)
    judge = Synapses(cells, rule.critic, clock=cells.clock)
    judge.connect(i=[0, 1], j=0)
    judge.run_regularly(f"R_post += {pay}", when="end")
    synapses = StateMonitor(rule.synapses, ["theta", "rho"], np.arange(8), dt=TRIAL, name="seen")
    return Network(inputs, cells, rule.objects, judge, synapses)


@pytest.mark.parametrize("backend", ["lanes", "numpy", pytest.param("cpp", marks=pytest.mark.slow)])
def test_it_is_the_python_rule_on_the_masks_that_it_drew(backend):
    settings = {"samples": 5, "learning_rate": 0.1, "decay": 0.01, "epsilon": 0.2}
    data = simulate(lambda: network("v_pre*(1 - 2*i)", **settings), 41 * TRIAL, backend=backend)
    thetas, rho, previous = data["seen_theta"].values[0].T, np.full(8, 0.5), None
    for iteration in range(8):
        masks = thetas[5 * iteration : 5 * iteration + 5]
        rewards = 2 * masks @ np.tile([1, -1], 4)
        weights = eq.less_history(rewards, rewards.mean() if previous is None else previous)
        rho = eq.rsrp_update(rho, 0.1 * weights @ (masks - rho) / 5, 0.01, 0.2)
        previous = rewards.mean()
        np.testing.assert_allclose(data["seen_rho"][0, :, 5 * iteration + 5], rho, atol=1e-12)
    assert np.isin(rho, (0.2, 0.8)).any()  # so the bounds have been tested too


def test_it_learns_which_synapses_pay_and_nothing_from_noise():
    def lead(pay):
        data = simulate(lambda: network(pay, learning_rate=0.05), 1000 * TRIAL, seeds=range(8))
        rho = data["seen_rho"].values[..., -1].reshape(8, 4, 2).mean(axis=1)
        return rho[:, 0] - rho[:, 1]

    assert lead("v_pre*(1 - 2*i)").min() > 0.9
    assert abs(lead("randn()").mean()) < 0.15


@pytest.mark.parametrize(
    ("on_pre", "trial", "options", "message"),
    [
        ("v_post += 1", TRIAL, {}, "must use the mask"),
        ("v_post += theta", 2, {}, "trial is a time"),
        ("v_post += theta", TRIAL, {"transform": "rank"}, "Use `Rule`"),
        ("v_post += theta", TRIAL, {"sample": 4}, "Did you mean 'samples'"),
    ],
)
def test_mistakes(on_pre, trial, options, message):
    with pytest.raises(UserError, match=message):
        release_synapses(*groups(), on_pre, trial, **options)
