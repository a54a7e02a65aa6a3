"""Finds requested runs in the store, and has the missing ones computed."""

import logging
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from functools import partial

from rewardspikes.execution.batches import (
    Batch,
    compute_batch,
    cost_of,
    kind_of,
    plan_batches,
    worth_a_team,
)
from rewardspikes.execution.cluster import ClusterJob, Hardware, survey
from rewardspikes.execution.forecast import Forecast, Kind
from rewardspikes.execution.outlook import Outlook
from rewardspikes.execution.plans import Plan, in_words
from rewardspikes.execution.retries import Retries
from rewardspikes.execution.speeds import remember_seconds
from rewardspikes.execution.teams.local import LocalTeam
from rewardspikes.execution.teams.on_dask import DaskTeam
from rewardspikes.execution.workers import Task, available_cores, run_tasks
from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.foundation.forking import can_fork
from rewardspikes.simulation.backends import BACKENDS, choose_backend
from rewardspikes.simulation.job import Report
from rewardspikes.simulation.progress import progress_bar
from rewardspikes.store.requests import OtherCodeError, Request
from rewardspikes.store.runs import Run, Store

__all__ = ["FollowUp", "Plan", "Runner", "in_words"]

_WORTH_A_PROCESS, _WORTH_A_TEAM = 3.0, 6.0  # seconds
_WORTH_AN_EXCHANGE, _WORTH_AN_EXCHANGE_ON_DASK = 0.01, 0.1
"""The CPU seconds from which an iteration is shared among workers."""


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
    _surveys: dict[str, Hardware] = field(default_factory=dict, init=False)
    _leads: bool = field(default=False, init=False)
    """Whether it was this runner that began the command's work on a user's task."""
    _alone: bool = field(default=False, init=False)
    """Whether the workers have turned out to lack a patch that this process has."""

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise UserError(f"workers must be a whole number from 1, not {self.workers!r}.")

    @property
    def runs(self) -> list[Run]:
        """Every run looked up so far."""
        return list(self._known.values())

    def choose_backend(self, name: str | None) -> str:
        """`name` once it is known to work where the runs are computed; by default the fastest."""
        if not self.scheduler:
            return choose_backend(name)
        if name is not None and name not in BACKENDS:
            raise unknown_name("back end", name, BACKENDS)
        if name or self._survey("lanes").threads:
            return name or "lanes"  # a named one is checked if there is anything to compute
        self._hardware("numpy")
        logging.getLogger(__name__).warning(
            "On the workers: %s Until then the numpy back end is used, which is thousands of "
            "times slower.",
            self._survey("lanes").refusal,
        )
        return "numpy"

    def plan(self, requests: Sequence[Request]) -> Plan:
        """How the runs that the store lacks would be computed."""
        self._leads |= self.store.begin(requests)
        for request in dict.fromkeys(requests):
            if request not in self._known and (stored := self.store.load(request)):
                self._known[request] = stored
        missing = [request for request in requests if request not in self._known]
        workers, width = self._cores, None
        if self.scheduler and missing:
            hardware = self._hardware(missing[0].backend)
            workers, width = hardware.threads, hardware.vector_bytes
        batches = plan_batches(missing, workers, width)
        teams = self._by_teams(batches, workers)
        return Plan(batches, workers if teams else max(min(workers, len(batches)), 1), width, teams)

    def get(self, requests: Sequence[Request], follow_ups: Sequence[FollowUp] = ()) -> list[Run]:
        """The runs. Each follow-up is done too, once its own runs are stored and a core is free."""
        plan = self.plan(requests)
        with self.store.resumable(bool(plan.batches)) if self._leads else nullcontext():
            try:
                self._compute(plan, requests, follow_ups)
            except OtherCodeError:
                if self.scheduler or self._alone:
                    raise
                self._alone = True
                self._compute(self.plan(requests), requests, follow_ups)
        for request in requests:
            if request not in self._known:
                if not (fresh := self.store.load(request, cached=False)):
                    raise UserError(f"{self.store.path(request)} vanished. Repeat the command.")
                self._known[request] = fresh
        return [self._known[request] for request in requests]

    @property
    def _cores(self) -> int:
        return 1 if self._alone else self.workers or available_cores()

    def _by_teams(self, batches: Sequence[Batch], workers: int) -> list[Batch]:
        least = _WORTH_AN_EXCHANGE_ON_DASK if self.scheduler else _WORTH_AN_EXCHANGE
        chosen = worth_a_team(batches, workers, least)
        if self.scheduler:
            try:  # this process leads, so it must be able to run the back end too
                return [batch for batch in chosen if choose_backend(batch[0].backend)]
            except UserError:
                return []
        asked = (self.workers or 0) > 1
        return [b for b in chosen if (asked or cost_of(b) > _WORTH_A_TEAM) and b[0].task.importable]

    def _with_a_team(self, batch: Batch, report: Report) -> float:
        (request,) = batch
        team = (
            DaskTeam(request, self.scheduler, self._hardware(request.backend))
            if self.scheduler
            else LocalTeam(request, self._cores)
        )
        with closing(team):
            return compute_batch(self.store, batch, report, team=team)

    def _survey(self, backend: str) -> Hardware:
        if backend not in self._surveys:
            self._surveys[backend] = survey(self.scheduler or "", backend)
        return self._surveys[backend]

    def _hardware(self, backend: str) -> Hardware:
        if not (hardware := self._survey(backend)).threads:
            del self._surveys[backend]
            raise UserError(
                f"No worker can run the {backend} back end. On one of them: {hardware.refusal}"
            )
        return hardware

    def _compute(
        self, plan: Plan, requests: Sequence[Request], follow_ups: Sequence[FollowUp]
    ) -> None:
        if not (plan.batches or follow_ups):
            return
        if plan.batches:
            self.store.check_writable(plan.batches[0][0])
        forecast, retries = Forecast(plan.workers, plan.known), Retries()
        batches, remote = _in_order(plan), bool(plan.vector_bytes)
        together = [
            Task(partial(self._with_a_team, batch), timer=forecast.add(kind))
            for batch, kind in batches
            if batch in plan.by_teams
        ]
        batches = [(batch, kind) for batch, kind in batches if batch not in plan.by_teams]
        timers = [forecast.add(kind) for _, kind in batches] if remote else []
        local = [] if remote else [batch for batch, _ in batches]
        place = {request: index for index, batch in enumerate(local) for request in batch}
        tasks = [self._task(batch, forecast, retries) for batch in local]
        for one in follow_ups:
            earlier = {place[request] for request in one.requests if request in place}
            tasks.append(Task(one.do, earlier, forecast.add(Kind("", one.seconds))))
        outlook = Outlook(plan, forecast, self.progress)
        activity = "simulating" if plan.batches else "drawing"
        total = sum(kind.cost for kind in forecast.unfinished.elements())
        with progress_bar(activity, total, self.progress, outlook.time_left) as bar:

            def report(amount: float) -> None:
                outlook.time_left()
                bar.update(amount)

            run_tasks(together, 1, report)
            if self.scheduler and remote and batches:
                hardware = self._hardware(plan.batches[0][0].backend)
                job = ClusterJob(self.store, hardware, forecast, retries, report)
                job.run(self.scheduler, [(b, t) for (b, _), t in zip(batches, timers, strict=True)])
                retries.report(list(dict.fromkeys(requests)))
            self._run_locally(tasks, requests, forecast, report)
        if not remote:
            remember_seconds(forecast.cpu_times, plan.workers)
        retries.report(list(dict.fromkeys(requests)))

    def _task(self, batch: Batch, forecast: Forecast, retries: Retries) -> Task:
        def if_killed(cause: str) -> list[Task]:
            others = retries.instead_of(batch, cause)
            return [self._task(other, forecast, retries) for other in others]

        work = partial(compute_batch, self.store, batch)
        return Task(work, (), forecast.add(kind_of(batch)), if_killed)

    def _run_locally(
        self, tasks: Sequence[Task], requests: Sequence[Request], forecast: Forecast, report: Report
    ) -> None:
        # A script's own task exists in this process alone.
        portable = not self._alone and all(request.task.importable for request in requests)

        def needs_workers() -> bool:
            """Asked before each task, as those done so far show what the rest will cost."""
            # A user who asks for workers also gets runs that survive the death of a process.
            asked = (self.workers or 0) > 1 and can_fork()
            left = forecast.unfinished.total() if self._cores > 1 else 0
            dear = left > 1 and forecast.time_left().cpu_seconds > _WORTH_A_PROCESS
            wanted = (asked or dear) and portable
            forecast.workers = self._cores if wanted else 1
            return wanted

        run_tasks(tasks, self._cores, report, needs_workers)


def _in_order(plan: Plan) -> list[tuple[Batch, Kind]]:
    """The longest first, except that each untimed experiment soon gets a turn and so a time."""
    pairs = list(zip(plan.batches, plan.kinds, strict=True))
    early, late = pairs[: plan.workers], []
    seen = {kind.experiment for kind in (*plan.known, *plan.kinds[: plan.workers])}
    for batch, kind in pairs[plan.workers :]:
        (late if kind.experiment in seen else early).append((batch, kind))
        seen.add(kind.experiment)
    return early + late
