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
    """A video's panel with a spike raster.

    Args:
        label: The panel's title.
        times: The time of each spike, in seconds.
        units: The index of the unit that fired each spike.
        size: The number of units.
        names: The labels of equal blocks of units, from the first.
    """

    label: str
    times: np.ndarray
    units: np.ndarray
    size: int
    names: Sequence[str] = ()

    @classmethod
    def of(cls, recording: Recording, monitor: str, label: str, names: Sequence[str] = ()) -> Self:
        """All that a SpikeMonitor saw."""
        size = len(recording[f"{monitor}_count"])
        return cls(label, recording[f"{monitor}_t"], recording[f"{monitor}_i"], size, names)


@dataclass(frozen=True)
class Curves:
    """A video's panel with one curve for each unit.

    Args:
        label: The panel's title.
        times: The times of the samples, in seconds.
        values: By unit and time.
    """

    label: str
    times: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, recording: Recording, monitor: str, variable: str, label: str) -> Self:
        """One variable of a StateMonitor."""
        return cls(label, recording[f"{monitor}_time"], recording[f"{monitor}_{variable}"])


@dataclass(frozen=True)
class Matrix:
    """A video's panel with weights that do not change during the scene.

    Args:
        label: The panel's title.
        values: By row and column.
        rows: The label of the vertical axis.
        columns: The label of the horizontal axis.
        names: The labels of equal blocks of columns, from the first.
    """

    label: str
    values: np.ndarray
    rows: str
    columns: str
    names: Sequence[str] = ()


type Panel = Spikes | Curves | Matrix


@dataclass(frozen=True)
class Scene:
    """What a video simulates and shows.

    Args:
        build: Gives a network that meets its task through `coupled_task`.
        duration: The longest time to simulate. A video ends earlier once it is full.
        panels: Gives the panels beside the task, from the network's recording.
        final: The variables, as "group.variable", whose last values `panels` needs.
        one_episode: Whether the scene ends with the task's first episode.
        speed: The speed of playing, relative to the task's own `render_fps`.
        frame_step: The network's time between frames, where the network has more to show than
            the task's steps.
        outcome: Says in a few words how the scene went, where the reward does not tell.
    """

    build: Build
    duration: Any
    panels: Callable[[Recording], Sequence[Panel]]
    final: Sequence[str] = ()
    one_episode: bool = False
    speed: float = 1.0
    frame_step: Any = None
    outcome: Callable[[Recording], str] | None = None


@dataclass(frozen=True)
class Video[P]:
    """How to watch the agent of one experiment.

    Args:
        task: Gives the Gymnasium ID of the task that is drawn, from the parameters.
        scene: Gives the `Scene` from the parameters, the seed and the stored run. The run is None
            for the agent before learning.
    """

    task: Callable[[P], str]
    scene: Callable[[P, int, xr.Dataset | None], Scene]
