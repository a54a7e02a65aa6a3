"""A central pattern generator whose period is to be tuned by two weights (Wei & Webb, Fig. 7)."""

import math
from collections import deque
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from PIL import Image, ImageDraw

from rewardspikes.environments.task import Task
from rewardspikes.environments.twins import endless_twin

ENV_ID = "rewardspikes/Oscillator-v0"
DT, TARGET_PERIOD = 0.01, 2.0  # seconds
# The paper gives no equations for the oscillator. These constants are those of the authors' code.
STEP_SIZE, FRICTION, BASE_WEIGHT, BETA = 4.0, 1e-3, 1e-4, 100.0
MAX_STRENGTH = 1.5
"""The period at this strength is 11 steps. Much stronger, and the integration is unstable."""
_SHOWN_STEPS = 600


def highest_strength(beta: float) -> float:
    """The strength whose stiffness under the base `beta` is that of `MAX_STRENGTH` by default."""
    if not beta > 1:
        raise ValueError("beta must be above 1.")
    return min(MAX_STRENGTH, 0.5 + (MAX_STRENGTH - 0.5) * math.log(BETA) / math.log(beta))


class OscillatorEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """Two units that are each other's exact opposite, so one is simulated, in steps of 10 ms.

    Observation: (x, z), the unit's output and its rate of change.
    Action: two strengths w, clipped to [0, 1.5]. Each adds 1e-4 · 100^(w - 0.5) to the stiffness.
    Reward: from the third zero crossing of x on, the error is the time since the crossing before,
        less half the target period. The reward is by how many seconds its size fell (the first
        is compared with 0), and it is held until the next crossing.
    Info: `error`, in seconds.
    Start: x = -1, z = 0.
    End: it never terminates, and is not truncated.

    Crossings are timed between steps, unless `interpolate` is false. `beta` replaces the base 100.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": round(1 / DT)}  # noqa: RUF012

    def __init__(
        self,
        render_mode: str | None = None,
        target_period: float = TARGET_PERIOD,
        interpolate: bool = True,
        beta: float = BETA,
    ) -> None:
        if not target_period > 0:
            raise ValueError("target_period must be a positive number of seconds.")
        self.render_mode = render_mode
        self.target_period, self.interpolate = target_period, interpolate
        self.beta, self._highest = beta, highest_strength(beta)
        self.observation_space = Box(-np.inf, np.inf, (2,), np.float64)
        self.action_space = Box(0.0, MAX_STRENGTH, (2,), np.float64)
        self._start()

    def _start(self) -> None:
        self._x, self._z = -1.0, 0.0
        self._crossings, self._since, self._error, self._reward = 0, 0.0, 0.0, 0.0
        self._trace = deque([self._x], _SHOWN_STEPS)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._start()
        return np.array([self._x, self._z]), {"error": self._error}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        strengths = np.clip(action, 0, self._highest)
        stiffness = BASE_WEIGHT * float(np.sum(self.beta ** (strengths - 0.5)))  # eq. 3
        x, z = self._x, self._z
        self._z += STEP_SIZE * (-FRICTION * z * (z * z + x * x - 1) - stiffness * x)
        self._x += STEP_SIZE * self._z
        self._trace.append(self._x)
        self._since += 1
        if x * self._x < 0:
            self._cross(self._x / (self._x - x) if self.interpolate else 0.0)
        return np.array([self._x, self._z]), self._reward, False, False, {"error": self._error}

    def _cross(self, steps_ago: float) -> None:
        self._crossings += 1
        if self._crossings >= 3:
            error = (self._since - steps_ago) * DT - self.target_period / 2  # eq. 4
            self._reward, self._error = abs(self._error) - abs(error), error
        self._since = steps_ago

    def render(self) -> Any:
        """The last 6 s of both units, with grey lines one target period apart."""
        if self.render_mode is None:
            return None
        width, height = 2 * _SHOWN_STEPS, 480  # drawn large and reduced, for smooth edges
        image = Image.new("RGB", (width, height), "white")
        draw = ImageDraw.Draw(image)
        for across in np.arange(width, 0, -max(2 * self.target_period / DT, 2)):
            draw.line([(float(across), 0), (float(across), height)], "#cccccc", 2)
        first = width - 2 * len(self._trace)
        for sign, colour in ((-1, "#de8f05"), (1, "#0173b2")):
            points = [
                (first + 2 * k, height * (0.5 - sign * x / 5)) for k, x in enumerate(self._trace)
            ]
            draw.line(points, colour, 4, "curve")
        return np.array(image.reduce(2))


# The twin: the same task in Brian2 equations, so that compiled code needs no Python.
STEP = """
scaled_0 = exp(log_beta*(clip(w_0, 0, w_max) - 0.5))  # eq. 3
scaled_1 = exp(log_beta*(clip(w_1, 0, w_max) - 0.5))
z += h*(-friction*z*(z*z + x*x - 1) - base_weight*(scaled_0 + scaled_1)*x)
crossed = int(x*(x + h*z) < 0)
x += h*z
steps_ago = int(interpolate)*crossed*x/(crossed*h*z + (1 - crossed))
crossings += crossed
counts = crossed*int(crossings >= 3)
epsilon = (since + 1 - steps_ago)*step_seconds - target_period/2  # eq. 4
reward = (1 - counts)*reward + counts*(abs(error) - abs(epsilon))
error = (1 - counts)*error + counts*epsilon
since = (1 - crossed)*(since + 1) + steps_ago
"""


def oscillator_twin(
    clock: Any,
    target_period: float = TARGET_PERIOD,
    interpolate: bool = True,
    beta: float = BETA,
) -> Task:
    """The task, which steps in the slot `end` of each tick. `status` also has `error`."""
    namespace = {
        "h": STEP_SIZE,
        "friction": FRICTION,
        "base_weight": BASE_WEIGHT,
        "w_max": highest_strength(beta),
        "log_beta": math.log(beta),
        "step_seconds": DT,
        "target_period": target_period,
        "interpolate": interpolate,
    }
    hidden = "error", "crossings", "since"
    task = endless_twin(ENV_ID, clock, STEP, namespace, ("w_0", "w_1"), ("x", "z"), hidden)
    task.status.x = -1
    return task
