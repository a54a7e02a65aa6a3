"""Hands calls to a pool, follows their progress, and replaces those whose process dies."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from rewardspikes.execution.workers import PoolFuture, WorkerDiedError, WorkerPool, report_progress
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.memory import MemoryShareError

_TICK_SECONDS = 0.2


def _give_up(cause: str) -> Sequence["Call"]:
    raise UserError(
        f"A worker process {cause}. Finished runs are kept: repeat the command, with fewer "
        "--workers if need be."
    )


@dataclass(frozen=True)
class Call:
    """Stands for `function(argument, report)`. The amounts that it reports add up to 1."""

    function: Callable[[Any, Callable[[float], None]], Any]
    argument: Any
    on_result: Callable[[Any], None] = lambda result: None
    on_progress: Callable[[float], None] = lambda done: None
    if_killed: Callable[[str], Sequence["Call"]] = _give_up
    """Given how the process ended, the calls to try in its place."""
    is_ready: Callable[[], bool] = lambda: True
    """A call that is not ready lets later ones pass. It is dropped if it never becomes ready."""


def run_here(call: Call, tick: Callable[[], object]) -> None:
    done = 0.0

    def report(amount: float) -> None:
        nonlocal done
        done += amount
        call.on_progress(done)
        tick()

    report(0.0)
    call.on_result(call.function(call.argument, report))


def run_calls(
    calls: Iterable[Call],
    pool: WorkerPool,
    tick: Callable[[], object] = lambda: None,
    may_shrink: bool = False,
) -> None:
    """Each free worker takes the first call that is ready. `tick` is called five times a second.

    With `may_shrink`, a call that needs more than its part of the memory halves the pool.
    """
    waiting, ended, next_tick = deque(calls), SimpleQueue[Any](), 0.0
    running: dict[PoolFuture, tuple[Call, int]] = {}
    while True:
        # A cluster gets all calls at once, since an adaptive cluster grows with its queue.
        while (pool.is_remote or len(running) < pool.size) and (call := _take_ready(waiting)):
            future = pool.submit(call.function, call.argument, report_progress)
            running[future] = call, pool.size
            future.add_done_callback(ended.put)
        if not running:
            return
        if (now := time.monotonic()) >= next_tick:
            next_tick = now + _TICK_SECONDS
            pool.poll()
            for future, (call, _) in running.items():
                if future.progress is not None:
                    call.on_progress(future.progress)
            tick()
        try:
            future = ended.get(timeout=_TICK_SECONDS)
        except Empty:
            continue
        call, size_then = running.pop(future)
        error = future.exception()
        if isinstance(error, WorkerDiedError):
            waiting.extendleft(reversed(call.if_killed(str(error))))
        elif isinstance(error, MemoryShareError) and may_shrink:
            pool.size = min(pool.size, size_then // 2)
            waiting.appendleft(call)
        else:
            call.on_result(future.result())


def _take_ready(waiting: deque[Call]) -> Call | None:
    for index, call in enumerate(waiting):
        if call.is_ready():
            del waiting[index]
            return call
    return None
