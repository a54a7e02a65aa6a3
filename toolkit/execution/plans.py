"""The batches that a job needs, and how long they should take."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rewardspikes.execution.batches import Batch, kind_of
from rewardspikes.execution.forecast import Estimate, Forecast, Kind
from rewardspikes.execution.speeds import remembered_seconds, try_out


@dataclass(frozen=True)
class Plan:
    batches: list[Batch]
    workers: int
    vector_bytes: int | None = None
    """Those of a cluster's workers. None if the batches run on this machine."""
    by_teams: Sequence[Batch] = ()
    """The batches, each of one run, on which all workers work together."""

    @property
    def runs(self) -> int:
        return sum(map(len, self.batches))

    @cached_property
    def kinds(self) -> list[Kind]:
        """One for each batch."""
        kinds = ((kind_of(batch, self.vector_bytes), batch) for batch in self.batches)
        return [replace(k, cores=self.workers) if b in self.by_teams else k for k, b in kinds]

    @cached_property
    def known(self) -> dict[Kind, float]:
        """The seconds that such batches have taken before."""
        return {} if self.vector_bytes else remembered_seconds(set(self.kinds))

    @cached_property
    def estimate(self) -> Estimate:
        """Takes some seconds if this machine has not run such batches, since it then tries them."""
        known, start_up = dict(self.known), 0.0
        untimed: dict[str, dict[Kind, Batch]] = {}
        for kind, batch in zip(self.kinds, self.batches, strict=True):
            if kind not in known and not self.vector_bytes:
                untimed.setdefault(kind.experiment, {}).setdefault(kind, batch)
        for examples in untimed.values():
            if next(iter(examples.values()))[0].task.importable:
                logging.getLogger(__name__).info("Timing a few seconds of the runs.")
                seconds, once = try_out(examples)
                known, start_up = known | seconds, start_up + once
        forecast = Forecast(self.workers, known)
        for kind in self.kinds:
            forecast.add(kind)
        left = forecast.time_left()
        return Estimate(left.seconds + start_up, left.measured, left.cpu_seconds + start_up)

    @property
    def seconds(self) -> float:
        return self.estimate.seconds

    @property
    def cpu_seconds(self) -> float:
        return self.estimate.cpu_seconds

    @property
    def size(self) -> str:
        return f"{_counted(self.runs, 'run')} on {_counted(self.workers, 'core')}"

    def __str__(self) -> str:
        if not self.batches:
            return "nothing"
        time = in_words(self.seconds)
        if self.estimate.measured:
            return f"{self.size}: about {time}, as measured on this machine"
        return f"{self.size}: perhaps {time}, which is a guess and not measured"


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.0f} {unit}"
    return _counted(max(round(seconds), 1), "second")
