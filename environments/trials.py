"""Small two-choice tasks, each of which isolates one ability, in the manner of bsuite."""

import math
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete

from ..foundation.errors import UserError

EPISODE_STEPS = 24
_ARMS = {"cued": False, "reliability": 0.8}
VARIANTS: dict[str, dict[str, Any]] = {
    "rewardspikes/Bandit-v0": _ARMS,
    "rewardspikes/SwappingBandit-v0": _ARMS | {"swap_every": 750},
    "rewardspikes/Cue-v0": {},
    **{f"rewardspikes/Distractors{n}-v0": {"distractors": n} for n in (3, 7)},
    **{f"rewardspikes/Delay{n}-v0": {"delay": n} for n in (1, 3, 7)},
    **{f"rewardspikes/Gap{n}-v0": {"gap": n} for n in (1, 3, 7)},
    **{f"rewardspikes/Noise{n}-v0": {"noise": float(n)} for n in (1, 2, 4)},
}
"""The registered tasks, with their changes to `TrialRules`."""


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
        """Of one trial, in steps."""
        return 1 + self.gap + self.delay

    @property
    def chance(self) -> float:
        """The expected return of an episode under random actions."""
        return 0.5 * (EPISODE_STEPS // self.length)

    @property
    def best(self) -> float:
        """The expected return of an episode in which every action is right."""
        return self.reliability * (EPISODE_STEPS // self.length)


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
        """What an oracle does."""
        return int((self.cue > 0) != self._played // self.rules.swap_every % 2)

    def _observe(self) -> np.ndarray:
        seen = np.where(self.np_random.random(1 + self.rules.distractors) < 0.5, -1.0, 1.0)
        begins = self._steps % self.rules.length == 0
        if begins and self.rules.cued:
            self.cue = seen[0]
        seen[0] = self.cue * begins
        return seen
