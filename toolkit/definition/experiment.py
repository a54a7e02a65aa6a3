"""The definition of an experiment, its goal, and the trials that it simulates."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from brian2 import Network, Quantity

from rewardspikes.definition.parameters import Parameters
from rewardspikes.definition.simulator import Simulator, intercept_first_job
from rewardspikes.simulation.backends import Precision
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.reuse import is_ours


@dataclass(frozen=True)
class StartState:
    """The stored run from which a trial starts."""

    digest: str
    frozen: bool
    """Whether learning is off."""
    goes_on: bool
    """Whether only the run's length has changed, so that the run resumes from the whole state."""
    data: xr.Dataset = field(compare=False, repr=False)
    hold: Mapping[str, bool] = field(default_factory=dict, compare=False)
    """For a frozen run: whether each variable that the reading adds is held. Part of `digest`."""


@dataclass(frozen=True)
class Trial[P: Parameters]:
    """One run that an experiment's `simulate` is asked to compute."""

    parameters: P
    """The run's parameter values."""
    seed: int
    """The seed of all its random numbers."""
    checkpoint: Path | None = None
    """A file for a long run to resume from. It is deleted once the run is stored."""
    start_state: StartState | None = None
    """The state of the stored run that this one continues, if any."""


def copies_of[P: Parameters](
    build: Callable[[P], Network], trials: Sequence[Trial[P]], same_network: bool | None = None
) -> list[Copy]:
    """Gives one copy of the network for each trial, for `Simulator.run`.

    Args:
        build: Makes the network for a set of parameters.
        trials: The trials that `simulate` was given.
        same_network: Your promise that `build` makes the same network for equal parameters, so that
            one call may serve all seeds. By default only this package's own builds are taken to do
            so.
    """
    same = is_ours(build) if same_network is None else same_network
    builds = {trial.parameters: partial(build, trial.parameters) for trial in trials}
    return [Copy(builds[trial.parameters], trial.seed, same_network=same) for trial in trials]


@dataclass(frozen=True)
class Goal:
    """The metric that matters most, and what it must be for a run to count as a success."""

    metric: str
    """The name of the metric."""
    above: float | None = None
    """A run succeeds only if the metric is above this value, in SI units."""
    below: float | None = None
    """A run succeeds only if the metric is below this value, in SI units."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    """The range of the metric's possible values. Its confidence interval is kept within it."""

    @property
    def decides(self) -> bool:
        return self.above is not None or self.below is not None

    def met(self, value: Any) -> Any:
        """Whether the value meets the goal. NaN, the value of a failed run, never does."""
        low, high = self.above, self.below
        return (value > (-math.inf if low is None else low)) & (
            value < (math.inf if high is None else high)
        )

    def __str__(self) -> str:
        bounds = {">": self.above, "<": self.below}
        return " and ".join(f"{self.metric} {s} {x:g}" for s, x in bounds.items() if x is not None)


@dataclass(frozen=True)
class Experiment[P: Parameters]:
    """One protocol of a model: its parameters, and how a batch of runs is simulated."""

    summary: str
    """One line that says what the experiment does."""
    parameters: type[P]
    """The subclass of `Parameters` that holds its parameters."""
    simulate: Callable[[Sequence[Trial[P]], Simulator], list[xr.Dataset]]
    """Gives one Dataset per trial. Its variables without dimensions are the metrics, and a
    non-empty attribute `failure` marks the run as failed."""
    shape: Callable[[P], Hashable]
    """Only trials of equal shape are given to one call of `simulate`."""
    cost: Callable[[P], float]
    """Roughly, the CPU seconds of one full batch on `lanes`. For estimates and scheduling."""
    readings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Each reading's changes to the defaults, which are those of `working`."""
    scales: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Each scale's changes to the defaults. A key "reading/scale" is applied after those."""
    precision: Precision = "double"
    """"double" or "single", for the variables of its networks."""
    twins: tuple[str, ...] = ()
    """The values of `env` that name the task whose twin runs when `env` is empty."""
    goal: Goal | None = None
    """What a sweep draws unless told otherwise."""
    side_by_side: bool = True
    """False if trials run no faster in a batch. Each then runs alone, and `cost` is per trial."""
    relative_cost: Mapping[str, float] = field(default_factory=dict)
    """By back end, the factor on `cost`, if it differs from that back end's usual factor."""
    inputs: Callable[[P], Mapping[str, str]] = lambda parameters: {}
    """Further versions and checksums that can change the result. It may raise UserError."""
    is_network: bool = True
    """False if the experiment simulates no Brian2 network, and so has no CUDA form or export."""
    first_simulation: str = ""
    """If Python runs between simulations: a description of the first, which an export holds."""
    rules: Sequence[Callable[..., Any]] = ()
    """The parts of the model that are written in Python. They are shown as their source."""
    curve: str = ""
    """The variable that shows learning. By default it is the goal's, or the learning record."""
    continues: bool = False
    """Whether a `simulate` other than `OnlineTraining` takes up `Trial.start_state`."""
    bounds: Callable[[P], Mapping[str, tuple[float, float]]] = lambda parameters: {}
    """The lowest and the highest possible value of each bounded metric."""
    shared_iterations: Callable[[P], int] = lambda parameters: 0
    """The number of iterations in which `simulate` shares work through `Simulator.teams`."""
    metrics: Sequence[str] | Callable[[P], Sequence[str]] | None = None
    """The names of its metrics, or a function that gives them for a set of parameters. A misspelt
    name is then refused before anything is simulated, and otherwise after the first batch."""

    def bounds_of(self, metric: str, settings: Iterable[P]) -> tuple[float, float]:
        """The widest bounds that the metric has under any of these settings."""
        unbounded = -math.inf, math.inf
        found = [self.bounds(p).get(metric, unbounded) for p in settings] or [unbounded]
        return min(low for low, _ in found), max(high for _, high in found)

    def kind_of(self, parameters: P) -> Hashable:
        """Runs of one kind differ only in real numbers, and so have the same lines and metrics."""
        values = (getattr(parameters, name) for name in parameters.specs())
        switches = (bool(v) if isinstance(v, float | Quantity) else v for v in values)
        return self.shape(parameters), *switches

    def first_job(self, trials: Sequence[Trial[P]], backend: str) -> Job | None:
        """The first job that the trials would run, or None if they simulate no network."""
        if not self.is_network:
            return None
        return intercept_first_job(partial(self.simulate, trials), backend, self.precision)

    def settle(self, reading: str, scale: str, changes: Mapping[str, Any]) -> P:
        return self.parameters.from_layers(
            self.readings.get(reading, {}),
            self.scales.get(scale, {}),
            self.scales.get(f"{reading}/{scale}", {}),
            changes,
        )
