"""The object through which an experiment runs its networks."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rewardspikes.definition.recorder import Recorder
from rewardspikes.definition.team import Alone, Teams
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.backends import Precision
from rewardspikes.simulation.job import Build, Copy, Job, Report
from rewardspikes.simulation.recordings import Recording


@dataclass(frozen=True)
class Simulator:
    """Runs an experiment's networks on the chosen back end. Each `simulate` is given one."""

    backend: str
    """The name of the back end."""
    precision: Precision
    """The experiment's precision."""
    report: Report
    """Takes the work done since its last call, in trials, for the progress bar."""
    checkpoints: Path | None = None
    """The folder in which a long run is saved, so that it can resume."""
    amend: Callable[[Build], Build] | None = None
    """Wraps each build so that it has the equations of the user's reading."""
    recorder: Recorder | None = None
    """Adds the monitors that the user has asked for."""
    stores_runs: bool = False
    """Whether the results go into the store, from which a later run may continue."""
    start: float = 0.0
    """The time in seconds at which the clocks begin, as in `Job`."""
    keeps_state: bool = False
    """Whether the recordings hold the last values of all variables."""
    ends_at_once: bool = False
    """Whether `until` is checked after every step, as in `Job`."""
    teams: Teams = Alone
    """Gives the processes among which a run may share its work."""
    added: tuple[str, ...] = ()
    """The state variables, as "group.variable", that the reading adds to the model's own."""
    _builds: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def run(
        self,
        copies: Sequence[Copy],
        duration: Any,
        final: Sequence[str] = (),
        until: str = "",
        share: float = 1.0,
    ) -> list[Recording]:
        """Runs the copies, and returns a recording of each.

        Args:
            copies: The networks and their seeds, as `copies_of` gives them.
            duration: How long to simulate, such as `2 * second`.
            final: The variables, as "group.variable", whose last values are wanted.
            until: A "group.variable" that ends a copy early once it is not zero.
            share: The fraction of one trial's work that each copy stands for, for the progress bar.
        """

        def report(done: float) -> None:
            self.report(share * done)

        if self.amend:
            copies = [replace(copy, build=self.amend(copy.build)) for copy in copies]
        job = Job(
            copies,
            seconds=float(duration),
            backend=self.backend,
            precision=self.precision,
            final=final,
            report=report,
            until=until,
            builds=self._builds,
            checkpoints=self.checkpoints,
            start=self.start,
            keeps_state=self.keeps_state,
            ends_at_once=self.ends_at_once,
        )
        return self.recorder.run(job, run_job) if self.recorder else run_job(job)


class _FirstJobReached(BaseException):
    """Stops an experiment at its first simulation. `except Exception` does not catch it."""

    def __init__(self, job: Job) -> None:
        self.job = job


@dataclass(frozen=True)
class _StoppingSimulator(Simulator):
    def run(
        self,
        copies: Sequence[Copy],
        duration: Any,
        final: Sequence[str] = (),
        until: str = "",
        share: float = 1.0,
    ) -> list[Recording]:
        options = self.backend, self.precision, final, self.report, until
        raise _FirstJobReached(Job(copies, float(duration), *options))


def intercept_first_job(
    simulate: Callable[[Simulator], object], backend: str, precision: Precision
) -> Job | None:
    """The first job that `simulate` submits, if it submits one. The job is not run."""
    try:
        simulate(_StoppingSimulator(backend, precision, lambda _: None))
    except _FirstJobReached as reached:
        return reached.job
    return None
