"""The twin against Gymnasium's CartPole, step by step."""

from functools import partial

import gymnasium
import numpy as np
import pytest
from brian2 import Clock, Network, NeuronGroup, StateMonitor, linked_var, ms
from gymnasium.envs.classic_control import CartPoleEnv
from scipy import stats

from rewardspikes.environments.coupling import coupled_task
from rewardspikes.environments.tasks.cart_pole import cart_pole_twin
from rewardspikes.simulation import UserError, simulate

TICK = 16.5 * ms
FLAGS = ("reward", "terminated", "truncated", "restarted")
POLICIES = {
    "random": "int(rand() < 0.5)",
    "balancing": "int(theta + 0.3*theta_dot > 0.002)",
    "drifting": "int(theta + 0.3*theta_dot > 0.08)",
}


class StartsAtRest(CartPoleEnv):
    def reset(self, *, seed=None, options=None):
        return super().reset(seed=seed, options={"low": 0, "high": 0})


gymnasium.register("CartPoleAtRest-v0", StartsAtRest)


def loop(make_task, policy):
    """A policy that acts on a faster clock than the task's."""
    task = make_task(Clock(TICK, name="task_clock"))
    model = "theta : 1 (linked)\ntheta_dot : 1 (linked)\npush : 1 (linked)"
    actor = NeuronGroup(1, model, dt=TICK / 3, name="actor")
    actor.theta = linked_var(task.observation, "value", index=np.array([2]))
    actor.theta_dot = linked_var(task.observation, "value", index=np.array([3]))
    actor.push = linked_var(task.action, "value")
    actor.run_regularly(f"push = {POLICIES[policy]}", name="act")
    early = {"when": "before_start", "order": 1}
    return Network(
        *task.objects,
        actor,
        StateMonitor(task.observation, "value", True, name="seen", **early),
        StateMonitor(task.action, "value", True, name="last", **early),
        StateMonitor(task.status, FLAGS, True, name="status", **early),
    )


def play(policy, ticks, make_task=cart_pole_twin, **options):
    return simulate(partial(loop, make_task, policy), ticks * TICK, **options)


@pytest.mark.parametrize(
    ("policy", "backend", "ending"),
    [
        ("random", "lanes", "angle"),
        ("random", "numpy", "angle"),
        ("balancing", "lanes", "time"),
        ("drifting", "lanes", "position"),
    ],
)
def test_each_step_is_gymnasiums(policy, backend, ending):
    run = play(policy, 600, backend=backend).isel(seed=0)
    seen, actions = run["seen_value"].values.T, run["last_value"].values[0]
    flags = np.array([run[f"status_{name}"].values[0] for name in FLAGS]).T
    env, over, endings = gymnasium.make("CartPole-v1"), True, set()
    for tick, state in enumerate(seen):
        if over:
            env.reset()
            assert list(flags[tick]) == [0, 0, 0, tick > 0]
            over = False
        else:
            # An upright pole amplifies rounding, so each step starts from the twin's state.
            env.unwrapped.state = seen[tick - 1]
            _, reward, terminated, truncated, _ = env.step(int(actions[tick]))
            np.testing.assert_allclose(state, env.unwrapped.state, rtol=0, atol=1e-14)
            assert list(flags[tick]) == [reward, terminated, truncated, 0]
            if over := terminated or truncated:
                endings.add("time" if truncated else "position" if abs(state[0]) > 2.4 else "angle")
    assert ending in endings


@pytest.mark.parametrize(("policy", "flag"), [("random", "terminated"), ("balancing", "truncated")])
def test_the_twin_and_the_coupling_agree_tick_for_tick(policy, flag):
    twin, coupled = (
        play(policy, 200, partial(make_task, max_episode_steps=30), seeds=[0, 1])
        for make_task in (
            partial(cart_pole_twin, start_spread=0),
            partial(coupled_task, "CartPoleAtRest-v0"),
        )
    )
    assert twin[f"status_{flag}"].sum() > 5
    for name in twin.data_vars:
        np.testing.assert_allclose(twin[name], coupled[name], rtol=1e-7, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("spread", [0.05, (0.1, 0.2, 0.01, 0.3)])
def test_starts_are_uniform_and_independent(spread, precision):
    make_task = partial(cart_pole_twin, start_spread=spread, max_episode_steps=1)
    seen = play("random", 1000, make_task, seeds=range(8), precision=precision)["seen_value"].values
    starts = seen[:, :, ::2] / np.resize(spread, (4, 1))
    assert np.abs(starts).max() <= 1
    assert all(
        stats.kstest(row, stats.uniform(-1, 2).cdf).pvalue > 1e-3 for row in np.hstack(starts)
    )
    assert np.abs(np.corrcoef(np.vstack(starts)) - np.eye(32)).max() < 0.25


@pytest.mark.parametrize(
    "options",
    [
        {"start_spread": -1},
        {"start_spread": (1, 2)},
        {"start_spread": np.nan},
        {"max_episode_steps": 0},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(UserError, match=next(iter(options))):
        cart_pole_twin(Clock(TICK), **options)
