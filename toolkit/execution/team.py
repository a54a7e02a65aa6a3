"""Shares the work of one run among the workers of a pool, which the run's own process leads."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import Any, NoReturn

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.replacements import replacing_lines
from rewardspikes.definition.simulator import Simulator
from rewardspikes.definition.team import Work, equal_parts, shrinking_parts
from rewardspikes.execution.calls import Call, run_calls
from rewardspikes.execution.variations import simulate_batch
from rewardspikes.execution.workers import WorkerPool
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.quick_builds import quicker_builds
from rewardspikes.store.requests import Request

_MAX_ATTEMPTS = 3
_PARTS_FOR_EACH_ON_DASK = 2
"""Dask takes some milliseconds for a task, so the parts are few."""


@dataclass
class PoolTeam:
    """The pool's setup must end with `join_team`. A member keeps nothing that it cannot rebuild."""

    pool: WorkerPool
    cpu_seconds: float = 0.0
    """The members' CPU time so far."""

    def map[Answer](
        self,
        work: Work[Answer],
        items: int,
        least: int = 1,
        done: Callable[[int], None] = lambda items: None,
    ) -> list[Answer]:
        members, function = self.pool.size, partial(_answer, work)
        if self.pool.is_remote:
            length = max(least, ceil(items / (_PARTS_FOR_EACH_ON_DASK * members)))
            parts = list(equal_parts(items, length))
        else:
            parts = list(shrinking_parts(items, members, least))
        answers: dict[range, Answer] = {}

        def call_for(part: range, attempt: int = 1) -> Call:
            def on_result(result: tuple[Answer, float]) -> None:
                answers[part], seconds = result
                self.cpu_seconds += seconds
                done(len(part))

            def if_killed(cause: str) -> Sequence[Call]:
                if attempt < _MAX_ATTEMPTS:
                    return [call_for(part, attempt + 1)]
                raise UserError(
                    f"The same part of a run was tried {attempt} times, and each time its process "
                    f"{cause}. Repeat the command with fewer workers: it goes on from the last "
                    "checkpoint."
                )

            return Call(function, part, on_result, if_killed=if_killed)

        run_calls(map(call_for, parts), self.pool)
        return [answers[part] for part in parts]


@dataclass
class _ThisMember:
    context: Any = None
    counted_seconds: float = 0.0


_this, _for_life = _ThisMember(), ExitStack()


class _Joined(BaseException):
    """Ends a member's own run of the experiment, once that has made the context."""


def join_team(request: Request) -> None:
    """In a worker: runs the experiment up to its call of `Simulator.teams`."""

    def keep(context: Any) -> NoReturn:
        _this.context = context
        raise _Joined

    request.check_code_unchanged()
    _for_life.enter_context(quicker_builds())
    precision = request.definition.precision
    simulator = Simulator(request.backend, precision, lambda done: None, teams=keep)
    trial = Trial(request.parameters, request.seed, start_state=request.start_state)
    try:
        simulate_batch([request], [trial], simulator)
    except _Joined:
        _for_life.enter_context(replacing_lines(request.replacements))  # networks are built later


def _answer[Answer](work: Work[Answer], part: range, report: object) -> tuple[Answer, float]:
    """With the member's CPU seconds since its last answer."""
    answer, before = work(_this.context, part), _this.counted_seconds
    _this.counted_seconds = sum(os.times()[:4])
    return answer, _this.counted_seconds - before
