"""Tasks that no learner was tuned on, as a user would write them."""

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete


class Rotate(gymnasium.Env):
    """An episode is one step, in which the action after the shown one earns 5."""

    observation_space, action_space = Discrete(3, start=1), Discrete(3)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.shown = 1 + self.np_random.integers(3)
        return self.shown, {}

    def step(self, action):
        return self.shown, 5.0 * (action == self.shown % 3), True, False, {}


class Thermostat(gymnasium.Env):
    """Heating is right below 20 degrees. It never ends, and its observation has no bounds."""

    observation_space, action_space = Box(-np.inf, np.inf, (1,)), Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return self._measure(), {}

    def step(self, action):
        reward = -float(action != (self.degrees < 20))
        return self._measure(), reward, False, False, {}

    def _measure(self):
        self.degrees = self.np_random.choice([12.0, 28.0])
        return np.array([self.degrees], np.float32)


class Echo(gymnasium.Env):
    """It shows the last action."""

    observation_space = action_space = Box(np.float32([0, -4]), np.float32([10, 4]))

    def reset(self, *, seed=None, options=None):
        return np.float32([5, 0]), {}

    def step(self, action):
        return action, 0.0, False, False, {}


class Crash(Thermostat):
    """It survives random play, but not the seed 1."""

    def reset(self, *, seed=None, options=None):
        self.doomed = getattr(self, "doomed", seed == 1)
        return super().reset(seed=seed)

    def step(self, action):
        assert not self.doomed
        return super().step(action)


class Escape(gymnasium.Env):
    """A corridor whose right end pays `goal`. With a `pit`, the left end terminates too."""

    action_space = Discrete(2)

    def __init__(self, step=-1.0, goal=-1.0, pit=None, back=None, size=4):
        self.observation_space, self.pay = Discrete(size), (step, goal, pit, back)

    def reset(self, *, seed=None, options=None):
        self.place = int(self.pay[2] is not None)
        return self.place, {}

    def step(self, action):
        step, goal, pit, back = self.pay
        self.place = self.place + 1 if action else 0 if back else max(0, self.place - 1)
        if self.place == self.observation_space.n - 1:
            return self.place, goal, True, False, {}
        if self.place == 0 and pit is not None:
            return self.place, pit, True, False, {}
        return self.place, step if action else back or step, False, False, {}


CORRIDORS = {
    "Escape-v0": {},
    "FreeGoal-v0": {"goal": 0.0},
    "Pit-v0": {"step": -0.04, "goal": 1.0, "pit": -1.0},
    "OnlyPit-v0": {"step": 0.0, "goal": 0.0, "pit": -1.0},
    "Lake-v0": {"step": 0.0, "goal": 1.0, "pit": 0.0},
    "Ledge-v0": {"step": 1.0, "goal": 1.0, "pit": 1.0},
    "FarEscape-v0": {"back": -5.0, "size": 31},
}
for name, pay in CORRIDORS.items():
    gymnasium.register(name, Escape, max_episode_steps=40, kwargs=pay)
gymnasium.register("Rotate-v0", Rotate, reward_threshold=5)
gymnasium.register("Thermostat-v0", Thermostat)
gymnasium.register("Echo-v0", Echo)
gymnasium.register("Crash-v0", Crash)
