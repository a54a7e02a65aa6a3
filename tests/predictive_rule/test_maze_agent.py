"""The maze's agent: its control, its state, other mazes, and a changed rule."""

from functools import partial

import gymnasium
import numpy as np
import pytest
from brian2 import Clock, ms
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Discrete

from rewardspikes.environments.catalogue import make_task
from rewardspikes.environments.tasks.t_maze import ENV_ID, TMazeEnv
from rewardspikes.experiments import run
from rewardspikes.models.predictive_rule import equations, network
from rewardspikes.models.predictive_rule.agent import MazeAgent
from rewardspikes.models.predictive_rule.experiments import (
    selection,
    sequence,
    stdp_window,
    two_inputs,
)
from rewardspikes.models.predictive_rule.maze import Maze
from rewardspikes.models.predictive_rule.parameters import MazeParameters
from rewardspikes.simulation import UserError, simulate
from rewardspikes.training.online import closed_loop
from rewardspikes.training.record import final_state

W = "layer_synapses.w"
# Its nodes are numbered out of walking order, and its first end is on the right.
FORK = Maze(((1, 1), (0, 1), (-1, 1), (0, 0)), stem=(3, 1), left_arm=(2,), right_arm=(0,))


class Fork(gymnasium.Env):
    observation_space, action_space = Discrete(4), Discrete(2)

    def reset(self, *, seed=None, options=None):
        self.node = 3
        return self.node, {}

    def step(self, action):
        self.node = 1 if self.node == 3 else (2, 0)[action]
        return self.node, float(self.node == 0), self.node != 1, False, {}


@pytest.fixture
def register(monkeypatch):
    def named(name, make, **options):
        monkeypatch.setitem(gymnasium.registry, name, EnvSpec(name, make, **options))
        return name

    return named


@pytest.fixture(scope="module")
def train(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    return partial(run, "predictive_rule.t_maze", out=out, workers=1, progress=False)


def test_a_shuffled_reward_teaches_no_route(train):
    data = train(seeds=range(5000, 5030), shuffled=True)
    assert 0.4 < data["goal_choices"].mean() < 0.6
    assert data["forward_replay"].sum() <= 3
    assert data["w_forward"].mean() > 0.022  # it was rewarded, but at random


def test_the_record_holds_each_episode_and_no_probe(train):
    data = train(seeds=[1]).isel(seed=0)
    np.testing.assert_array_equal(data["episode_return"], data["goal_choices_by_epoch"])
    assert data["task_steps"].values.tolist() == list(range(8, 801, 8))


@pytest.mark.parametrize("missing", [[], ["final_state"]], ids=["now", "as 0.1.0 stored it"])
def test_a_loaded_and_frozen_agent_keeps_what_it_learnt(train, missing):
    data, p = train(seeds=[0]).isel(seed=0), MazeParameters(epochs=5)

    def frozen():
        built, agent = network.build(p), MazeAgent(p, p.maze)
        agent.load(built, data.drop_vars(missing))
        agent.freeze(built)
        return built

    again = simulate(frozen, 20 * p.trial, final=[W])
    np.testing.assert_array_equal(again["layer_synapses_w"][0], final_state(data)[W])
    assert again["recorded_episode_return"].values.ravel().tolist() == [1] * 5


def test_the_goal_of_a_users_maze_is_the_end_that_pays(train, register):
    swapped = register("Swapped-v0", partial(TMazeEnv, goal_reward=0, other_reward=1))
    data = train(env=swapped, seeds=[0, 1])
    assert data["goal"].values.tolist() == [12, 8]
    assert (data["goal_choices"] > 0.9).all() and (data["mean_return"] == 1).all()
    with pytest.raises(UserError, match="shuffled=true"):
        train(env=swapped, rewarded=False)


def test_a_task_that_falls_out_of_step_fails_the_run(train, register):
    data = train(env=register("Short-v0", TMazeEnv, max_episode_steps=5))
    assert "every episode takes 8 steps" in data["failure"].item()


def test_it_learns_a_maze_of_another_shape(register):
    name, agent = register("Fork-v0", Fork), MazeAgent(MazeParameters(epochs=200), FORK)
    data = simulate(
        lambda: closed_loop(agent, make_task(name, agent.task_clock())),
        800 * agent.p.trial,
        seeds=range(4),
    )
    returns = data["recorded_episode_return"].values
    assert returns[:, :10].mean() < 0.75 and returns[:, -20:].mean() > 0.9


def test_what_does_not_fit_is_refused():
    p = MazeParameters()
    with pytest.raises(UserError, match="maze of 4 nodes"):
        closed_loop(MazeAgent(p, FORK), make_task(ENV_ID, Clock(10 * ms)))
    with pytest.raises(UserError, match="task_clock"):
        closed_loop(MazeAgent(p, p.maze), make_task(ENV_ID, Clock(10 * ms)))
    with pytest.raises(UserError, match="two arms of equal length"):
        Maze(FORK.positions, (3,), (1, 2), (0,))


@pytest.mark.parametrize("module", [two_inputs, sequence, stdp_window, selection, network])
def test_every_experiment_uses_the_one_g(monkeypatch, module):
    named = [value for name, value in vars(equations).items() if name.isupper()]
    texts = [text for one in named for text in (one.values() if isinstance(one, dict) else [one])]
    (line,) = (line for text in texts for line in text.splitlines() if line.startswith("g ="))
    monkeypatch.setattr(equations, "SYNAPSE", equations.SYNAPSE.replace(line, "g = 7*eps : 1"))
    assert module.build()["layer_synapses"].equations["g"].expr.code == "7*eps"
