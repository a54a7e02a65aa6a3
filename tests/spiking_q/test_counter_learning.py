"""Whole runs, on CartPole and on other tasks."""

from functools import partial

import gymnasium
import numpy as np
import pytest
from brian2 import StateMonitor
from counter_reference import greedy_scores
from gymnasium.envs.toy_text import FrozenLakeEnv
from gymnasium.utils.env_checker import check_env

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.tasks import upright_cart_pole
from rewardspikes.models.spiking_q.experiments.train import TRAIN
from rewardspikes.models.spiking_q.network import build
from rewardspikes.models.spiking_q.parameters import QParameters
from rewardspikes.models.spiking_q.timing import STEP
from rewardspikes.simulation import UserError, simulate

gymnasium.register("DryLake-v0", partial(FrozenLakeEnv, is_slippery=False), max_episode_steps=30)

BOTH = ("printed", "working")
_AS_TABULAR, _AS_3_BITS = "8 189 8 10 12 16 24 16 8 11 16 31 200", "8 189 8 199 200 200"
# From a separate prototype in C, without exploration.
GOLDEN = [
    ({"learner": "tabular"}, "8 9 8 12 82 192 36 8", _AS_TABULAR),
    ({"bits": 2}, "23 29 53 13 16 35 8 9", _AS_TABULAR),
    ({"bits": 3}, "17 12 15 45 42 25 43 12", _AS_3_BITS),
    ({"bits": 4}, "19 14 8 9 9 18 16 24", _AS_3_BITS),
    ({"bits": 5}, "15 21 78 18 16 37 11 15", "8 25 189 8 181 59 75 12"),
]


def train(readings=("working",), seeds=(0,), backend="lanes", **changes):
    trials = [Trial(TRAIN.settle(r, "quick", changes), seed) for r in readings for seed in seeds]
    return TRAIN.simulate(trials, Simulator(backend, "double", lambda done: None))


def scores(results):
    return np.array([data["score_by_episode"].values for data in results])


@pytest.mark.parametrize(("learner", "printed", "working"), GOLDEN)
def test_golden_scores(learner, printed, working):
    found = scores(train(BOTH, epsilon=0, episodes=13, **learner))
    for row, text in zip(found, (printed, working), strict=True):
        expected = list(map(int, text.split()))
        assert list(row[: len(expected)]) == expected


def test_scores_and_counters_equal_the_circuit_written_out():
    for reading, data in zip(BOTH, train(BOTH, epsilon=0, episodes=5), strict=True):
        expected, Q = greedy_scores(3, reading == "working", 5)
        assert list(data["score_by_episode"]) == expected
        np.testing.assert_array_equal(data["Q"], Q)


@pytest.mark.parametrize("learner", ["spiking", "tabular"])
def test_gymnasium_gives_the_twins_episodes(learner):
    twin, coupled = (
        train(BOTH, [7], learner=learner, episodes=20, env=env)
        for env in ("", "rewardspikes/UprightCartPole-v0")
    )
    assert scores(twin).max() == 200
    for ours, theirs in zip(twin, coupled, strict=True):
        assert ours.equals(theirs)


@pytest.mark.parametrize("learner", ["spiking", "tabular"])
def test_brian2s_runtime_learns_the_same(learner):
    short = {"learner": learner, "episodes": 2, "max_steps": 10, "epsilon": 0}
    (lanes,), (runtime,) = (train(backend=name, **short) for name in ("lanes", "numpy"))
    assert list(runtime["score_by_episode"]) == [8, 10]
    assert lanes.equals(runtime)


def test_three_bits_solve_the_task_on_fresh_seeds():
    results = train(seeds=range(5000, 5024))
    assert np.mean([data["score"] >= 195 for data in results]) >= 0.9
    for data in results:
        assert data["score"] == data["score_by_episode"].values[80:].mean()
        assert (data["Q"][18] == 8).all()
        assert 1 <= data["Q"].min() < data["Q"].max() == 8


@pytest.mark.parametrize(("learner", "start"), [("spiking", 8), ("tabular", 100)])
def test_without_plasticity_one_constant_push_fails_on_the_ninth(learner, start):
    for data in train(BOTH, learner=learner, learning_rate=0, episodes=50):
        assert (data["score"], data["steps_by_episode"][-1], data["last_change"]) == (8, 9, 0)
        assert (data["Q"] == start).all()


def test_a_random_start_defeats_the_learner():
    assert all(data["score"] < 50 for data in train(seeds=range(8), start_angle=0.05))


def test_learners_draw_apart():
    """Exploring throughout, an episode depends on the draws alone."""
    exploring = {"seeds": [0, 1], "epsilon_decay": 1, "episodes": 8}
    two, three = (scores(train(bits=bits, **exploring)) for bits in (2, 3))
    assert (scores(train(learning_rate=0, **exploring)) == three).all()
    assert (two != three).any()


def test_tracing_changes_nothing_and_shows_the_last_change():
    (plain,), (traced,) = (train(["printed"], episodes=4, traced=kept) for kept in ((), (2, 4)))
    assert plain.equals(traced[list(plain.data_vars)])
    steps = plain["steps_by_episode"].values + 1
    assert list(traced["step_episode"]) == [2] * int(steps[1]) + [4] * int(steps[3])
    assert traced["S_t"].size == 200 * (steps[1] + steps[3])
    Q = traced["step_Q"].values[traced["step_episode"] == 4]
    assert plain["last_change"] == np.abs(Q[-1] - Q[0]).max() > 0


