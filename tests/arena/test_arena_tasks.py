"""The suite's levels are true, and a twin has the luck of its Gymnasium task."""

import gymnasium
import numpy as np
import pytest
from brian2 import Clock, Network, StateMonitor, ms
from oracles import oracle_returns

from rewardspikes.arena.suite import SUITE, find_task, suite_of
from rewardspikes.authoring import UserError, check_task, make_task
from rewardspikes.environments.survey import play_at_random
from rewardspikes.simulation import simulate

every_task = pytest.mark.parametrize("task", SUITE, ids=lambda task: task.name)


def assert_mean_is(returns, level, slack=0.0):
    assert abs(returns.mean() - level) <= 4 * returns.std() / len(returns) ** 0.5 + slack


@every_task
def test_random_actions_score_chance(task):
    assert_mean_is(play_at_random(task.env, 12_000).returns, task.chance)


@every_task
def test_an_oracle_scores_the_best(task):
    episodes = {"CartPole-v1": 3, "Pendulum-v1": 40, "ShortDoubleWell-v0": 40}.get(task.name, 300)
    assert_mean_is(oracle_returns(task.env, episodes), task.best, 1e-9)


def played(env_id, policy, steps):
    env = gymnasium.make(env_id)
    seen, rewards = env.reset(seed=0)[0], []
    for _ in range(steps):
        seen, reward, _, truncated, _ = env.step(policy(seen))
        rewards.append(reward)
        seen = env.reset()[0] if truncated else seen
    return np.array(rewards)


def test_a_gap_defeats_a_policy_without_memory_and_a_delay_does_not():
    def obey(seen):
        return int(seen[0] > 0)

    assert played("rewardspikes/Delay3-v0", obey, 2400).reshape(-1, 4).sum(0).tolist() == [
        0,
        0,
        0,
        600,
    ]
    assert played("rewardspikes/Gap3-v0", obey, 2400).sum() == pytest.approx(300, abs=50)


def test_the_arms_swap_across_episodes():
    rewards = played("rewardspikes/SwappingBandit-v0", lambda seen: 1, 2250)
    assert rewards.reshape(3, -1).mean(1) == pytest.approx([0.8, 0.2, 0.8], abs=0.06)
    check_task("rewardspikes/SwappingBandit-v0", backend="numpy", swap_every=50)


@pytest.mark.parametrize(
    ("name", "mean", "sd"), [("Bandit", 0.8, 0.4), ("Noise2", 1, 2), ("Distractors3", 1, 0)]
)
def test_a_twin_draws_as_its_task_does(name, mean, sd):
    def build():
        task = make_task(f"rewardspikes/{name}-v0", Clock(1 * ms), max_episode_steps=10**6)
        task.action.variables.add_reference("cue", task.status, index="0")
        task.action.run_regularly("value = int(cue > 0)", name="obey")
        paid = StateMonitor(task.status, "reward", 0, name="paid")
        return Network(
            task.objects, paid, StateMonitor(task.observation, "value", True, name="seen")
        )

    run = simulate(build, 3000 * ms, backend="numpy", progress=False).isel(seed=0)
    rewards, seen = run["paid_reward"].values[0, 1:], run["seen_value"].values
    assert (rewards.mean(), rewards.std()) == pytest.approx((mean, sd), abs=0.08 * sd)
    if name != "Bandit":
        assert seen @ seen.T / 3000 == pytest.approx(np.eye(len(seen)), abs=0.08)
        assert np.abs(seen.mean(1)).max() < 0.08


def test_the_quick_suite_keeps_every_ability():
    assert {task.ability for task in suite_of("quick")} == {task.ability for task in SUITE}
    assert len(suite_of("quick")) == 13 < len(suite_of("standard"))
    assert find_task("Delay3-v0") is find_task("rewardspikes/Delay3-v0")


@pytest.mark.parametrize("option", [{"gap": -1}, {"delay": 1.5}, {"reliability": 2}])
def test_wrong_rules_are_refused(option):
    with pytest.raises(UserError, match=next(iter(option))):
        make_task("rewardspikes/Cue-v0", Clock(1 * ms), **option)
