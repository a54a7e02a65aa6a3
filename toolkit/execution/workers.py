"""The executor that batches, drawings and teams share, and its workers on this machine.

Nothing heavy is imported here. A new worker is thus shielded from Ctrl+C at once, and a thread of
a Dask worker can import this module, which Brian2 does not allow.
"""

import gc
import multiprocessing
import os
import pickle
import sys
import time
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import loky
import loky.process_executor
from loky.backend import get_context

from rewardspikes.execution.processes import (
    ONE_THREAD,
    can_fork,
    exit_with_parent,
    how_it_ended,
    kill_with_children,
)
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.memory import share_memory

_SECONDS_BETWEEN_REPORTS = 0.1


class WorkerDiedError(Exception):
    """A call's process ended without an answer. The message completes "its process ..."."""


class PoolFuture(Future[Any]):
    progress: float | None = None
    """The sum of the call's `report_progress`, as of the last poll. None until the call starts."""


class WorkerPool(Executor, ABC):
    """An executor that outlives its workers: a death fails one call, with `WorkerDiedError`.

    Shutting it down ends the calls that are still running. A function that is submitted several
    times in a row is sent to each worker once, so large data belong in the function.
    """

    size: int
    """The number of calls that can run at once. It may change at any `poll`."""
    is_remote = False

    def __init__(self, setup: Sequence[Callable[[], object]]) -> None:
        """Each worker does the `setup` before its first call. A step is unpickled in its turn."""
        self._setup = pickle.dumps([pickle.dumps(step) for step in setup])
        self._function: tuple[object, bytes] = None, b""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> PoolFuture:
        if fn is not self._function[0]:
            self._function = fn, pickle.dumps(fn)
        future = PoolFuture()
        future.set_running_or_notify_cancel()
        self._send(future, self._function[1], pickle.dumps((args, kwargs)))
        return future

    @abstractmethod
    def poll(self) -> None:
        """Renews `size` and the futures' progress. Call it a few times a second while waiting."""

    @abstractmethod
    def _send(self, future: PoolFuture, function: bytes, arguments: bytes) -> None: ...

    def _deliver(self, future: PoolFuture, outcome: bytes) -> None:
        try:
            value, error = pickle.loads(outcome)
        except Exception as unreadable:
            value, error = None, unreadable
        if error is None:
            future.set_result(value)
        else:
            future.set_exception(self._explained(error))

    def _explained(self, error: Exception) -> Exception:
        return error


def available_cores() -> int:
    return loky.cpu_count()


class LocalPool(WorkerPool):
    """Its `size` workers share the memory limit. Submit no more than `size` calls at a time."""

    def __init__(self, size: int, setup: Sequence[Callable[[], object]] = ()) -> None:
        super().__init__(setup)
        # Decided once: the threads that loky starts later hold no lock that a new worker needs.
        self.size, self._forks = size, can_fork()
        self._latest: dict[WorkerProcess, PoolFuture | None] = {}
        for _ in range(size):
            self._start_worker()

    def _start_worker(self) -> "WorkerProcess":
        self._latest[worker := WorkerProcess(self._setup, self._forks)] = None
        return worker

    def _send(self, future: PoolFuture, function: bytes, arguments: bytes) -> None:
        worker = self._idle_worker() or self._start_worker()
        self._latest[worker], future.progress = future, 0.0
        call = worker.call(function, arguments, self.size)
        call.add_done_callback(lambda call: self._deliver(future, worker.outcome(call)))

    def _idle_worker(self) -> "WorkerProcess | None":
        """A worker whose call has failed is ended, since it may hold much memory."""
        idle = [(one, last) for one, last in self._latest.items() if not last or last.done()]
        for worker, last in idle:
            if worker.is_broken or (last and last.exception()):
                del self._latest[worker]
                worker.end()
        return next((worker for worker, _ in idle if worker in self._latest), None)

    def poll(self) -> None:
        for worker, future in self._latest.items():
            if future:
                future.progress = worker.progress()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        while self._latest:
            self._latest.popitem()[0].end()
        # loky's threads end a moment later, and until then the next pool could not fork.
        deadline = time.monotonic() + 1
        while self._forks and not can_fork() and time.monotonic() < deadline:
            time.sleep(0.001)


