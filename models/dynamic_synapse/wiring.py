"""How a task's observations reach the motor neurons, and which dynamic synapse each one uses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import NeuronGroup, linked_var
from gymnasium.spaces import Box, Discrete

from rewardspikes.environments.encoders import RateEncoder
from rewardspikes.environments.spaces import Spaces
from rewardspikes.environments.task import Task
from rewardspikes.environments.tasks import puck_world as world
from rewardspikes.models.dynamic_synapse import equations as eq

_MAX_SYNAPSES = 1024


@dataclass(frozen=True)
class PuckEncoder:
    """Fig. 10c: velocity, the way to the goal and the way of escape, each seen from four sides."""

    sees_far_chaser: bool
    size = 12

    def attach(self, task: Task) -> Any:
        common: dict[str, Any] = {"clock": task.clock, "namespace": {"reach": world.REACH}}
        sensors: Any = NeuronGroup(self.size, eq.PUCK_SENSOR, name="sensors", **common)
        for position, name in enumerate(world.OBSERVED):
            sources = np.full(self.size, position)
            setattr(sensors, name, linked_var(task.observation, "value", index=sources))
        sensors.vector = np.repeat(range(3), 4)
        sensors.facing_x, sensors.facing_y = np.tile(world.DIRECTIONS[1:], (3, 1)).T
        escape = eq.ESCAPE_OR_APPROACH if self.sees_far_chaser else eq.ESCAPE
        sensors.run_regularly(f"{escape}\n{eq.SENSE}", name="sense")
        return sensors


@dataclass(frozen=True)
class PlayerWiring:
    encoder: PuckEncoder | RateEncoder
    n_dendrites: int
    slots: np.ndarray
    """By motor neuron and sensor: the dynamic synapse between them."""
    actions: np.ndarray
    """The action of each motor neuron. If none has action 0, it is taken while all are silent."""

    @property
    def n_synapses(self) -> int:
        """The number of synapses on each dendrite."""
        return self.slots.shape[1]


def puck_wiring(sees_far_chaser: bool) -> PlayerWiring:
    """Fig. 10: the four neurons share 12 synapses, each seen from its own direction."""
    directions, rows = world.DIRECTIONS[1:], []
    for x, y in directions:
        left_right_behind_ahead = [(-y, x), (y, -x), (-x, -y), (x, y)]
        within = [left_right_behind_ahead.index(facing) for facing in directions]
        rows.append([4 * vector + slot for vector in range(3) for slot in within])
    return PlayerWiring(PuckEncoder(sees_far_chaser), 1, np.array(rows), np.arange(1, 5))


def full_wiring(spaces: Spaces) -> PlayerWiring:
    """For any task that fits: each action has a neuron with a dendrite of its own."""
    seen, action = spaces.observation, spaces.action
    if isinstance(action, Discrete) and isinstance(seen, Box | Discrete):
        encoder, n_actions = RateEncoder(seen), int(action.n)
        if encoder.size * n_actions <= _MAX_SYNAPSES:
            slots = np.arange(n_actions * encoder.size).reshape(n_actions, -1)
            return PlayerWiring(encoder, n_actions, slots, np.arange(n_actions))
    raise spaces.refusal(
        "The learner needs a Discrete action and a Box or Discrete observation, as in CartPole-v1, "
        f"that take at most {_MAX_SYNAPSES} synapses: actions × (2 × observed numbers + 1), or "
        "actions × states."
    )
