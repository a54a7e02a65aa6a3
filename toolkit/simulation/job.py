"""The job that a back end runs: copies of networks, a duration, and options."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from brian2 import Network
from numpy.typing import ArrayLike

from rewardspikes.simulation.backends import Precision

type Build = Callable[[], Network]
type Report = Callable[[float], None]
"""A callback that gets how many more copies are done, as a float. It may raise to cancel the
job."""


@dataclass(frozen=True)
class Copy:
    """One network and its seed."""

    build: Build
    seed: int
    initial: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Values in SI units, by "group.variable", that replace those that `build` set."""
    same_network: bool = True
    """Whether the copies with this `build` object may share one call of it. They never do if that
    call uses the global generators."""


@dataclass(frozen=True)
class Job:
    """What a back end is asked to run: copies of a network, for one duration."""

    copies: Sequence[Copy]
    """The build, the seed and the start values of each copy."""
    seconds: float
    """How long each copy runs."""
    backend: str
    """The name of the back end."""
    precision: Precision
    """"double" or "single"."""
    final: Sequence[str]
    """The variables, as "group.variable", whose last values are wanted."""
    report: Report
    """Takes the work done since its last call, in copies, for the progress bar."""
    until: str = ""
    """A "group.variable". A copy ends early at the first check that finds it non-zero. Checks are
    some steps apart (`cpp` and `cuda` wait for all its units), so the network should then idle."""
    builds: dict[Hashable, Any] = field(default_factory=dict)
    """The back end's cache of builds. Jobs that repeat a build should share one cache."""
    checkpoints: Path | None = None
    """A folder where a long run is saved, and from which the same one resumes. Not for `cpp`."""
    start: float = 0.0
    """The time at which the clocks begin, for a network that is given an earlier run's state.
    Only for `lanes`, whose random numbers follow from the time."""
    keeps_state: bool = False
    """Whether the recordings are to hold the last values of all variables. Not for standalone."""
    ends_at_once: bool = False
    """Whether `lanes` checks `until` after every step, which pays if the runs are short."""


def amended(build: Build, amend: Callable[[Network], None]) -> Network:
    """For `functools.partial`: a build function, followed by changes to its network."""
    network = build()
    amend(network)
    return network
