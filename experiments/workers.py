"""Runs tasks in worker processes that report their progress and never outlive their parent."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait
from typing import TYPE_CHECKING, Any

import loky
from loky.backend import get_context

from ..simulation.errors import UserError
from .orphans import exit_with_parent

# Nothing heavy is imported here, so that a worker is out of reach of Ctrl+C at once.
if TYPE_CHECKING:
    from ..simulation.job import Report

type Task = Callable[[Report], None]

_progress: Any = None
"""In a worker: the queue to its parent."""


def available_cores() -> int:
    return loky.cpu_count()


def run_tasks(tasks: Sequence[Task], workers: int, report: "Report") -> None:
    if min(workers, len(tasks)) <= 1:
        for task in tasks:
            task(report)
        return
    # loky, unlike multiprocessing, needs no `if __name__ == "__main__"` in the user's script.
    progress = get_context("loky").SimpleQueue()
    pool = loky.ProcessPoolExecutor(
        min(workers, len(tasks)),
        initializer=_start_worker,
        initargs=(progress, os.getpid()),
        env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
    )
    try:
        pending = {pool.submit(_run_task, task) for task in tasks}
        while pending:
            finished, pending = wait(pending, timeout=0.2, return_when=FIRST_EXCEPTION)
            while not progress.empty():
                report(progress.get())
            for future in finished:
                future.result()
    except loky.BrokenProcessPool as error:
        raise UserError(
            "A worker process died, perhaps for lack of memory. Finished runs are kept: "
            "repeat the command, with fewer --workers if need be."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(progress: Any, parent: int) -> None:
    global _progress
    _progress = progress
    exit_with_parent(parent)


def _run_task(task: Task) -> None:
    task(_progress.put)
