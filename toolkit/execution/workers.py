"""Runs tasks in worker processes that report their progress and never outlive their parent."""

import multiprocessing
import os
import pickle
import sys
import traceback
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import wait
from typing import TYPE_CHECKING, Any

import loky
from loky.backend import get_context

from rewardspikes.execution.forecast import Timer
from rewardspikes.execution.processes import (
    ONE_THREAD,
    exit_with_parent,
    how_it_ended,
    kill_with_children,
)
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.forking import can_fork
from rewardspikes.foundation.memory import MemoryShareError, share_memory

# Nothing heavy is imported here, so that a worker is out of reach of Ctrl+C at once.
if TYPE_CHECKING:
    from rewardspikes.simulation.job import Report

type Work = Callable[["Report"], float | None]
"""Reports its progress, and may return its CPU seconds."""

PROGRESS, FINISHED, RAISED, DIED = "progress", "finished", "raised", "died"


def _give_up(cause: str) -> Sequence["Task"]:
    raise UserError(
        f"A worker process {cause}. Finished runs are kept: repeat the command, with fewer "
        "--workers if need be."
    )


@dataclass(frozen=True)
class Task:
    work: Work
    after: Collection[int] = ()
    """The places in the list of the earlier tasks that it waits for."""
    timer: Timer = field(default_factory=Timer)
    if_killed: Callable[[str], Sequence["Task"]] = _give_up
    """Given how its process ended, the tasks to try in its place. With none, those that wait for
    it are dropped."""


def available_cores() -> int:
    return loky.cpu_count()


def run_tasks(
    tasks: Sequence[Task],
    workers: int,
    report: "Report",
    needs_workers: Callable[[], bool] | None = None,
) -> None:
    """Each free worker takes the first task that is ready.

    This process does the tasks itself until `needs_workers()` is true.
    """
    waiting = deque(enumerate(tasks))
    while waiting and not (needs_workers() if needs_workers else min(workers, len(tasks)) > 1):
        _run_here(waiting.popleft()[1], report)
    if waiting:
        _Pool(waiting, workers, report).run()


def _run_here(task: Task, report: "Report") -> None:
    def advance(amount: float) -> None:
        task.timer.advance(amount)
        report(amount)

    task.timer.start()
    task.timer.finish(task.work(advance))


class _Pool:
    """Unlike the library's pools, it outlives a worker, and has no thread that forbids a fork.

    Its workers share the memory limit. If a task needs more than its part, the pool goes on with
    half as many workers.
    """

    def __init__(self, waiting: deque[tuple[int, Task]], size: int, report: "Report") -> None:
        self._waiting, self._size, self._report = waiting, min(size, len(waiting)), report
        self._unfinished = Counter(place for place, _ in waiting)
        self._idle: list[Worker] = []
        self._busy: dict[Worker, tuple[int, Task]] = {}
        self._pool_size_for: dict[Worker, int] = {}
        """The pool's size when each worker was given its task, which sets its part of memory."""

    def run(self) -> None:
        try:
            while self._hand_out():
                wait([worker.connection for worker in self._busy], timeout=0.2)
                for worker in list(self._busy):
                    try:
                        self._hear(worker)
                    except MemoryShareError:
                        self._make_room(worker)
                self._report(0)
        finally:
            for worker in (*self._idle, *self._busy):
                worker.close()

    def _hand_out(self) -> bool:
        """Whether any task is running afterwards."""
        while len(self._busy) < self._size and (ready := self._take_ready()):
            worker = self._idle.pop() if self._idle else Worker()
            self._busy[worker], self._pool_size_for[worker] = ready, self._size
            ready[1].timer.start()
            worker.begin(partial(_with_shared_memory, self._size, ready[1].work))
        return bool(self._busy)

    def _make_room(self, worker: "Worker") -> None:
        place, task = self._busy.pop(worker)
        worker.close()
        self._waiting.appendleft((place, task))
        self._size = min(self._size, self._pool_size_for[worker] // 2)

    def _take_ready(self) -> tuple[int, Task] | None:
        for index, (place, task) in enumerate(self._waiting):
            if not any(self._unfinished[earlier] for earlier in task.after):
                del self._waiting[index]
                return place, task
        return None

    def _hear(self, worker: "Worker") -> None:
        place, task = self._busy[worker]
        for event, value in worker.events():
            if event == PROGRESS:
                task.timer.advance(value)
                self._report(value)
                continue
            del self._busy[worker]
            if event == FINISHED:
                self._idle.append(worker)
                task.timer.finish(value)
                self._unfinished[place] -= 1
            else:
                worker.close()
                task.timer.abandon()
                instead = task.if_killed(value)
                self._waiting.extendleft((place, other) for other in reversed(instead))
                self._unfinished[place] += max(len(instead) - 1, 0)


def _with_shared_memory(processes: int, work: Work, report: "Report") -> float | None:
    share_memory(processes)
    return work(report)


class Worker:
    """One process, which does one piece of work at a time."""

    def __init__(self, serve: Callable[[Any, int], None] | None = None) -> None:
        """`serve` takes the connection and the parent's id. By default it does what is sent."""
        # Forking saves seconds of imports. Otherwise loky, which unlike multiprocessing needs no
        # `if __name__ == "__main__"` in the user's script.
        forks = can_fork()
        context: Any = multiprocessing.get_context("fork") if forks else get_context("loky")
        self.connection, theirs = context.Pipe()
        options = {} if forks else {"env": ONE_THREAD}
        self._process = context.Process(
            target=serve or _serve, args=(theirs, os.getpid()), **options
        )
        self._process.start()
        theirs.close()

    def begin(self, work: object) -> None:
        with suppress(OSError):  # `events` will tell that it has died
            self.connection.send_bytes(pickle.dumps(work))

    def events(self) -> Iterator[tuple[str, Any]]:
        """What has happened since the last call. Raises what the work raised."""
        alive = self._process.is_alive()
        try:
            while self.connection.poll():
                event, value = pickle.loads(self.connection.recv_bytes())
                if event == RAISED:
                    break
                yield event, value
                if event == FINISHED:
                    return
            else:
                event = value = None
        except (EOFError, OSError):
            alive = event = value = None
        if isinstance(value, BaseException):
            raise value
        if not alive:
            self._process.join(5)
            yield DIED, how_it_ended(self._process.exitcode)

    def close(self) -> None:
        kill_with_children(self._process.pid, itself=self._process.is_alive())
        self._process.join()
        self.connection.close()


def _serve(connection: Any, parent: int) -> None:
    def send(event: str, value: Any) -> None:
        connection.send_bytes(pickle.dumps((event, value)))

    exit_with_parent(parent)
    with suppress(EOFError, OSError):  # the parent is gone
        while message := connection.recv_bytes():
            try:
                outcome = FINISHED, pickle.loads(message)(lambda done: send(PROGRESS, done))
            except Exception as error:
                outcome = RAISED, sendable(error)
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            send(*outcome)


def sendable(error: Exception) -> Exception:
    """The error with its traceback as text, in a form that another process can unpickle."""
    trace = "".join(traceback.format_exception(error))
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = (UserError if isinstance(error, UserError) else RuntimeError)(str(error))
    if not isinstance(error, UserError):
        copy.add_note(f"In a worker process:\n{trace}")
    return copy
