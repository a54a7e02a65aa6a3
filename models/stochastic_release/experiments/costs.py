"""Rough CPU times, from measurements on one core with AVX-512."""

from typing import Any

import gymnasium

from rewardspikes.environments.tasks.cart_pole import ENV_ID as CART_POLE
from rewardspikes.models.stochastic_release.parameters import HUMANOID

NETWORK_BACKENDS = {"cpp": 20.0, "cuda": 20.0, "cython": 400.0, "numpy": 8000.0}
"""Relative costs. On `cython` and `numpy`, Brian2 sets the network up anew for each episode."""
IGNORED_BACKENDS = {"cpp": 1.0, "cython": 1.0, "numpy": 1.0}


def episode_steps(env_id: str, max_steps: int, episodes: int) -> float:
    """The mean length of an episode in a run of `episodes`. It grows as the controller learns."""
    if env_id == HUMANOID:
        return min(max_steps, 25 + 900 * episodes / (episodes + 1e6))
    limit = getattr(gymnasium.registry.get(env_id or CART_POLE), "max_episode_steps", None)
    longest = min(max_steps, limit or max_steps)
    return longest * (0.05 + 0.9 * episodes / (episodes + 4000))


def task_step_seconds(env_id: str) -> float:
    return 5e-4 if env_id == HUMANOID else 3e-5 if env_id else 0


def training_seconds(network_step_seconds: float, p: Any, drawing_seconds: float = 0.0) -> float:
    """The CPU seconds of a training. `drawing_seconds` is the time to make one candidate."""
    episodes = p.iterations * (p.samples + p.evaluations)
    step = p.hold * network_step_seconds + task_step_seconds(p.env)
    start = 2e-4 + drawing_seconds + 1e-6 * p.sizes[0] + 30 * task_step_seconds(p.env)
    steps = episode_steps(p.env, p.max_steps, episodes)
    return 2 + within_budget(p, p.iterations * p.samples * steps) * episodes * (
        start + step * steps
    )


def within_budget(p: Any, steps: float) -> float:
    """The share of that many steps of training which the budget allows."""
    return min(1, p.budget / steps) if p.budget else 1
