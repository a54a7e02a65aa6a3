"""Finds requested runs in the store, and has the missing ones computed."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from ...foundation.errors import UserError
from ...simulation.backends import choose_backend
from ...simulation.job import Report
from ...simulation.progress import progress_bar
from ..store.requests import Request
from ..store.runs import Run, Store
from .batches import Batch, compute_batch, cost_of, plan_batches
from .cluster import run_on_cluster
from .workers import Task, available_cores, run_tasks

_WORTH_A_PROCESS, _WORTH_AN_ESTIMATE = 3.0, 20.0  # seconds


@dataclass(frozen=True)
class Plan:
    batches: list[Batch]
    workers: int

    @property
    def runs(self) -> int:
        return sum(map(len, self.batches))

    @property
    def cpu_seconds(self) -> float:
        return sum(map(cost_of, self.batches))

    @property
    def seconds(self) -> float:
        return max(self.cpu_seconds / self.workers, *map(cost_of, self.batches[:1]), 0)

    def __str__(self) -> str:
        cores = f"{self.workers} core{'s' * (self.workers > 1)}"
        return (
            f"{self.runs} run{'s' * (self.runs != 1)} on {cores}: roughly {in_words(self.seconds)}"
        )


@dataclass(frozen=True)
class FollowUp:
    """Work that reads stored runs. It may be done in another process."""

    work: Callable[[], object]
    requests: Sequence[Request]
    seconds: float

    def do(self, report: Report) -> None:
        self.work()
        report(self.seconds)


@dataclass
class Runner:
    store: Store
    workers: int | None = None
    progress: bool = True
    scheduler: str | None = None
    """The address of a Dask scheduler, whose workers then take the place of the local ones."""
    _known: dict[Request, Run] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise UserError(f"workers must be a whole number from 1, not {self.workers!r}.")

    @property
    def runs(self) -> list[Run]:
        """Every run looked up so far."""
        return list(self._known.values())

    def choose_backend(self, name: str | None) -> str:
        """`name` once it is known to work where the runs are computed; by default the fastest."""
        return choose_backend(name)

    def plan(self, requests: Sequence[Request]) -> Plan:
        """How the runs that the store lacks would be computed."""
        for request in dict.fromkeys(requests):
            if request not in self._known and (stored := self.store.load(request)):
                self._known[request] = stored
        workers = 1 if self.scheduler else self._cores
        batches = plan_batches([r for r in requests if r not in self._known], workers)
        useful = self._useful_workers(requests, list(map(cost_of, batches)))
        return Plan(batches, min(workers, useful))

    def get(self, requests: Sequence[Request], follow_ups: Sequence[FollowUp] = ()) -> list[Run]:
        """The runs. Each follow-up is done too, once its own runs are stored and a core is free."""
        self._compute(self.plan(requests), requests, follow_ups)
        for request in requests:
            if request not in self._known:
                if not (fresh := self.store.load(request, cached=False)):
                    raise UserError(f"{self.store.path(request)} vanished. Repeat the command.")
                self._known[request] = fresh
        return [self._known[request] for request in requests]

    @property
    def _cores(self) -> int:
        return self.workers or available_cores()

    def _useful_workers(self, requests: Sequence[Request], costs: Sequence[float]) -> int:
        # A task that a script has registered exists in this process alone.
        shareable = sum(costs) > _WORTH_A_PROCESS and all(r.task.portable for r in requests)
        return min(self._cores, len(costs)) if shareable else 1

    def _compute(
        self, plan: Plan, requests: Sequence[Request], follow_ups: Sequence[FollowUp]
    ) -> None:
        if not (plan.batches or follow_ups):
            return
        if plan.batches:
            self.store.check_writable(plan.batches[0][0])
        if self.progress and plan.seconds > _WORTH_AN_ESTIMATE:
            logging.getLogger(__name__).info("Simulating %s.", plan)
        local = [] if self.scheduler else plan.batches
        place = {request: index for index, batch in enumerate(local) for request in batch}
        tasks = [Task(partial(compute_batch, self.store, batch)) for batch in local]
        tasks += [Task(s.do, {place[r] for r in s.requests if r in place}) for s in follow_ups]
        later = [follow_up.seconds for follow_up in follow_ups]
        workers = self._useful_workers(requests, [*map(cost_of, local), *later])
        activity = "simulating" if plan.batches else "drawing"
        with progress_bar(activity, plan.cpu_seconds + sum(later), self.progress) as bar:
            if self.scheduler and plan.batches:
                run_on_cluster(self.scheduler, self.store, plan.batches, bar.update)
            run_tasks(tasks, workers, bar.update)


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} seconds"
