"""A user's own tasks: one action of three pays, and a cue says which."""

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete


class CueEnv(gymnasium.Env):
    def __init__(self, boxed):
        self.boxed, self.cue = boxed, 0
        self.observation_space = (
            Box(10.0, 20.0, (1,), np.float64) if boxed else Discrete(2, start=5)
        )
        self.action_space = Discrete(3, start=-1)

    def show(self):
        self.cue = int(self.np_random.random() < 0.5)
        return np.array([10.0 + 10 * self.cue]) if self.boxed else 5 + self.cue

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return self.show(), {}

    def step(self, action):
        reward = float(action == 2 * self.cue - 1)
        return self.show(), reward, False, False, {}


gymnasium.register("BoxCue-v0", entry_point=CueEnv, kwargs={"boxed": True})
gymnasium.register("DiscreteCue-v0", entry_point=CueEnv, kwargs={"boxed": False})
