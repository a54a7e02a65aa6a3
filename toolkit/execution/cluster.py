"""A pool of Dask's workers.

Brian2's state is global, and it can only be imported in a main thread. So each thread of a Dask
worker passes its calls on to a child process, and this module imports nothing heavy.
"""

import logging
import multiprocessing
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import Any

from rewardspikes.execution.workers import PoolFuture, WorkerDiedError, WorkerPool, WorkerProcess
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.backends import choose_backend, vector_bytes

_CONNECT_SECONDS, _POLL_SECONDS, _IDLE_SECONDS = 10, 1.0, 600
_MIN_SHARED_BYTES = 100_000
_MAX_UNEXPLAINED_REFUSALS = 3


class _UnfitWorkerError(Exception):
    """A call has reached a worker that cannot run the back end."""


@dataclass
class WorkerSurvey:
    """What a cluster's workers offer to one back end."""

    backend: str
    threads: dict[str, int] = field(default_factory=dict)
    """By address, the threads of the workers that can run the back end."""
    answers: dict[str, tuple[str, int]] = field(default_factory=dict)
    """By address, what `examine_worker` has said."""

    @property
    def vector_bytes(self) -> int:
        """The widest vectors, since a batch that fills those fills narrower ones too."""
        return max((width for _, width in self.answers.values()), default=0)

    @property
    def refusal(self) -> str:
        """Why some worker cannot run the back end. Empty if all can."""
        return next((refusal for refusal, _ in self.answers.values() if refusal), "")

    def renew(self, client: Any) -> None:
        """Examines the workers that have arrived, and forgets those that have left."""

        def examine(backend: str, module: str) -> Any:
            """Sent as code, so that a worker without rewardspikes can say so."""
            try:
                return import_module(module).examine_worker(backend)
            except (ImportError, AttributeError) as error:
                return f"It lacks this version of rewardspikes ({error}). Install it there.", 0

        present = client.nthreads()
        self.answers = {worker: said for worker, said in self.answers.items() if worker in present}
        if new := [worker for worker in present if worker not in self.answers]:
            options = {"workers": new, "on_error": "ignore"}
            self.answers |= client.run(examine, self.backend, __name__, **options)
        self.threads = {w: present[w] for w, (refusal, _) in self.answers.items() if not refusal}


def survey(address: str, backend: str) -> WorkerSurvey:
    """Waits until the cluster has a worker."""
    with _connect(address) as client:
        while not client.nthreads():
            logging.getLogger(__name__).warning("The scheduler has no workers yet. Waiting.")
            client.submit(int, pure=False).result()  # an adaptive cluster grows only for a task
        (found := WorkerSurvey(backend)).renew(client)
    return found


def _connect(address: str) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise UserError('--scheduler needs Dask. Install it: pip install ".[cluster]"') from None
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {address}: {error}. Start one with `dask scheduler`."
        ) from error


@dataclass
class _SentCall:
    future: PoolFuture
    function: Any
    arguments: bytes
    priority: int
    attempt: Future[bytes] | None = None
    """Dask's task. None after an unfit worker has refused the call."""
    allowed: list[str] | None = None
    """The workers to which that task is bound, if it is."""
    worker: str = ""
    """The worker that has last reported progress."""
    refusals: int = 0


