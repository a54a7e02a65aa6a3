"""Finds requested runs in the store, and has the missing ones computed."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rewardspikes.execution.batches import (
    Batch,
    compute_batch,
    cost_of,
    group_of,
    plan_batches,
    worth_a_team,
)
from rewardspikes.execution.calls import Call, run_calls, run_here
from rewardspikes.execution.cluster import DaskPool, WorkerSurvey, survey
from rewardspikes.execution.plans import BatchPlan, in_words
from rewardspikes.execution.processes import can_fork
from rewardspikes.execution.retries import Retries
from rewardspikes.execution.shipping import check_same_code, compute_remotely, worker_setup
from rewardspikes.execution.team import PoolTeam, join_team
from rewardspikes.execution.workers import LocalPool, WorkerPool, available_cores
from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.simulation.backends import BACKENDS, choose_backend
from rewardspikes.simulation.job import Report
from rewardspikes.simulation.progress import Eta, progress_bar
from rewardspikes.store.cpu_time import record_time
from rewardspikes.store.requests import OtherCodeError, Request
from rewardspikes.store.runs import Run, Store

__all__ = ["FollowUp", "Runner", "in_words"]

# The CPU seconds from which a job gets workers or is announced, and a run gets a team.
MIN_POOL_SECONDS, MIN_ANNOUNCED_SECONDS, MIN_TEAM_SECONDS = 3.0, 20.0, 6.0
MIN_SHARED_SECONDS, MIN_SHARED_SECONDS_ON_DASK = 0.01, 0.1
"""The CPU seconds from which an iteration is shared among workers."""


@dataclass(frozen=True)
class FollowUp:
    """Work that reads stored runs. It may be done in another process."""

    work: Callable[[], object]
    requests: Sequence[Request]
    seconds: float


@dataclass
class Runner:
    store: Store
    workers: int | None = None
    progress: bool = True
    scheduler: str | None = None
    """The address of a Dask scheduler, whose workers then take the place of the local ones."""
    _known: dict[Request, Run] = field(default_factory=dict, init=False)
    _surveys: dict[str, WorkerSurvey] = field(default_factory=dict, init=False)
    _leads: bool = field(default=False, init=False)
    """Whether it was this runner that began the command's work on a user's task."""
    _alone: bool = field(default=False, init=False)
    """Whether this process computes all runs: for `warps`, or if the workers lack its patch."""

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
        self._fit_workers("numpy")
        logging.getLogger(__name__).warning(
            "On the workers: %s Until then the numpy back end is used, which is thousands of "
            "times slower.",
            self._survey("lanes").refusal,
        )
        return "numpy"

    def plan(self, requests: Sequence[Request]) -> BatchPlan:
        """How the runs that the store lacks would be computed."""
        self._leads |= self.store.begin(requests)
        for request in dict.fromkeys(requests):
            if request not in self._known and (stored := self.store.load(request)):
                self._known[request] = stored
        missing = [request for request in requests if request not in self._known]
        # A batch on `warps` fills the GPU, on which workers would only take turns.
        self._alone |= any(request.backend == "warps" for request in missing)
        workers, width = self._cores, None
        if self.scheduler and missing:
            found = self._fit_workers(missing[0].backend)
            workers, width = sum(found.threads.values()), found.vector_bytes
        batches = plan_batches(missing, workers, width)
        teams = self._by_teams(batches, workers)
        busy = workers if teams else max(min(workers, len(batches)), 1)
        return BatchPlan(batches, busy, width, teams)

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
        if self.scheduler:
            # A cluster's first worker may soon have company.
            chosen = worth_a_team(batches, max(workers, 2), MIN_SHARED_SECONDS_ON_DASK)
            try:  # this process leads, so it must be able to run the back end too
                return [batch for batch in chosen if choose_backend(batch[0].backend)]
            except UserError:
                return []
        chosen = worth_a_team(batches, workers, MIN_SHARED_SECONDS)
        least = 0.0 if (self.workers or 0) > 1 else MIN_TEAM_SECONDS
        return [batch for batch in chosen if cost_of(batch) > least and batch[0].task.importable]

    def _survey(self, backend: str) -> WorkerSurvey:
        if backend not in self._surveys:
            self._surveys[backend] = survey(self.scheduler or "", backend)
        return self._surveys[backend]

    def _fit_workers(self, backend: str) -> WorkerSurvey:
        if backend in self._surveys and not self._surveys[backend].threads:
            del self._surveys[backend]  # other workers may have arrived since
        if not (found := self._survey(backend)).threads:
            raise UserError(
                f"No worker can run the {backend} back end. On one of them: "
                f"{found.refusal or 'No worker answered.'}"
            )
        return found

    def _dask_pool(self, requests: Sequence[Request], *setup: Callable[[], None]) -> WorkerPool:
        workers = self._fit_workers(requests[0].backend)
        return DaskPool(self.scheduler or "", workers, [*worker_setup(requests), *setup])

    def _compute(
        self, plan: BatchPlan, requests: Sequence[Request], follow_ups: Sequence[FollowUp]
    ) -> None:
        if not (plan.batches or follow_ups):
            return
        if plan.batches:
            self.store.check_writable(plan.batches[0][0])
        job = _JobCalls(self.store, plan)
        together = [job.for_batch(batch, self._with_a_team) for batch in plan.by_teams]
        batches = [batch for batch in _in_order(plan) if batch not in plan.by_teams]
        remote = [job.for_remote_batch(batch) for batch in batches if self.scheduler]
        local = [job.for_local_batch(batch) for batch in batches if not self.scheduler]
        local += map(job.for_follow_up, follow_ups)
        if self.progress and plan.batches and job.eta.time_left().seconds > MIN_ANNOUNCED_SECONDS:
            logging.getLogger(__name__).info("Simulating %s.", plan.size)
        activity = "simulating" if plan.batches else "drawing"
        with progress_bar(activity, job.eta, self.progress) as bar:
            for call in together:
                run_here(call, bar.update)
            if remote:
                with self._dask_pool([batch[0] for batch in batches]) as pool:
                    run_calls(remote, pool, partial(_follow, pool, job.eta, bar))
            # A script's own task exists in this process alone.
            portable = all(request.task.importable for request in requests)
            self._run_locally(deque(local), self._cores if portable else 1, job.eta, bar)
        job.retries.report(list(dict.fromkeys(requests)))

    def _with_a_team(self, batch: Batch, report: Report) -> float:
        join = partial(join_team, batch[0])
        with (
            self._dask_pool(batch, partial(check_same_code, batch), join)
            if self.scheduler
            else LocalPool(self._cores, [join])
        ) as pool:
            return compute_batch(self.store, batch, report, team=PoolTeam(pool))

    def _run_locally(self, calls: deque[Call], cores: int, eta: Eta, bar: Any) -> None:
        """This process does the calls itself, until their times show that the rest is long."""
        # A user who asks for workers also gets runs that survive the death of a process.
        asked = cores > 1 and self.workers is not None and can_fork()
        eta.workers = 1
        while calls and not asked:
            if min(cores, len(calls)) > 1 and eta.time_left().cpu_seconds > MIN_POOL_SECONDS:
                break
            if (call := calls.popleft()).is_ready():
                run_here(call, bar.update)
        if calls:
            with LocalPool(min(cores, len(calls))) as pool:
                run_calls(calls, pool, partial(_follow, pool, eta, bar), may_shrink=True)


class _JobCalls:
    """Makes the calls of one job, and keeps track of what becomes of them."""

    def __init__(self, store: Store, plan: BatchPlan) -> None:
        self._store, self._plan = store, plan
        self.eta, self.retries = Eta(plan.workers), Retries()
        self._missing = {request.key for batch in plan.batches for request in batch}
        self._compute_here = partial(compute_batch, store)
        self._compute_remotely = partial(compute_remotely, store.began)

    def for_batch(
        self,
        batch: Batch,
        compute: Callable[[Batch, Report], Any],
        save: Callable[[Batch, Any], float] = lambda batch, cpu_seconds: cpu_seconds,
    ) -> Call:
        """`save` takes the result of `compute`, and returns the batch's CPU seconds."""
        workload = self._plan.workload(batch, self.eta)

        def on_result(result: Any) -> None:
            workload.finish(save(batch, result))
            self._missing.difference_update(request.key for request in batch)

        def if_killed(cause: str) -> list[Call]:
            workload.abandon()
            return [self.for_batch(b, compute, save) for b in self.retries.instead_of(batch, cause)]

        return Call(compute, batch, on_result, workload.advance_to, if_killed)

    def for_local_batch(self, batch: Batch) -> Call:
        return self.for_batch(batch, self._compute_here)

    def for_remote_batch(self, batch: Batch) -> Call:
        return self.for_batch(batch, self._compute_remotely, self._save_files)

    def _save_files(self, batch: Batch, result: tuple[list[bytes], float]) -> float:
        files, cpu_seconds = result
        for request, content in zip(batch, files, strict=True):
            self._store.save(request, content)
        record_time(self._store, batch, cpu_seconds)
        return cpu_seconds

    def for_follow_up(self, follow_up: FollowUp) -> Call:
        workload = self.eta.add("", follow_up.seconds)
        is_ready = partial(self._missing.isdisjoint, {one.key for one in follow_up.requests})
        return Call(_do, follow_up.work, workload.finish, workload.advance_to, is_ready=is_ready)


def _do(work: Callable[[], object], report: Report) -> None:
    work()


def _follow(pool: WorkerPool, eta: Eta, bar: Any) -> None:
    eta.workers = pool.size
    bar.update()


def _in_order(plan: BatchPlan) -> list[Batch]:
    """The longest first, except that each experiment soon gets a turn, and so a measured time."""
    early, late = plan.batches[: plan.workers], []
    seen = set(map(group_of, early))
    for batch in plan.batches[plan.workers :]:
        (late if group_of(batch) in seen else early).append(batch)
        seen.add(group_of(batch))
    return early + late
