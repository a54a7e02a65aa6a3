"""The maze, its twin, and the network in closed loop with each."""

from functools import partial

import gymnasium
import numpy as np
import pytest
import xarray as xr
from brian2 import Clock, Network, StateMonitor, TimedArray, ms
from gymnasium.utils.env_checker import check_env

from rewardspikes.environments.coupling import coupled_task
from rewardspikes.environments.tasks.t_maze import ENV_ID, POSITIONS, goal_of, t_maze_twin
from rewardspikes.experiments import run
from rewardspikes.models.predictive_rule.experiments.t_maze import replays
from rewardspikes.simulation import simulate


def walk(env, actions, **reset):
    nodes = [env.reset(**reset)[0]]
    steps = [env.step(action) for action in actions]
    return nodes + [step[0] for step in steps], [step[1:4] for step in steps]


@pytest.mark.filterwarnings("error")
def test_the_maze_passes_the_checker():
    check_env(gymnasium.make(ENV_ID, render_mode="rgb_array").unwrapped)


@pytest.mark.parametrize(("seed", "turn", "reward"), [(0, 0, 1), (0, 1, 0), (7, 0, 0), (7, 1, 1)])
def test_only_the_action_at_the_junction_counts(seed, turn, reward):
    actions = [1 - turn] * 4 + [turn] + [1 - turn] * 3
    nodes, outcomes = walk(gymnasium.make(ENV_ID), actions, seed=seed)
    assert nodes == [0, 1, 2, 3, 4, *([9, 10, 11, 12] if turn else [5, 6, 7, 8])]
    assert outcomes == [(0, False, False)] * 7 + [(reward, True, False)]
    assert (np.abs(np.diff(np.array(POSITIONS)[nodes], axis=0)).sum(1) == 1).all()


def test_the_goal_stays_until_a_seed_or_an_option_moves_it():
    env = gymnasium.make(ENV_ID)
    resets = [{"seed": 1}, {}, {"options": {"goal": 8}}, {}, {"seed": 3}]
    assert [env.reset(**reset)[1]["goal"] for reset in resets] == [12, 12, 8, 8, 12]


def test_misuse_of_the_maze_is_refused():
    env = gymnasium.make(ENV_ID).unwrapped
    with pytest.raises(ValueError, match="8 or 12"):
        env.reset(options={"goal": 3})
    with pytest.raises(ValueError, match=r"0 \(left\) or 1"):
        walk(env, [2])
    with pytest.raises(gymnasium.error.ResetNeeded):
        walk(env, [0] * 9)
    with pytest.raises(ValueError, match="finite"):
        gymnasium.make(ENV_ID, goal_reward=float("nan"))


def test_rendering_shows_the_agent_and_the_goal():
    text = gymnasium.make(ENV_ID, render_mode="ansi")
    walk(text, [0], seed=1)
    assert text.render() == "........G\n    .\n    .\n    @\n    .\n"
    picture, frames = gymnasium.make(ENV_ID, render_mode="rgb_array"), set()
    for seed, steps in ((0, 0), (0, 1), (1, 0)):
        walk(picture, [0] * steps, seed=seed)
        frames.add(picture.render().tobytes())
    assert len(frames) == 3


def driven(make_task):
    task = make_task(Clock(1 * ms, name="clock"))
    turns = np.random.default_rng(0).choice([-1, 0, 0.5, 1, 3], 90)
    task.action.namespace["turns"] = TimedArray(turns, dt=1 * ms, name="turns")
    task.action.run_regularly("value = turns(t)", name="drive")
    status = ["reward", "terminated", "restarted"]
    return Network(
        task.objects,
        StateMonitor(task.observation, "value", 0, name="node"),
        StateMonitor(task.status, status, 0, name="status"),
    )


@pytest.mark.parametrize("seed", [0, 1])
def test_the_twin_equals_the_maze_step_by_step(seed):
    rewards = {"goal_reward": 2.0, "other_reward": -0.5}
    tasks = partial(t_maze_twin, goal=goal_of(seed)), partial(coupled_task, ENV_ID)
    twin, real = (
        simulate(partial(driven, partial(task, **rewards)), 90 * ms, seeds=[seed], backend="numpy")
        for task in tasks
    )
    xr.testing.assert_equal(twin, real)
    assert set(real["status_reward"].values.ravel()) == {0, 2, -0.5}


@pytest.mark.parametrize(("backend", "epochs"), [("lanes", 100), ("numpy", 2)])
def test_the_closed_loop_is_the_same_with_gymnasium_and_with_the_twin(tmp_path, backend, epochs):
    options = {"seeds": [3, 4], "epochs": epochs, "backend": backend, "out": tmp_path, "workers": 1}
    twin, real = (run("predictive_rule.t_maze", env=env, **options) for env in ("", ENV_ID))
    xr.testing.assert_equal(twin, real)
    assert (real["w_forward"] > 0.02).any()


def test_a_replay_is_the_whole_route_in_strict_order_and_in_time():
    route, good = range(9), [*range(1, 10), -1, -1, -1, -1, 4]
    rows = np.tile(good, (6, 1))
    rows[1, 3], rows[2, 0], rows[3, 9], rows[4, 8], rows[5, :9] = 3, -1, 20, 50, good[8::-1]
    assert list(replays(rows, route, 50)) == [True] + [False] * 5
    assert list(replays(rows, route[::-1], 50)) == [False] * 5 + [True]
