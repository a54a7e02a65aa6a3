"""How a task's observations reach the motor neurons, and which dynamic synapse each one uses."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from brian2 import NeuronGroup, linked_var
from gymnasium.spaces import Box, Discrete

from ...environments import puck_world as world
from ...environments.spaces import finite_bounds, spaces_of

ESCAPE = """
apart = sqrt((p_x - B_x)**2 + (p_y - B_y)**2)
outwards = clip(reach - apart, 0, inf)/(apart + int(apart == 0))
escape = outwards - int(sees_far_chaser)*int(apart >= reach)
"""
PUCK_SENSOR = """
S_x = int(vector == 0)*m_x + int(vector == 1)*(G_x - p_x) + int(vector == 2)*escape*(p_x - B_x)
S_y = int(vector == 0)*m_y + int(vector == 1)*(G_y - p_y) + int(vector == 2)*escape*(p_y - B_y)
signal = clip(facing_x*S_x + facing_y*S_y, 0, inf)  # Fig. 10c
"""
BOX_SENSOR = "signal = clip(gain*observed + offset, 0, inf)"
DISCRETE_SENSOR = "signal = int(observed == i)"

_MOST_SYNAPSES = 1024
_WHAT_FITS = (
    "The learner needs a Discrete action and a Box or Discrete observation, as in CartPole-v1, "
    f"that take at most {_MOST_SYNAPSES} synapses: actions × (2 × observed numbers + 1), or "
    "actions × states."
)


@dataclass(frozen=True)
class Wiring:
    n_dendrites: int
    slots: np.ndarray
    """By motor neuron and sensor: the dynamic synapse between them."""
    actions: np.ndarray
    """What each motor neuron does."""

    @property
    def n_synapses(self) -> int:
        """On each dendrite."""
        return self.slots.shape[1]


def in_puck_world(env_id: str) -> bool:
    return env_id in ("", world.ENV_ID)


@cache
def _fitting_spaces(env_id: str) -> tuple[Box | Discrete, int, int]:
    """The observation's space, and the numbers of sensors and actions."""
    spaces = spaces_of(env_id)
    seen, action = spaces.observation, spaces.action
    if isinstance(action, Discrete) and isinstance(seen, Box | Discrete):
        n_sensors = 2 * seen.low.size + 1 if isinstance(seen, Box) else int(seen.n)
        if n_sensors * action.n <= _MOST_SYNAPSES:
            return seen, n_sensors, int(action.n)
    raise spaces.misfit(env_id, _WHAT_FITS)


def wiring_for(env_id: str) -> Wiring:
    """PuckWorld's four neurons share 12 synapses. In another task each has its own dendrite."""
    if not in_puck_world(env_id):
        _, n_sensors, n_actions = _fitting_spaces(env_id)
        slots = np.arange(n_actions * n_sensors).reshape(n_actions, n_sensors)
        return Wiring(n_actions, slots, np.arange(n_actions))
    directions, rows = world.DIRECTIONS[1:], []
    for x, y in directions:
        left_right_behind_ahead = [(-y, x), (y, -x), (-x, -y), (x, y)]
        within = [left_right_behind_ahead.index(facing) for facing in directions]
        rows.append([4 * vector + slot for vector in range(3) for slot in within])
    return Wiring(1, np.array(rows), np.arange(1, 5))


def sensors_for(env_id: str, observation: Any, sees_far_chaser: bool) -> Any:
    """A group whose `signal` follows the observation, from the slot `start` on."""
    if in_puck_world(env_id):
        return _puck_sensors(observation, sees_far_chaser)
    space, size, _ = _fitting_spaces(env_id)
    model = "signal : 1\nobserved : 1 (linked)\ngain : 1 (constant)\noffset : 1 (constant)"
    sensors: Any = NeuronGroup(size, model, clock=observation.clock, namespace={}, name="sensors")
    if isinstance(space, Discrete):
        sensors.observed = linked_var(observation, "value")
        sensors.run_regularly(DISCRETE_SENSOR, name="sense")
        return sensors
    # Each number's positive and negative part, and last a constant 1.
    low, high = finite_bounds(space)
    sensors.gain = np.r_[np.outer(2 / (high - low), [1, -1]).ravel(), 0]
    sensors.offset = np.r_[np.outer((high + low) / (high - low), [-1, 1]).ravel(), 1]
    sensors.observed = linked_var(observation, "value", index=np.arange(size) // 2 % len(low))
    sensors.run_regularly(BOX_SENSOR, name="sense")
    return sensors


def _puck_sensors(observation: Any, sees_far_chaser: bool) -> Any:
    """Velocity, the way to the goal and the way of escape, each seen from four sides."""
    own = ["signal : 1", *(f"{name} : 1 (constant)" for name in ("vector", "facing_x", "facing_y"))]
    model = "\n".join([*own, *(f"{name} : 1 (linked)" for name in world.OBSERVED)])
    namespace = {"reach": world.REACH, "sees_far_chaser": sees_far_chaser}
    sensors: Any = NeuronGroup(
        12, model, clock=observation.clock, namespace=namespace, name="sensors"
    )
    for position, name in enumerate(world.OBSERVED):
        setattr(sensors, name, linked_var(observation, "value", index=np.full(12, position)))
    sensors.vector = np.repeat(range(3), 4)
    sensors.facing_x, sensors.facing_y = np.tile(world.DIRECTIONS[1:], (3, 1)).T
    sensors.run_regularly(ESCAPE + PUCK_SENSOR, name="sense")
    return sensors
