"""The controller as an agent: its scores on other tasks, its state, and a changed rule."""

from functools import partial

import numpy as np
import pytest
from brian2 import second

from rewardspikes.experiments import run
from rewardspikes.models.synaptic_bundles import equations
from rewardspikes.models.synaptic_bundles.agent import BundleAgent
from rewardspikes.models.synaptic_bundles.network import build
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters
from rewardspikes.simulation import simulate
from rewardspikes.training.record import final_state

SMALL = {"n_motor": 2, "epochs": 1, "episode": "0.4 s"}


@pytest.fixture
def train(tmp_path):
    return partial(run, "synaptic_bundles.train", out=tmp_path, progress=False, **SMALL)


def test_steps_that_only_reset_count_in_no_score(train):
    data = train(env="CartPole-v1").isel(seed=0)
    assert data["score"] == 1  # CartPole pays 1 for every step, so only the return tells
    assert 8 < data["mean_return"] < 40
    assert data["episode_return"].sum() == data["task_steps"][-1]
    assert data["terminated"].sum() == data["terminations"]


def test_a_loaded_and_frozen_agent_keeps_what_it_learnt(train):
    data, p = train().isel(seed=0), BundleParameters(**SMALL)
    assert data["task_steps"].values.tolist() == list(range(400, 10_001, 400))

    def frozen():
        network = build(p)
        BundleAgent(p).load(network, data)
        BundleAgent(p).freeze(network)
        return network

    again = simulate(frozen, 1 * second, precision="single", final=["plastic.theta", "plastic.w"])
    np.testing.assert_array_equal(again["plastic_theta"][0], final_state(data)["plastic.theta"])
    np.testing.assert_array_equal(again["plastic_w"][0], data["weights"].values.ravel())


def after_the_pause(**changes):
    """The first episode lasts one slow step, so nearly all that happens is the pause."""
    silent = {"peak_rate": "0 Hz", "reward_gain": 0}

    def prepared():
        network = build(BundleParameters(n_motor=2, episode="50 ms", **silent, **changes))
        network["plastic_draw"].active = False
        network["plastic"].set_states({"theta": 2, "g": 500, "elig": 1})
        return network

    names = "theta", "g", "elig"
    data = simulate(prepared, 0.051 * second, final=[f"plastic.{name}" for name in names])
    return {name: data[f"plastic_{name}"].values[0] for name in names}


@pytest.mark.slow
def test_the_pause_follows_a_changed_rule(monkeypatch):
    stock, noisy = after_the_pause(temperature=0), after_the_pause()
    assert stock["g"] == pytest.approx(500 * (1 - 0.001) ** 2 * np.exp(-0.1), rel=1e-9)
    changed = equations.SYNAPSE.replace("eta*g +", "sense*eta*g +")
    monkeypatch.setattr(equations, "SYNAPSE", changed + "sense = -1 : 1")
    slower = equations.ELIGIBILITY.replace("dt_fast/tau_e", "dt_fast/(2*tau_e)")
    monkeypatch.setattr(equations, "ELIGIBILITY", slower)
    ours = after_the_pause(temperature=0)
    assert stock["theta"].mean() - 2 == pytest.approx(
        1.5e-4 * 500 * 50 * (1 - np.exp(-0.102)), 0.01
    )
    assert ours["theta"] - 2 == pytest.approx(2 - stock["theta"], rel=0.01)
    assert ours["g"] == pytest.approx(stock["g"], rel=0.001)
    assert ours["elig"] == pytest.approx(np.sqrt(stock["elig"]), rel=1e-6)
    assert after_the_pause()["theta"].std() == pytest.approx(noisy["theta"].std(), rel=0.3)


@pytest.mark.slow
def test_the_pause_follows_a_rule_that_is_faster_than_its_steps(monkeypatch):
    """All of g goes into theta, in 0.2 s. The pause has steps of 0.5 s."""
    faster = equations.SYNAPSE.replace("-g/tau_g", "-g/(0.2*second)")
    monkeypatch.setattr(equations, "SYNAPSE", faster)
    ours = after_the_pause(temperature=0)
    assert ours["g"] == pytest.approx(0, abs=1e-6)
    assert ours["theta"] - 2 == pytest.approx(1.5e-4 * 500 * 0.2, rel=0.01)
