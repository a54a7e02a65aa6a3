"""Runs tasks in worker processes that report their progress and never outlive their parent."""

import multiprocessing
import os
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, ProcessPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import loky
from loky.backend import get_context

from ...foundation.errors import UserError
from .processes import ONE_THREAD, exit_with_parent, kill_with_children

# Nothing heavy is imported here, so that a worker is out of reach of Ctrl+C at once.
if TYPE_CHECKING:
    from ...simulation.job import Report

_progress: Any = None
"""In a worker: the queue to its parent."""


@dataclass(frozen=True)
class Task:
    work: Callable[["Report"], None]
    after: Collection[int] = ()
    """The places in the list of the earlier tasks that it waits for."""


def available_cores() -> int:
    return loky.cpu_count()


def run_tasks(tasks: Sequence[Task], workers: int, report: "Report") -> None:
    """Each free worker takes the first task that is ready."""
    workers = min(workers, len(tasks))
    if workers <= 1:
        for task in tasks:
            task.work(report)
        return
    pool, progress = _pool(workers)
    waiting, running, done = dict(enumerate(tasks)), {}, set()
    try:
        while waiting or running:
            ready = (place for place, task in waiting.items() if done.issuperset(task.after))
            for _, place in list(zip(range(workers - len(running)), ready, strict=False)):
                running[pool.submit(_run_task, waiting.pop(place).work)] = place
            finished, _ = wait(running, timeout=0.2, return_when=FIRST_COMPLETED)
            while not progress.empty():
                report(progress.get())
            for future in finished:
                future.result()
                done.add(running.pop(future))
    except BrokenExecutor as error:
        raise UserError(
            "A worker process died, perhaps for lack of memory. Finished runs are kept: "
            "repeat the command, with fewer --workers if need be."
        ) from error
    finally:
        if isinstance(pool, loky.ProcessPoolExecutor):
            pool.shutdown(kill_workers=True)
        else:
            if waiting or running:
                for worker in list(pool._processes or ()):
                    kill_with_children(worker)
            pool.shutdown()


def _pool(workers: int) -> tuple[Any, Any]:
    """The pool, and the queue on which it reports."""
    forks = _has_one_thread()
    context: Any = multiprocessing.get_context("fork") if forks else get_context("loky")
    progress = context.SimpleQueue()
    start: Any = {"initializer": _start_worker, "initargs": (progress, os.getpid())}
    if forks:  # saves each worker seconds of imports
        return ProcessPoolExecutor(workers, context, **start), progress
    # loky, unlike multiprocessing, needs no `if __name__ == "__main__"` in the user's script.
    return loky.ProcessPoolExecutor(workers, env=ONE_THREAD, **start), progress


def _has_one_thread() -> bool:
    """Only then is forking safe. Linux alone tells, and counts the libraries' threads too."""
    with suppress(OSError):
        return len(list(Path("/proc/self/task").iterdir())) == 1
    return False


def _start_worker(progress: Any, parent: int) -> None:
    global _progress
    _progress = progress
    exit_with_parent(parent)


def _run_task(work: Callable[["Report"], None]) -> None:
    work(_progress.put)