def watched(**changes):
    """What the agent made of each observation."""

    def network():
        built = build(QParameters(learner="tabular", epsilon_decay=1, **changes))
        names = ["s", "reward", "task_reward", "terminated", "exploring", "X", "transition"]
        built.add(StateMonitor(built["agent"], names, 0, name="agent_is"))
        built.add(StateMonitor(built["observation"], "value", True, name="seen"))
        return built

    run = simulate(network, 2000 * STEP).isel(seed=0)
    return {name.removeprefix("agent_is_"): run[name].values.squeeze() for name in run.data_vars}


def test_a_box_is_binned_and_draws_are_uniform_and_held():
    seen = watched(
        env="MountainCar-v0",
        bins=(9, 4),
        bins_from=(-0.7, -0.01),
        bins_to=(-0.25, 0.01),
        epsilon=0.5,
    )
    place = np.digitize(seen["seen_value"][0], np.linspace(-0.7, -0.25, 10)[1:-1], right=True)
    speed = np.digitize(seen["seen_value"][1], [-0.005, 0, 0.005], right=True)
    np.testing.assert_array_equal(seen["s"], place + 9 * speed)
    assert len(set(seen["s"])) > 15
    drawn = seen["transition"] > 0
    assert not np.diff(seen["X"])[~drawn[1:]].any()
    assert seen["exploring"][drawn].mean() == pytest.approx(0.5, abs=0.1)
    shares = np.bincount(seen["X"][drawn].astype(int)) / drawn.sum()
    assert list(shares) == pytest.approx([1 / 3] * 3, abs=0.1)


@pytest.mark.parametrize(
    ("failures", "hole", "goal"),
    [("worse", -8, 2), ("unrewarded", -8, 2), ("all", -8, -8), ("none", 0, 2)],
)
def test_endings_become_rewards_or_penalties(failures, hole, goal):
    seen = watched(
        env="DryLake-v0",
        failures=failures,
        reward_gain=2,
        epsilon=0.3,
        episodes=1000,
        learning_rate=1,
    )
    ended = seen["terminated"] > 0
    assert set(seen["s"][ended]) == {16}
    assert set(seen["reward"][ended & (seen["task_reward"] == 0)]) == {hole}
    assert set(seen["reward"][ended & (seen["task_reward"] == 1)]) == {goal}
    assert not seen["reward"][~ended].any()


def test_the_circuit_crosses_a_lake_that_is_not_slippery():
    learning, control = (
        train(seeds=[0, 1], env="DryLake-v0", bits=4, learning_rate=rate) for rate in (1, 0)
    )
    assert [data["score"] for data in learning + control] == [1, 1, 0, 0]
    assert all(data["steps_by_episode"][-1] == 6 for data in learning)


@pytest.mark.filterwarnings("ignore:.*infinity")
def test_the_upright_task_keeps_gymnasiums_contract():
    env = gymnasium.make(upright_cart_pole.ENV_ID, start_angle=0.01).unwrapped
    check_env(env, skip_render_check=True)
    starts = np.array([env.reset(seed=seed)[0] for seed in range(200)])
    assert not starts[:, [0, 1, 3]].any()
    assert -0.01 <= starts[:, 2].min() < -0.009 < 0.009 < starts[:, 2].max() <= 0.01


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bits": 0}, "at least 1"),
        ({"bits": 9}, "at most 8"),
        ({"env": "Pendulum-v1"}, "needs a Discrete action"),
        ({"env": "Blackjack-v1"}, "does not fit"),
        ({"env": "Acrobot-v1"}, "46656 states"),
        ({"env": "MountainCar-v0", "bins": 1}, "Change bins"),
        ({"env": "MountainCar-v0", "bins": (2, 3, 4)}, "one value or that many"),
        ({"env": "MountainCar-v0", "bins": 2.5}, "whole numbers"),
        ({"env": "MountainCar-v0", "bins_from": 5}, "Set bins_from below"),
        ({"env": "FrozenLake-v1", "start_angle": 0.01}, "only to rewardspikes/UprightCartPole"),
        ({"bins": 3}, "only to other tasks"),
        ({"traced": 101}, "from 1 to 100"),
        ({"traced": 1, "learner": "tabular"}, "no spikes"),
        ({"traced": 1, "episodes": 10_000}, "too many"),
    ],
)
def test_bad_input_is_refused_before_anything_is_built(changes, words):
    with pytest.raises(UserError, match=words):
        QParameters(**changes)


def test_under_calibrated_three_bits_learn_and_two_bits_and_the_control_do_not():
    def final(**changes):
        return scores(train(["calibrated"], range(5000, 5008), **changes))[:, -20:].mean()

    assert final() > 170
    assert final(learner="tabular") > 170
    assert final(bits=2) < 100
    assert final(shuffled=True) < 40


@pytest.mark.parametrize("learner", ["spiking", "tabular"])
def test_random_ties_favour_neither_push(learner):
    """From rest, nine equal pushes topple the pole, and a tie goes to the first for ever."""
    first = partial(train, seeds=range(16), learner=learner, epsilon=0, episodes=1)
    assert set(scores(first()).ravel()) == {8}
    fallen = [data["Q"].values.min(axis=0).argmin() for data in first(ties="random")]
    assert 3 <= sum(fallen) <= 13


@pytest.mark.parametrize("edges", [(1, 2), (-6, -1, 0, 0, 6), (6, 1, 0, -1, -6)])
def test_bin_edges_must_be_five_that_rise(edges):
    with pytest.raises(UserError, match="angle_edges needs 5 values"):
        QParameters(angle_edges=edges)
