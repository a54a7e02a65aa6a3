"""The batches that a job needs, and how long they should take."""

import logging
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from rewardspikes.execution.batches import Batch, compute_batch, cost_of, group_of
from rewardspikes.execution.calls import Call, run_calls
from rewardspikes.execution.workers import LocalPool
from rewardspikes.simulation.progress import Eta, TimeLeft, Workload
from rewardspikes.store.runs import Store

_MIN_TIMED_SECONDS, _MAX_TIMED_SECONDS = 2.0, 40.0


@dataclass(frozen=True)
class BatchPlan:
    batches: list[Batch]
    """The longest comes first."""
    workers: int
    vector_bytes: int | None = None
    """The width of the vectors of a cluster's workers. None if the batches run on this machine."""
    by_teams: Sequence[Batch] = ()
    """The batches, each of one run, on which all workers work together."""

    @property
    def runs(self) -> int:
        return sum(map(len, self.batches))

    def workload(self, batch: Batch, eta: Eta) -> Workload:
        cores = self.workers if batch in self.by_teams else 1
        return eta.add(group_of(batch), cost_of(batch, self.vector_bytes), cores)

    @cached_property
    def estimate(self) -> TimeLeft:
        """Takes some seconds, since it times one batch of each experiment on this machine."""
        eta, groups = Eta(self.workers), defaultdict[str, list[Batch]](list)
        for batch in self.batches:
            self.workload(batch, eta)
            if not self.vector_bytes and batch[0].task.importable:
                groups[group_of(batch)].append(batch)
        for batches in groups.values():
            logging.getLogger(__name__).info("Timing a few seconds of the runs.")
            _time(_typical(batches), eta)
        return eta.time_left()

    @property
    def seconds(self) -> float:
        return self.estimate.seconds

    @property
    def size(self) -> str:
        return f"{_counted(self.runs, 'run')} on {_counted(self.workers, 'core')}"

    def __str__(self) -> str:
        if not self.batches:
            return "nothing"
        if self.estimate.measured:
            return f"{self.size}: about {in_words(self.seconds)}, as measured on this machine"
        return f"{self.size}: perhaps {in_words(self.seconds)}, which is a guess and not measured"


def _typical(batches: Sequence[Batch]) -> Batch:
    """The batch in which half of the total cost is reached."""
    remaining = sum(map(cost_of, batches)) / 2
    return next(batch for batch in batches if (remaining := remaining - cost_of(batch)) <= 0)


class _EnoughTimedError(Exception):
    pass


def _time(batch: Batch, eta: Eta) -> None:
    """Nothing is stored. An error is passed on, since the real job would end with it too."""
    with (
        tempfile.TemporaryDirectory(prefix="rewardspikes-") as folder,
        LocalPool(1) as pool,
        suppress(_EnoughTimedError),
    ):
        checkpoints = Path(folder, "checkpoints")
        compute = partial(compute_batch, Store(Path(folder)), checkpoints=checkpoints)
        for _ in range(2):  # a short batch is timed again, since the first time it compiles
            _time_once(compute, batch, pool, eta.add(group_of(batch), cost_of(batch)))


def _time_once(compute: partial[float], batch: Batch, pool: LocalPool, work: Workload) -> None:
    first_progress = time.monotonic()

    def stop(*cause: str) -> Sequence[Call]:
        work.abandon()
        raise _EnoughTimedError

    def tick() -> None:
        nonlocal first_progress
        if not work.done:
            first_progress = time.monotonic()
        timed, left = time.monotonic() - first_progress, (1 - work.done) * work.cost
        if min(timed, left * (work.pace or 0)) > _MIN_TIMED_SECONDS:
            stop()
        if work.elapsed > _MAX_TIMED_SECONDS:
            stop()

    run_calls([Call(compute, batch, work.finish, work.advance_to, stop)], pool, tick)


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}" if count == 1 else f"{count} {thing}s"


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.0f} {unit}"
    return _counted(max(round(seconds), 1), "second")
