"""Finds requested runs in the store, and has the missing ones computed."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from ..simulation.errors import UserError
from ..simulation.progress import progress_bar
from .batches import Batch, compute_batch, cost_of, plan_batches
from .cluster import run_on_cluster
from .requests import Request
from .store import Run, Store
from .workers import available_cores, run_tasks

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

    def plan(self, requests: Sequence[Request]) -> Plan:
        """How the runs that the store lacks would be computed."""
        for request in dict.fromkeys(requests):
            if request not in self._known and (stored := self.store.load(request)):
                self._known[request] = stored
        workers = 1 if self.scheduler else self.workers or available_cores()
        batches = plan_batches([r for r in requests if r not in self._known], workers)
        worthwhile = sum(map(cost_of, batches)) > _WORTH_A_PROCESS
        # A task that a script has registered exists in this process alone.
        shareable = worthwhile and all(batch[0].task.portable for batch in batches)
        return Plan(batches, min(workers, len(batches)) if shareable else 1)

    def get(self, requests: Sequence[Request]) -> list[Run]:
        plan = self.plan(requests)
        if plan.batches:
            self._compute(plan)
        for request in requests:
            if request not in self._known:
                if not (fresh := self.store.load(request, cached=False)):
                    raise UserError(f"{self.store.path(request)} vanished. Repeat the command.")
                self._known[request] = fresh
        return [self._known[request] for request in requests]

    def _compute(self, plan: Plan) -> None:
        self.store.check_writable(plan.batches[0][0])
        if self.progress and plan.seconds > _WORTH_AN_ESTIMATE:
            logging.getLogger(__name__).info("Simulating %s.", plan)
        with progress_bar("simulating", plan.cpu_seconds, self.progress) as bar:
            if self.scheduler:
                run_on_cluster(self.scheduler, self.store, plan.batches, bar.update)
            else:
                tasks = [partial(compute_batch, self.store, batch) for batch in plan.batches]
                run_tasks(tasks, plan.workers, bar.update)


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} seconds"
