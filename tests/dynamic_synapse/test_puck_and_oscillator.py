"""The two tasks: Gymnasium's checks, their rules, and their twins step by step."""

from functools import partial

import gymnasium
import numpy as np
import pytest
from brian2 import Clock, Network, StateMonitor, TimedArray, second
from gymnasium.utils.env_checker import check_env

from rewardspikes.analyses.dynamics import poincare_section
from rewardspikes.environments.tasks import oscillator, puck_world
from rewardspikes.environments.tasks.oscillator import oscillator_twin
from rewardspikes.environments.tasks.puck_world import puck_world_twin
from rewardspikes.simulation import simulate


def twin_trace(make_twin, actions, extra, backend):
    """What the twin shows at the start of each tick, when fed one row of `actions` in each."""

    def build():
        task = make_twin(Clock(1 * second))
        task.action.namespace["script"] = TimedArray(actions, dt=1 * second)
        task.action.run_regularly("value = script(t, i)")
        seen = StateMonitor(task.observation, "value", True, name="seen")
        return Network(
            task.objects, seen, StateMonitor(task.status, ["reward", extra], 0, name="m")
        )

    result = simulate(build, len(actions) * second, backend=backend, progress=False).isel(seed=0)
    return result.seen_value.values.T, result.m_reward.values[0], result[f"m_{extra}"].values[0]


@pytest.mark.filterwarnings("ignore:.*(infinity|normalized)")
@pytest.mark.parametrize("env_id", [puck_world.ENV_ID, oscillator.ENV_ID])
def test_passes_check_env_and_renders_its_state(env_id):
    env = gymnasium.make(env_id, render_mode="rgb_array")
    check_env(env.unwrapped)
    env.reset(seed=0)
    env.action_space.seed(0)
    first = env.render()
    for _ in range(3000):
        assert env.step(env.action_space.sample())[0] in env.observation_space
    assert first.dtype == np.uint8 and first.shape[2] == 3
    assert (env.render() != first).any()


def test_puck_world_rules():
    env = puck_world.PuckWorldEnv()
    env.reset(seed=0)
    env.goal = [34.5, 44.5 + 12.8 / 30]
    observation, reward, *_ = env.step(1)
    np.testing.assert_allclose(observation[:4], [4.5, 4.5 + 12.8 / 30, 0, 12.8 * 0.975])
    assert reward == pytest.approx(-50 / 64)
    assert np.hypot(*(observation[6:] - 64)) == pytest.approx(3.2 / 30)

    env.player, env.velocity, env.goal, env.chaser = [0.1, 20], [0, 0], [0, 20], [6, 28]
    observation, reward, _, _, info = env.step(3)
    assert observation[:4].tolist() == [0, 20, 0, 0]
    assert (reward, info["punished"]) == (pytest.approx(-2 * 7 / 17), 1)
    with pytest.raises(ValueError, match="from 0 to 4"):
        env.step(-1)


@pytest.mark.parametrize("scales", [{}, {"goal_scale": 1, "punishment_scale": 1}], ids=str)
@pytest.mark.parametrize("backend", ["lanes", "numpy"])
def test_puck_world_twin_step_by_step(scales, backend):
    actions = np.repeat(np.random.default_rng(0).integers(5, size=(400, 1)), 4, axis=0)
    seen, rewards, punished = twin_trace(
        partial(puck_world_twin, **scales), actions, "punished", backend
    )
    goals = seen[:, 4:6]
    assert (np.flatnonzero(np.diff(goals[:, 0])) + 1).tolist() == [500, 1000, 1500]
    assert goals.min() >= 9 and goals.max() <= 56.5
    assert seen[:, :2].min() == 0 and seen[:, :2].max() == 58 and 0 < punished.mean() < 1
    env = puck_world.PuckWorldEnv(**scales)
    env.reset(seed=0)
    for frame, (action,) in enumerate(actions[:-1], start=1):
        env.goal = goals[frame - 1].tolist()  # the two draw different random numbers
        observation, reward, _, _, info = env.step(action)
        assert (observation[4:6] != goals[frame - 1]).all() == (frame % 500 == 0)
        observation[4:6] = goals[frame]
        np.testing.assert_allclose([*observation, reward], [*seen[frame], rewards[frame]], 0, 1e-9)
        assert info["punished"] == punished[frame]


@pytest.mark.parametrize("options", [{}, {"interpolate": False, "target_period": 1.0}], ids=str)
@pytest.mark.parametrize("backend", ["lanes", "numpy"])
def test_oscillator_twin_step_by_step(options, backend):
    actions = np.repeat(np.random.default_rng(0).uniform(-0.1, 0.8, (30, 2)), 100, axis=0)
    actions[1500:1510] = 2
    seen, rewards, errors = twin_trace(
        partial(oscillator_twin, **options), actions, "error", backend
    )
    assert rewards.min() < 0 < rewards.max()
    env = oscillator.OscillatorEnv(**options)
    np.testing.assert_array_equal(env.reset()[0], seen[0])
    for step, action in enumerate(actions[:-1], start=1):
        observation, reward, _, _, info = env.step(action)
        expected = [*seen[step], rewards[step], errors[step]]
        np.testing.assert_allclose([*observation, reward, info["error"]], expected, 0, 1e-9)


@pytest.mark.parametrize(("strength", "period"), [(0.5, 1.109), (0.2446, 1.998)])
def test_oscillator_period_error_and_reward(strength, period):
    env = oscillator.OscillatorEnv()
    steps = [env.step(np.full(2, strength)) for _ in range(6000)]
    x = np.array([step[0][0] for step in steps])
    halves = np.diff(poincare_section(np.arange(6000) / 100, x, x).times)
    assert halves[-2:].sum() == pytest.approx(period, abs=1e-3)
    assert steps[-1][4]["error"] == pytest.approx(halves[-1] - 1, abs=1e-12)
    assert steps[-1][1] == pytest.approx(abs(halves[-2] - 1) - abs(halves[-1] - 1), abs=1e-12)
