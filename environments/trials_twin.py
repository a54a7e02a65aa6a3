"""The tasks of `trials.py` in Brian2 equations, so that compiled code needs no Python."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from brian2 import linked_var
from gymnasium.spaces import Box

from .spaces import spaces_of
from .task import SHOWN, STATUS, Task, declarations, plain_group, values_group
from .trials import EPISODE_STEPS, TrialRules

VARIABLES = declarations("cue", "shown", "correct", "steps", "played", *STATUS)
STEP = """
restarted = truncated
stepped = int(t > 0*second)*(1 - restarted)
phase = steps % length
right_action = abs(int(cue > 0) - floor(played/swap_every) % 2)
answers = stepped*int(phase == gap)
correct = answers*int(int(pressed > 0.5) == right_action) + (1 - answers)*correct
lucky = int(rand() < reliability)
reward = stepped*int(phase == length - 1)*(int(correct == lucky) + noise*randn())
played += stepped
steps = stepped*(steps + 1)
truncated = int(steps >= max_episode_steps)
begins = int(steps % length == 0)
cue = begins*(1 - 2*cued*int(rand() < 0.5)) + (1 - begins)*cue
shown = begins*cue
"""
OBSERVE = "value = int(i == 0)*shown + int(i > 0)*(1 - 2*int(rand() < 0.5))"


def trials_twin(
    env_id: str,
    clock: Any,
    cued: bool = True,
    distractors: int = 0,
    gap: int = 0,
    delay: int = 0,
    reliability: float = 1.0,
    noise: float = 0.0,
    swap_every: float = math.inf,
    max_episode_steps: int = EPISODE_STEPS,
) -> Task:
    """Only `distractors` changes the network's shape. `status` also has `played`, all its steps."""
    rules = TrialRules(cued, distractors, gap, delay, reliability, noise, swap_every)
    constants = asdict(rules) | {"length": rules.length, "max_episode_steps": max_episode_steps}
    namespace = {name: float(value) for name, value in constants.items()}
    action = values_group("action", 1, clock)
    status = plain_group("task", 1, f"{VARIABLES}pressed : 1 (linked)", clock, namespace=namespace)
    status.pressed = linked_var(action, "value")
    status.run_regularly(STEP, when="before_start", name="task_step")
    size = 1 + distractors
    observation = plain_group("observation", size, "value : 1\nshown : 1 (linked)", clock)
    observation.shown = linked_var(status, "shown")
    observation.run_regularly(OBSERVE, name="observe", **SHOWN)
    seen = Box(-1, 1, (size,), np.float64)
    spaces = replace(spaces_of(env_id), observation=seen, step_limit=max_episode_steps)
    return Task(observation, action, status, clock, spaces=spaces)