class WorkerProcess(loky.ProcessPoolExecutor):
    """A loky pool of one process, since a death breaks every call of a larger pool."""

    def __init__(self, setup: bytes, forks: bool, env: Mapping[str, str] | None = None) -> None:
        # Unlike multiprocessing's "spawn", loky needs no `if __name__ == "__main__"` in a script.
        context: Any = multiprocessing.get_context("fork") if forks else get_context("loky")
        self._reports, theirs = context.Pipe(duplex=False)
        options = {"initializer": _start, "initargs": (os.getpid(), theirs)}
        super().__init__(1, context=context, env={**ONE_THREAD, **(env or {})}, **options)
        self._setup, self._sent, self._done = setup, b"", 0.0
        self._adjust_process_count()  # starts the process now, before loky has any thread
        (self._process,) = self._processes.values()
        # With the worker's ends of the pipes closed here, a death in mid-message cannot block loky.
        queues: Any = self._call_queue, self._result_queue
        for end in (theirs, queues[0]._reader, queues[1]._writer):
            end.close()

    @property
    def is_broken(self) -> bool:
        return self._flags.broken is not None

    def call(self, function: bytes, arguments: bytes, sharing_memory: int) -> Future[bytes]:
        """Starts a pickled call. Give the finished future to `outcome`."""
        self.progress()  # drops the last reports of the previous call
        setup = b"" if self._sent else self._setup
        fresh = b"" if function == self._sent else function
        self._sent, self._done = function, 0.0
        try:
            return self.submit(_call, setup, fresh, arguments, sharing_memory)
        except BrokenExecutor as error:
            (failed := Future[bytes]()).set_exception(error)
            return failed

    def progress(self) -> float:
        with suppress(EOFError, OSError):
            while self._reports.poll():
                self._done = self._reports.recv()
        return self._done

    def outcome(self, call: Future[bytes]) -> bytes:
        """The pickled pair of the call's value and its error."""
        if not call.exception():
            return call.result()
        self._process.join(5)
        return pickle.dumps((None, WorkerDiedError(how_it_ended(self._process.exitcode))))

    def end(self) -> None:
        kill_with_children(self._process.pid, itself=self._process.is_alive())
        self.shutdown()
        self._process.join()
        self._reports.close()


@dataclass
class _ThisWorker:
    reports: Any = None
    setup: list[bytes] = field(default_factory=list)
    """The steps that have not yet succeeded."""
    function: Any = None
    """Pickled until its first call."""
    done: float = 0.0
    next_report: float = 0.0


_this = _ThisWorker()


def report_progress(amount: float) -> None:
    """In a worker: adds to the progress of the call that is running."""
    _this.done += amount
    if (now := time.monotonic()) >= _this.next_report:
        _this.next_report = now + _SECONDS_BETWEEN_REPORTS
        with suppress(OSError):  # the parent is gone, and this process is about to follow
            _this.reports.send(_this.done)


def _start(parent: int, reports: Any) -> None:
    exit_with_parent(parent)
    _this.reports = reports
    gc.freeze()  # or else loky's collection would copy all the pages of a forked parent
    # loky would take a large network for a leak, and replace the worker.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize


def _call(setup: bytes, function: bytes, arguments: bytes, sharing_memory: int) -> bytes:
    share_memory(sharing_memory)
    _this.done = _this.next_report = 0.0
    _this.setup += pickle.loads(setup) if setup else []
    _this.function = function or _this.function
    try:
        while _this.setup:
            pickle.loads(_this.setup[0])()
            del _this.setup[0]
        if isinstance(_this.function, bytes):
            _this.function = pickle.loads(_this.function)
        args, kwargs = pickle.loads(arguments)
        return pickle.dumps((_this.function(*args, **kwargs), None))
    except Exception as error:
        return pickle.dumps((None, _sendable(error)))
    except SystemExit as request:
        os._exit(request.code if isinstance(request.code, int) else 1)
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()


def _sendable(error: Exception) -> Exception:
    """The error with its traceback as text, in a form that another process can unpickle."""
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = (UserError if isinstance(error, UserError) else RuntimeError)(str(error))
    if not isinstance(error, UserError):
        copy.add_note(f"In a worker process:\n{''.join(traceback.format_exception(error))}")
    return copy
