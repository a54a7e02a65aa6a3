"""Policies that know their task. Run as a script, it measures the control tasks' levels."""

import math

import gymnasium
import numpy as np

from rewardspikes.arena.suite import SUITE
from rewardspikes.environments.survey import play_at_random


def balance(env, seen):
    return int(seen @ [0.1, 0.5, 10, 2] > 0)


def hold_on_the_hump(env, seen):
    return np.array([-8 * seen[0] - 2.5 * seen[1]])


def swing_up(env, seen):
    """Pumps in the energy of standing upright, and near the top holds the pendulum there."""
    angle, speed = math.atan2(seen[1], seen[0]), seen[2]
    if seen[0] > 0.85:
        return np.array([-12 * angle - 2.5 * speed])
    return np.array([-speed * (speed**2 / 2 + 15 * (seen[0] - 1))])


def answer(env, seen):
    return env.unwrapped.right_action


ORACLES = {
    "CartPole-v1": balance,
    "rewardspikes/ShortDoubleWell-v0": hold_on_the_hump,
    "Pendulum-v1": swing_up,
}


def oracle_returns(env_id, episodes):
    env, policy = gymnasium.make(env_id, disable_env_checker=True), ORACLES.get(env_id, answer)
    returns = np.zeros(episodes)
    for episode in range(episodes):
        seen, over = env.reset(seed=None if episode else 0)[0], False
        while not over:
            seen, reward, terminated, truncated, _ = env.step(policy(env, seen))
            returns[episode] += reward
            over = terminated or truncated
    return returns


if __name__ == "__main__":
    for task in SUITE[-len(ORACLES) :]:
        chance, best = play_at_random(task.env, 400_000).returns, oracle_returns(task.env, 500)
        print(
            task.env, *(f"{x.mean():.2f} ± {x.std() / len(x) ** 0.5:.2f}" for x in (chance, best))
        )
