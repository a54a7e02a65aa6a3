"""Small two-choice tasks, each of which isolates one ability, in the manner of bsuite."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import gymnasium
import numpy as np
from brian2 import linked_var
from gymnasium.spaces import Box, Discrete

from rewardspikes.environments.spaces import spaces_of
from rewardspikes.environments.task import (
    SHOWN,
    STATUS,
    Task,
    declarations,
    discrete_time_group,
    values_group,
)
from rewardspikes.environments.tasks import TRIALS_STEPS
from rewardspikes.foundation.errors import UserError


@dataclass(frozen=True)
class TrialRules:
    cued: bool = True
    """Whether the cue is -1 or 1 at random. Otherwise it is always 1, and the task a bandit."""
    distractors: int = 0
    """Further observed numbers, which are -1 or 1 at random in every step."""
    gap: int = 0
    """The steps from the cue to the action that counts."""
    delay: int = 0
    """The steps from that action to its reward."""
    reliability: float = 1.0
    """The probability that a right action earns 1, and that a wrong one earns 0."""
    noise: float = 0.0
    """The standard deviation of Gaussian noise on each trial's reward."""
    swap_every: float = math.inf
    """After each stretch of this many steps, counted across episodes, right and wrong swap."""

    def __post_init__(self) -> None:
        for name in ("distractors", "gap", "delay"):
            if not (isinstance(value := getattr(self, name), int | np.integer) and value >= 0):
                raise UserError(f"{name} must be a whole number from 0, not {value!r}.")
        if not (0 <= self.reliability <= 1 and 0 <= self.noise < math.inf and self.swap_every > 0):
            raise UserError(
                "reliability must be from 0 to 1, noise finite and from 0, and swap_every above 0."
            )

    @property
    def length(self) -> int:
        """The length of one trial, in steps."""
        return 1 + self.gap + self.delay

    @property
    def chance(self) -> float:
        """The expected return of an episode under random actions."""
        return 0.5 * (TRIALS_STEPS // self.length)

    @property
    def best(self) -> float:
        """The expected return of an episode in which every action is right."""
        return self.reliability * (TRIALS_STEPS // self.length)


class TrialsEnv(gymnasium.Env[np.ndarray, Any]):
    """One trial after another. The options are those of `TrialRules`.

    Observation: the cue in a trial's first step and 0 in its others, and then the distractors.
    Action: 0 or 1. The right one is 1 after the cue 1, and 0 after the cue -1.
    Reward: 1 for a right action and 0 for a wrong one, in the trial's last step.
    End: it never terminates. As registered, it is truncated after 24 steps.
    """

    nominal_rewards = 0.0, 1.0
    """The range of the reward without its noise."""

    def __init__(self, render_mode: str | None = None, **rules: Any) -> None:
        self.rules = TrialRules(**rules)
        self.observation_space = Box(-1, 1, (1 + self.rules.distractors,), np.float64)
        self.action_space = Discrete(2)
        self.cue, self._steps, self._played, self._correct = 1.0, 0, 0, False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._steps, self._played = 0, self._played if seed is None else 0
        return self._observe(), {}

    def step(self, action: int) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        rules, phase, reward = self.rules, self._steps % self.rules.length, 0.0
        if phase == rules.gap:
            self._correct = action == self.right_action
        if phase == rules.length - 1:
            lucky = self.np_random.random() < rules.reliability
            reward = float(self._correct == lucky) + rules.noise * self.np_random.normal()
        self._steps, self._played = self._steps + 1, self._played + 1
        return self._observe(), reward, False, False, {}

    @property
    def right_action(self) -> int:
        """The action that is right in this trial."""
        return int((self.cue > 0) != self._played // self.rules.swap_every % 2)

    def _observe(self) -> np.ndarray:
        seen = np.where(self.np_random.random(1 + self.rules.distractors) < 0.5, -1.0, 1.0)
        begins = self._steps % self.rules.length == 0
        if begins and self.rules.cued:
            self.cue = seen[0]
        seen[0] = self.cue * begins
        return seen


# The twin: the same task in Brian2 equations, so that compiled code needs no Python.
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
    max_episode_steps: int = TRIALS_STEPS,
) -> Task:
    """The task's twin. Only `distractors` changes its shape. `status.played` counts all steps."""
    rules = TrialRules(cued, distractors, gap, delay, reliability, noise, swap_every)
    constants = asdict(rules) | {"length": rules.length, "max_episode_steps": max_episode_steps}
    namespace = {name: float(value) for name, value in constants.items()}
    action = values_group("action", 1, clock)
    status = discrete_time_group(
        "task", 1, f"{VARIABLES}pressed : 1 (linked)", clock, namespace=namespace
    )
    status.pressed = linked_var(action, "value")
    status.run_regularly(STEP, when="before_start", name="task_step")
    size = 1 + distractors
    observation = discrete_time_group("observation", size, "value : 1\nshown : 1 (linked)", clock)
    observation.shown = linked_var(status, "shown")
    observation.run_regularly(OBSERVE, name="observe", **SHOWN)
    seen = Box(-1, 1, (size,), np.float64)
    spaces = replace(spaces_of(env_id), observation=seen, step_limit=max_episode_steps)
    return Task(observation, action, status, clock, spaces=spaces)
