from dataclasses import dataclass
from functools import partial

import gymnasium
import numpy as np
import pytest
from brian2 import Clock, Network, SpikeMonitor, StateMonitor, ms
from gymnasium.spaces import Box, Discrete

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.coupling import coupled_task
from rewardspikes.models.stochastic_release.agent import ReleaseAgent
from rewardspikes.models.stochastic_release.experiments.control import (
    ControlParameters,
    ReleaseLearner,
)
from rewardspikes.models.stochastic_release.experiments.episodes import Trainer
from rewardspikes.models.stochastic_release.experiments.rstdp import StdpParameters
from rewardspikes.models.stochastic_release.network import Weights, build
from rewardspikes.simulation import UserError, simulate
from rewardspikes.simulation.toolchain import toolchain
from rewardspikes.training.progress import Progress

STEPS, RNG = 330, np.random.default_rng(0)
START = RNG.random((1, 256))


@dataclass
class Scripted(gymnasium.Env):
    """Shows known numbers for six steps, pays the step's number, and keeps what it was sent."""

    action_space: gymnasium.Space
    observation_space = Box(-100, 100, (2, 2), np.float64)
    received = []  # noqa: RUF012

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.steps = 0
        return shown(0), {}

    def step(self, action):
        self.steps += 1
        self.received.append(action)
        return shown(self.steps), float(self.steps), self.steps == 6, False, {}


def shown(step):
    return np.array([[1.0, -2.0], [np.sin(step), step / 3]])


def scripted(name, actions):
    gymnasium.register(f"release/{name}-v0", lambda: Scripted(actions))
    return f"release/{name}-v0"


TWO, THREE = scripted("Two", Discrete(2)), scripted("Three", Discrete(3, start=5))
RANGE = scripted("Range", Box(np.array([0.0, -4.0]), np.array([1.0, 4.0]), dtype=np.float64))


def some_weights(outputs=1):
    rng = np.random.default_rng(1)
    on, off = rng.integers(2, size=(2, 256, 4))
    return Weights(on - off, rng.random((256, 256)) < 0.5, rng.random((outputs, 256)) < 0.5)


def watched(p, form, weights):
    network = build(p, form, weights)
    network.add(SpikeMonitor(network["neurons"], name="spikes"))
    network.add(StateMonitor(network["outputs"], "y", True, when="end", name="out"))
    return network


def play(p, form, weights, backend="lanes", steps=STEPS, final=(), **initial):
    initial = {"neurons.v": START} | initial
    return simulate(
        partial(watched, p, form, weights),
        steps * 0.5 * ms,
        backend=backend,
        initial=initial,
        final=["tally.score", *final],
    ).isel(seed=0)


