"""`rewardspikes/Oscillator-v0` in Brian2 equations, so that compiled code needs no Python."""

import math
from typing import Any

from . import oscillator as cpg
from .task import Task
from .twins import endless_twin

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
    target_period: float = cpg.TARGET_PERIOD,
    interpolate: bool = True,
    beta: float = cpg.BETA,
) -> Task:
    """The task, which steps in the slot `end` of each tick. `status` also has `error`."""
    namespace = {
        "h": cpg.STEP_SIZE,
        "friction": cpg.FRICTION,
        "base_weight": cpg.BASE_WEIGHT,
        "w_max": cpg.highest_strength(beta),
        "log_beta": math.log(beta),
        "step_seconds": cpg.DT,
        "target_period": target_period,
        "interpolate": interpolate,
    }
    hidden = "error", "crossings", "since"
    task = endless_twin(cpg.ENV_ID, clock, STEP, namespace, ("w_0", "w_1"), ("x", "z"), hidden)
    task.status.x = -1
    return task
