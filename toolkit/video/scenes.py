"""What a model offers for a video: a network in its task's loop, and what to show of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from rewardspikes.simulation.job import Build
from rewardspikes.simulation.recordings import Recording


@dataclass(frozen=True)
class Spikes:
    label: str
    times: np.ndarray
    units: np.ndarray
    size: int
    names: Sequence[str] = ()
    """Of equal blocks of units, from the first."""

    @classmethod
    def of(cls, recording: Recording, monitor: str, label: str, names: Sequence[str] = ()) -> Self:
        """All that a SpikeMonitor saw."""
        size = len(recording[f"{monitor}_count"])
        return cls(label, recording[f"{monitor}_t"], recording[f"{monitor}_i"], size, names)


@dataclass(frozen=True)
class Curves:
    label: str
    times: np.ndarray
    values: np.ndarray
    """By unit and time."""

    @classmethod
    def of(cls, recording: Recording, monitor: str, variable: str, label: str) -> Self:
        """One variable of a StateMonitor."""
        return cls(label, recording[f"{monitor}_time"], recording[f"{monitor}_{variable}"])


@dataclass(frozen=True)
class Matrix:
    """Weights that do not change during the scene."""

    label: str
    values: np.ndarray
    rows: str
    columns: str
    names: Sequence[str] = ()
    """Of equal blocks of columns, from the first."""


type Panel = Spikes | Curves | Matrix


@dataclass(frozen=True)
class Scene:
    build: Build
    """Gives a network that meets its task through `coupled_task`."""
    duration: Any
    """At most: a video ends once it is full."""
    panels: Callable[[Recording], Sequence[Panel]]
    final: Sequence[str] = ()
    """The variables, as "group.variable", whose last values `panels` needs."""
    one_episode: bool = False
    """Whether the scene ends with the task's first episode."""
    speed: float = 1.0
    """Relative to the task's own `render_fps`."""
    frame_step: Any = None
    """Network time between frames, where the network has more to show than the task's steps."""
    outcome: Callable[[Recording], str] | None = None
    """How it went, in a few words, where the reward does not tell."""


@dataclass(frozen=True)
class Video[P]:
    """How to watch the agent of one experiment."""

    task: Callable[[P], str]
    """The Gymnasium ID of the task that is drawn."""
    scene: Callable[[P, int, xr.Dataset | None], Scene]
    """From the parameters, the seed and the stored run; with None, the agent before learning."""
