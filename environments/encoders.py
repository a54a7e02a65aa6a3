"""How an observation reaches a network. Each encoder has a `size`, the units that it needs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import Synapses, linked_var
from gymnasium.spaces import Box, Discrete

from rewardspikes.environments.spaces import finite_bounds
from rewardspikes.environments.task import SHOWN, Task, discrete_time_group

RECTIFIED_SENSOR = """
signal : 1
observed : 1 (linked)
gain : 1 (constant)
offset : 1 (constant)
"""
RECTIFY = "signal = clip(gain*observed + offset, 0, inf)"
ONE_HOT = "signal = int(observed == i)"

STANDARDISED_INPUT = """
x : 1
observed : 1 (linked)
mean : 1
spread : 1
"""
STANDARDISE = "x = (observed - mean)/spread"

BIN_EDGE = """
edge : 1
scale : 1
stride : 1
binned_post = stride*int(scale*value_pre > edge) : 1 (summed)
"""


@dataclass(frozen=True)
class RateEncoder:
    """Turns an observation into signals that are never negative.

    There is one signal for each Discrete value. For a Box, the signals are each number's positive
    and negative part, scaled to its bounds, and last a constant 1.
    """

    space: Box | Discrete
    """The task's observation space."""

    @property
    def size(self) -> int:
        return 2 * self.space.low.size + 1 if isinstance(self.space, Box) else int(self.space.n)

    def attach(self, task: Task) -> Any:
        """The group "sensors", whose `signal` follows the observation from the slot `start` on.

        Args:
            task: The task whose observation is encoded.
        """
        sensors = discrete_time_group("sensors", self.size, RECTIFIED_SENSOR, task.clock)
        if isinstance(self.space, Discrete):
            sensors.observed = linked_var(task.observation, "value")
            sensors.run_regularly(ONE_HOT, name="sense")
            return sensors
        low, high = finite_bounds(self.space)
        sensors.gain = np.r_[np.outer(2 / (high - low), [1, -1]).ravel(), 0]
        sensors.offset = np.r_[np.outer((high + low) / (high - low), [-1, 1]).ravel(), 1]
        sources = np.arange(self.size) // 2 % len(low)
        sensors.observed = linked_var(task.observation, "value", index=sources)
        sensors.run_regularly(RECTIFY, name="sense")
        return sensors


@dataclass(frozen=True)
class TuningEncoder:
    """For each number, `units` sensors whose preferred values lie evenly within ±`reach`.

    A bounded number is scaled to that range, and an unbounded one is taken as it comes.
    """

    space: Box
    """The task's observation space."""
    units: int
    """The number of sensors for each observed number."""
    reach: float
    """The largest preferred value."""

    @property
    def size(self) -> int:
        return self.space.low.size * self.units

    def connect(self, task: Task, sensors: Any, preferred: str = "preferred") -> None:
        """Sets `observed` (linked), `gain` and `preferred` in a group of the model's own.

        A unit's distance from its preferred value is then gain*observed - preferred.

        Args:
            task: The task whose observation is encoded.
            sensors: The group, with `size` units.
            preferred: The name of its variable for the preferred value.
        """
        low, high = finite_bounds(self.space, self.reach)
        gains = 2 * self.reach / (high - low)
        offsets = -gains * (high + low) / 2
        sources = np.repeat(np.arange(len(gains)), self.units)
        centres = np.tile(np.linspace(-self.reach, self.reach, self.units), len(gains))
        sensors.observed = linked_var(task.observation, "value", index=sources)
        sensors.gain = gains[sources]
        setattr(sensors, preferred, centres - offsets[sources])


@dataclass(frozen=True)
class StandardisingEncoder:
    """Each number less a `mean` and over a `spread`, which start as 0 and 1."""

    space: Box
    """The task's observation space."""

    @property
    def size(self) -> int:
        return self.space.low.size

    def attach(self, task: Task, extra_variables: str = "") -> Any:
        """The group "inputs", whose `x` follows the observation from the slot `start` on.

        Args:
            task: The task whose observation is encoded.
            extra_variables: Further lines for the group's equations.
        """
        inputs = discrete_time_group(
            "inputs", self.size, STANDARDISED_INPUT + extra_variables, task.clock
        )
        inputs.observed, inputs.spread = linked_var(task.observation, "value"), 1
        inputs.run_regularly(STANDARDISE, name="inputs_normalise")
        return inputs


@dataclass(frozen=True)
class BinEncoder:
    """The number of a state, from 0. The first observed number runs fastest through the states."""

    edges: tuple[tuple[float, ...], ...]
    """For each observed number. A value on an edge belongs to the bin below."""
    scale: float = 1.0
    """From the observation's unit to that of the edges."""

    @classmethod
    def of_discrete(cls, space: Discrete) -> "BinEncoder":
        return cls((tuple(np.arange(space.n - 1) + 0.5),))

    @classmethod
    def of_equal_bins(cls, counts: list[int], low: list[float], high: list[float]) -> "BinEncoder":
        ranges = zip(counts, low, high, strict=True)
        return cls(tuple(tuple(a + (b - a) * k / n for k in range(1, n)) for n, a, b in ranges))

    @property
    def size(self) -> int:
        return math.prod(len(edges) + 1 for edges in self.edges)

    def attach(self, task: Task, target: Any) -> Any:
        """The synapses "encoder", one for each edge, which set `binned` in a group of one.

        They do so in the slot `before_start`, with the order 2.

        Args:
            task: The task whose observation is encoded.
            target: The group that has the variable `binned`.
        """
        counts = [len(edges) for edges in self.edges]
        sources = np.repeat(np.arange(len(counts)), counts)
        strides = np.cumprod([1, *(count + 1 for count in counts[:-1])])
        encoder: Any = Synapses(
            task.observation, target, BIN_EDGE, clock=task.clock, namespace={}, name="encoder"
        )
        encoder.connect(i=sources, j=0)
        encoder.edge = np.concatenate(self.edges)
        encoder.scale, encoder.stride = self.scale, strides[sources]
        summing = encoder.summed_updaters["binned_post"]
        summing.when, summing.order = SHOWN["when"], SHOWN["order"] + 1
        return encoder