class DaskPool(WorkerPool):
    """Workers may come and go at any time. Those that cannot run the back end get no calls."""

    is_remote = True

    def __init__(
        self, address: str, workers: WorkerSurvey, setup: Sequence[Callable[[], object]]
    ) -> None:
        super().__init__(setup)
        self._client, self._survey = _connect(address), workers
        self._executor = self._client.get_executor(pure=False)
        self._name = f"rewardspikes-{uuid.uuid4().hex}"
        self._calls: dict[int, _SentCall] = {}
        self._shared_setup, self._shared_function = self._share(self._setup), (b"", b"")
        self._allowed: list[str] | None = None
        self.size, self._sent, self._next_poll, self._has_warned = 1, 0, 0.0, False
        self._client.subscribe_topic(self._name, self._note_progress)
        self.poll()

    def _share(self, content: bytes) -> Any:
        """Large content is sent once. Unlike what `scatter` sends, it outlives any worker."""
        is_large = len(content) > _MIN_SHARED_BYTES
        return self._client.submit(bytes, content, pure=False) if is_large else content

    def _send(self, future: PoolFuture, function: bytes, arguments: bytes) -> None:
        self._sent += 1
        with self._reaching_the_scheduler():
            if function is not self._shared_function[0]:
                self._shared_function = function, self._share(function)
            call = _SentCall(future, self._shared_function[1], arguments, priority=-self._sent)
            self._calls[self._sent] = call
            self._dispatch(self._sent, call)

    def _dispatch(self, number: int, call: _SentCall) -> None:
        earlier, call.attempt = call.attempt, None
        if earlier:
            earlier.cancel()
        call.allowed, call.worker = self._allowed, ""
        call.attempt = attempt = self._executor.submit(
            _pass_to_child,
            self._name,
            number,
            self._survey.backend,
            self._shared_setup,
            call.function,
            call.arguments,
            workers=call.allowed,
            priority=call.priority,
        )
        attempt.add_done_callback(partial(self._collect, number))

    def poll(self) -> None:
        if time.monotonic() < self._next_poll:
            return
        with self._reaching_the_scheduler():
            self._survey.renew(self._client)
        able, refusal = self._survey.threads, self._survey.refusal
        self.size, self._next_poll = sum(able.values()) or 1, time.monotonic() + _POLL_SECONDS
        if not able:
            if not self._has_warned:
                logging.getLogger(__name__).warning("No fit worker is left. Waiting for one.")
            self._has_warned = True
            if refusal:
                return
        # Dask binds a task to addresses for good, and a worker that is replaced has a new address.
        self._allowed = sorted(able) if refusal else None
        for number, call in list(self._calls.items()):
            if not call.attempt and call.refusals >= _MAX_UNEXPLAINED_REFUSALS and not refusal:
                raise _lost("the workers refuse it")
            if not call.attempt or (call.allowed != self._allowed and call.worker not in able):
                self._dispatch(number, call)

    def _note_progress(self, event: tuple[float, Any]) -> None:
        number, worker, done = event[1]
        if call := self._calls.get(number):
            call.worker, call.future.progress = worker, done

    def _collect(self, number: int, attempt: Future[bytes]) -> None:
        if not (call := self._calls.get(number)) or attempt is not call.attempt:
            return
        error = _lost("it was cancelled") if attempt.cancelled() else attempt.exception()
        if isinstance(error, _UnfitWorkerError | ImportError):  # a worker that has just arrived
            call.attempt, call.refusals = None, call.refusals + 1
            return
        self._calls.pop(number, None)
        if isinstance(error, import_module("distributed").KilledWorker):
            error = WorkerDiedError("died together with its Dask worker")
        if error:
            call.future.set_exception(error)
        else:
            self._deliver(call.future, attempt.result())

    def _explained(self, error: Exception) -> Exception:
        if isinstance(error, ImportError):
            return UserError(f"On a worker: {error}. Install it on the workers too.")
        return UserError(f"On a worker: {error}") if isinstance(error, UserError) else error

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Closing the client cancels its tasks."""
        self._calls.clear()
        log = logging.getLogger("distributed.client")
        log.disabled = True  # a client that has lost its scheduler logs tracebacks as it closes
        try:
            with self._client, suppress(UserError), self._reaching_the_scheduler():
                self._client.run(_dismiss_all, self._name, on_error="ignore")
        finally:
            log.disabled = False

    @contextmanager
    def _reaching_the_scheduler(self) -> Iterator[None]:
        """Dask raises errors of many types when its connection breaks during a request."""
        if self._client.status != "running":
            raise _lost("the connection is closed")
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise _lost("the connection is closed") from error
            raise


def _lost(cause: object) -> UserError:
    return UserError(
        f"The cluster lost a task ({cause}). Check that the scheduler is running and that its "
        "workers have rewardspikes, and repeat the command. Finished runs are kept."
    )


# The rest of this module runs on Dask's workers.


def examine_worker(backend: str) -> tuple[str, int]:
    """Why the back end does not work here, if it does not, and the width of the CPU's vectors."""
    try:
        choose_backend(backend)
    except UserError as error:
        return str(error), 0
    return "", vector_bytes()


class _Child:
    """The process behind one thread of a Dask worker, with a temporary folder that ends with it."""

    def __init__(self, backend: str, setup: bytes) -> None:
        if examine_worker(backend)[0]:
            raise _UnfitWorkerError
        # A nanny's worker is a daemon, and Python lets no daemon start a process.
        multiprocessing.current_process().daemon = False
        self._folder = tempfile.TemporaryDirectory(prefix="rewardspikes-")
        self.process = WorkerProcess(setup, forks=False, env={"TMPDIR": self._folder.name})
        self.dismissal: threading.Timer | None = None

    def end(self) -> None:
        self.process.end()
        with suppress(OSError):
            self._folder.cleanup()


_idle: dict[tuple[str, int], _Child] = {}
"""By the pool's name and the worker's thread."""


def _pass_to_child(
    pool: str, number: int, backend: str, setup: bytes, function: bytes, arguments: bytes
) -> bytes:
    worker: Any = import_module("distributed").get_worker()
    task, key = worker.get_current_task(), (pool, threading.get_ident())
    if (child := _take_idle(key)) and child.process.is_broken:
        child.end()
        child = None
    child = child or _Child(backend, setup)
    call = child.process.call(function, arguments, _threads_on_this_machine(worker))
    while not wait([call], _POLL_SECONDS).done:
        worker.log_event(pool, [number, worker.address, child.process.progress()])
        # Dask cannot stop a running task whose client has left.
        if getattr(worker.state.tasks.get(task), "state", "") == "cancelled":
            child.end()
            return b""
    # A killed client cannot dismiss its children.
    child.dismissal = threading.Timer(_IDLE_SECONDS, _dismiss, [key])
    child.dismissal.daemon, _idle[key] = True, child
    child.dismissal.start()
    return child.process.outcome(call)


def _threads_on_this_machine(worker: Any) -> int:
    """Dask divides a machine's memory among its workers, so their parts tell their number."""
    whole = import_module("distributed.system").MEMORY_LIMIT
    workers = round(whole / (worker.memory_manager.memory_limit or whole))
    return worker.state.nthreads * max(workers, 1)


def _take_idle(key: tuple[str, int]) -> _Child | None:
    if (child := _idle.pop(key, None)) and child.dismissal:
        child.dismissal.cancel()
    return child


def _dismiss(key: tuple[str, int]) -> None:
    if child := _take_idle(key):
        child.end()


def _dismiss_all(pool: str) -> None:
    for key in list(_idle):
        if key[0] == pool:
            _dismiss(key)
