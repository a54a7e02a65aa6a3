"""What a learner is shown of a task, and what the task gets of its actions."""

import numpy as np
import pytest
from brian2 import Clock, Network, StateMonitor, ms

from rewardspikes.environments.adapters import AdaptedTask
from rewardspikes.environments.survey import survey_of
from rewardspikes.environments.task import STATUS
from rewardspikes.simulation import simulate


def traces(env_id, action, ticks, **options):
    def build():
        task = AdaptedTask(env_id, 1 * ms, **options).make(Clock(1 * ms))
        task.action.run_regularly(f"value = {action}", name="script")
        network = Network(task.objects, StateMonitor(task.observation, "value", True, name="seen"))
        flags = list(STATUS)
        network.add(StateMonitor(task.feedback, flags, 0, name="shown"))
        network.add(StateMonitor(task.status, flags, 0, name="true"))
        network.add(StateMonitor(network["observation"], "value", True, name="raw"))
        return network

    run = simulate(build, ticks * ms, backend="numpy", progress=False).isel(seed=0)
    return {name: values.values.squeeze() for name, values in run.items()}


def test_an_unbounded_observation_and_a_negative_reward_are_scaled():
    run = traces("new_tasks:Thermostat-v0", 1, 110)
    assert run["seen_value"] == pytest.approx((run["raw_value"] - 20) / 8)
    stepped = run["true_stepped"] > 0
    assert np.flatnonzero(~stepped).tolist() == [0, 101]  # it has no time limit of its own
    assert run["shown_reward"][stepped] == pytest.approx(run["true_reward"][stepped] + 1)
    assert run["shown_reward"][101] == pytest.approx(run["shown_reward"][1:101].mean())


def test_a_discrete_observation_becomes_one_hot():
    run = traces("new_tasks:Rotate-v0", 0, 30, one_hot=True)
    assert run["seen_value"].T.tolist() == np.eye(3)[run["raw_value"].astype(int)].tolist()
    assert (run["true_reward"].max(), run["shown_reward"].max()) == (5, 1)


def test_levels_and_scaled_actions_span_a_box():
    run = traces("new_tasks:Echo-v0", "t_in_timesteps", 10, levelled=True)
    assert run["raw_value"].T[1:].tolist() == [[x, y] for y in (-4, 0, 4) for x in (0, 5, 10)]
    run = traces("new_tasks:Echo-v0", "0.5 - 3*i", 2)
    assert run["raw_value"].T[1].tolist() == [7.5, -4]
    assert run["seen_value"].T[1].tolist() == [0.5, -1]


def test_a_fall_costs_reward_but_not_under_the_control():
    assert survey_of("CartPole-v1").survival
    run = traces("CartPole-v1", 1, 100)
    assert run["true_terminated"].sum() > 5
    assert np.array_equal(run["shown_reward"][1:] == 0, run["true_terminated"][1:] == 1)
    control = traces("CartPole-v1", 1, 100, shuffled=True)
    assert control["true_terminated"].sum() > 5 and not control["shown_terminated"].any()
    assert not control["shown_reward"].any()


def test_nothing_that_the_control_is_told_depends_on_its_actions():
    escapes, stays = (traces("new_tasks:Escape-v0", act, 90, shuffled=True) for act in (1, 0))
    assert escapes["true_terminated"].sum() > 20 and not stays["true_terminated"].any()
    for name in STATUS:
        assert np.array_equal(escapes[f"shown_{name}"], stays[f"shown_{name}"])
    assert np.array_equal(escapes["shown_truncated"], stays["true_truncated"])


def test_an_end_that_random_play_never_finds_takes_away_the_shift_of_the_reward():
    run = traces("new_tasks:FarEscape-v0", 1, 70)
    assert run["shown_reward"][[1, 30, 32]].tolist() == [1, -0.2, -0.2]