def by_hand(weights, steps):
    """The discrete map, with each observation of `Scripted` held for 33 steps."""
    v, current, y, sign = START[0].copy(), 0, 0, np.repeat([1, -1], 128)
    spikes, outputs = [], []
    for step in range(steps):
        drive = current + weights.input @ shown(step // 33).ravel()
        v = drive + np.exp(-0.05) * (v - drive)
        fired = v > 1
        v[fired] = 0
        current = np.exp(-0.1) * current + 0.25 * (weights.recurrent @ (sign * fired))
        kick = 5 / np.sqrt(128) * (1 - np.exp(-0.05)) / 0.5
        y = np.exp(-0.05) * y + kick * (weights.output @ (sign * fired))
        spikes.append(fired)
        outputs.append(y)
    return np.array(spikes), np.array(outputs)


@pytest.mark.parametrize("backend", ["lanes", "numpy"])
@pytest.mark.parametrize("form", ["plain", "packed"])
def test_both_forms_give_the_spikes_of_the_discrete_map(form, backend):
    found = play(ControlParameters(env=TWO), form, some_weights(), backend, steps=231)
    spikes, y = by_hand(some_weights(), 231)
    steps, cells = np.nonzero(spikes)
    assert {63, 127, 191, 255} & set(cells), "a word's sign bit must be among the spikes"
    np.testing.assert_array_equal(found["spikes_i"], cells)
    np.testing.assert_array_equal(np.rint(found["spikes_t"] / 5e-4), steps)
    np.testing.assert_allclose(found["out_y"], y.T, atol=1e-10)
    assert found["tally_score"] == 21


@pytest.mark.parametrize(
    ("env", "outputs", "action"),
    [
        (TWO, 1, lambda y: y[0] > 0),
        (THREE, 3, lambda y: 5 + y.argmax()),
        (RANGE, 2, lambda y: [0.5, 0] + np.clip(y, -1, 1) * [0.5, 4]),
    ],
)
def test_the_outputs_after_33_steps_are_the_action(env, outputs, action):
    Scripted.received.clear()
    found = play(ControlParameters(env=env), "packed", some_weights(outputs), "numpy")
    expected = [action(y) for y in by_hand(some_weights(outputs), 198)[1][32::33]]
    np.testing.assert_allclose(np.array(Scripted.received[:6], float), expected, atol=1e-9)
    assert found["tally_score"] == 21, "the next episode must not count"


def test_without_release_nothing_spikes_and_ties_go_to_the_first_action():
    Scripted.received.clear()
    found = play(ControlParameters(env=THREE, max_steps=2), "packed", None, "numpy", steps=132)
    assert not found["spikes_count"].any()
    assert set(Scripted.received) == {5}
    assert found["tally_score"] == 3


def test_stdp_eligibility_sums_over_all_pairs_of_spikes():
    found = play(
        StdpParameters(env=TWO), "stdp", some_weights(), steps=165, final=["recurrent.elig"]
    )
    spikes = by_hand(some_weights(), 165)[0].astype(float)
    lag = np.arange(165) - np.arange(165)[:, None]  # post minus pre
    expected = spikes.T @ (np.sign(lag) * np.exp(-abs(lag) * 0.5 / 20)) @ spikes
    np.testing.assert_allclose(
        found["recurrent_elig"].values.reshape(256, 256), expected, atol=1e-9
    )


def test_observations_are_pooled_over_all_training_episodes():
    trial = Trial(ControlParameters(env=TWO, samples=3, iterations=2, evaluations=1), 0)
    progress = Progress(trial)
    learner = ReleaseLearner(trial.parameters, progress, "lanes")
    result = Trainer(
        trial, Simulator("lanes", "double", lambda done: None), progress, learner
    ).train()
    seen = np.array([shown(step).ravel() for step in range(6)])
    assert (result["steps"], result["score"]) == (36, 21)
    np.testing.assert_allclose(progress.state["observed_mean"], seen.mean(axis=0))
    np.testing.assert_allclose(progress.state["observed_variance"], seen.var(axis=0), atol=1e-12)


def test_the_reservoir_is_shared_by_all_masks_and_never_changes():
    trial, rng = Trial(ControlParameters(reservoir=True, samples=4), 0), np.random.default_rng(0)
    learner = ReleaseLearner(trial.parameters, Progress(trial), "lanes")
    drawn = list(learner.propose(rng).members(range(4)))
    learner.learn({"tally_score": np.arange(4)[:, None]}, None)
    assert drawn[0].recurrent.mean() == pytest.approx(0.5, abs=0.01)
    for weights in (*drawn[1:], learner.best()):
        np.testing.assert_array_equal(weights.recurrent, drawn[0].recurrent)
        assert (weights.output != drawn[0].output).any()


def test_a_task_that_does_not_fit_is_refused():
    with pytest.raises(UserError, match="needs a Box observation"):
        ControlParameters(env="FrozenLake-v1")


@pytest.mark.slow
def test_spikes_arrive_when_the_compiler_inlines_nothing(monkeypatch):
    """Unless told that null may be read, GCC 12 drops the call that delivers them."""
    flags = [*toolchain().target_flags, "-fno-inline", "-fno-inline-functions-called-once"]
    monkeypatch.setenv("REWARDSPIKES_CXXFLAGS", " ".join(flags))
    found = play(ControlParameters(env=TWO), "packed", some_weights(), steps=231)
    np.testing.assert_array_equal(found["spikes_i"], np.nonzero(by_hand(some_weights(), 231)[0])[1])


@pytest.mark.parametrize("form", ["packed", "plain"])
def test_a_loaded_and_frozen_agent_has_what_the_run_learnt(train, form):
    # Every episode earns the same here, so ranks would teach nothing.
    stored = train("control", env=TWO, samples=3, iterations=2, evaluations=1, transform="raw")
    stored = stored.drop_vars("final_state")  # which runs of version 0.1.0 lack
    weights = Weights(*(stored[f"{name}_weights"].values for name in Weights._fields))
    p = ControlParameters(env=TWO)

    def loaded():
        network, agent = watched(p, form, None), ReleaseAgent(p, form)
        agent.load(network, stored)
        agent.freeze(network)
        return network

    options = {"backend": "numpy", "initial": {"neurons.v": START}, "final": ["inputs.squares"]}
    found = simulate(loaded, STEPS * 0.5 * ms, **options).isel(seed=0)
    scaling = {
        "inputs.mean": stored["observed_mean"].values[None],
        "inputs.spread": np.sqrt(stored["observed_variance"].values[None] + 1e-8),
    }
    expected = play(p, form, weights, "numpy", STEPS, ["inputs.squares"], **scaling)
    assert expected["out_y"].any()
    np.testing.assert_array_equal(found["out_y"], expected["out_y"])
    assert expected["inputs_squares"].any()
    assert not found["inputs_squares"].any()


@pytest.mark.parametrize(("max_steps", "terminated"), [(6, 1), (4, 0)])
def test_the_learning_record_counts_every_sampled_episode(train, max_steps, terminated):
    found = train("control", env=TWO, samples=3, iterations=2, evaluations=1, max_steps=max_steps)
    assert list(found["episode_return"]) == [sum(range(max_steps + 1))] * 6
    assert list(found["task_steps"]) == list(max_steps * np.arange(1, 7))
    assert list(found["terminated"]) == [terminated] * 6


def test_the_camera_follows_a_mujoco_body(mujoco):
    task = coupled_task("HalfCheetah-v5", Clock(10 * ms))
    network = Network(task.objects)
    network["coupling"].allow_pictures()
    with gymnasium.make("HalfCheetah-v5", **network["coupling"]._options) as env:
        body = env.unwrapped
        assert body.mujoco_renderer.camera_id == body.model.camera("track").id
