"""Tasks in which the end of an episode is what matters."""

import pytest

from rewardspikes.environments.opening import open_env
from rewardspikes.experiments import run
from rewardspikes.training.wrappers import ShuffledReward

QUIET = {"workers": 1, "progress": False}


def final_returns(agent, env, out, seeds=range(4), steps=2000, **changes):
    data = run(f"arena.{agent}", env=env, steps=steps, seeds=seeds, out=out, **changes, **QUIET)
    return data["final_return"]


@pytest.mark.parametrize(
    ("env", "least"),  # random actions earn -11.7, -10.7, -0.4, -0.67, 0.33 and 2
    [
        ("Escape", -8),
        ("FreeGoal", -4),
        ("Pit", 0.7),
        ("OnlyPit", -0.2),
        ("Lake", 0.8),
        ("Ledge", 10),
    ],
)
def test_spiking_q_tells_a_goal_from_a_failure(env, least, tmp_path):
    assert final_returns("spiking_q", f"new_tasks:{env}-v0", tmp_path).mean() > least


@pytest.mark.parametrize("env", ["Escape", "FreeGoal"])
@pytest.mark.parametrize("agent", ["spiking_q", "tabular_q"])
def test_the_control_does_not_learn_to_escape(agent, env, tmp_path):
    assert final_returns(agent, f"new_tasks:{env}-v0", tmp_path, shuffled=True).mean() < -9


@pytest.mark.parametrize("agent", ["tabular_q", "stochastic_release"])
def test_a_learner_meets_the_maze_of_its_seed(agent, tmp_path):
    assert (final_returns(agent, "rewardspikes/TMaze-v0", tmp_path, [0, 1], 3000) > 0.8).all()


def test_ppos_control_is_shown_ends_by_the_time_limit_alone():
    def ends(action):
        env = ShuffledReward(open_env("new_tasks:Escape-v0"), 0, [])
        env.reset(seed=0)
        for _ in range(100):
            _, _, terminated, truncated, _ = env.step(action)
            yield terminated, truncated
            if truncated:
                env.reset()

    assert list(ends(1)) == list(ends(0)) == [(False, step % 40 == 39) for step in range(100)]
