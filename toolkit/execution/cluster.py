"""Computes batches on Dask's workers. Results come back as bytes, so no disk need be shared."""

import logging
import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import Any

from rewardspikes.execution.batches import Batch, kind_of
from rewardspikes.execution.forecast import Forecast, Timer
from rewardspikes.execution.remote import Outcome, compute_elsewhere, examine_worker
from rewardspikes.execution.retries import Retries
from rewardspikes.execution.shipping import pack
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.job import Report
from rewardspikes.store.cpu_time import record_time
from rewardspikes.store.runs import Store

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Hardware:
    """What a cluster offers to one back end."""

    threads: int
    """Those of the workers that can run it."""
    vector_bytes: int
    """The widest, since a batch for that fills narrower vectors too."""
    only: tuple[str, ...]
    """The workers that can run it, if there are any that cannot."""
    refusal: str
    """Why a worker cannot."""


def load_dask() -> Any:
    try:
        return import_module("distributed")
    except ImportError:
        raise UserError('--scheduler needs Dask. Install it: pip install ".[cluster]"') from None


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        client = load_dask().Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except UserError:
        raise
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {address}: {error}. Start one with `dask scheduler`."
        ) from error
    with client:
        yield client


def survey(address: str, backend: str) -> Hardware:
    def examine(module: str = examine_worker.__module__) -> Any:
        """Sent as code, so that a worker without rewardspikes can say so."""
        try:
            return import_module(module).examine_worker(backend)
        except (ImportError, AttributeError) as error:
            return f"It lacks this version of rewardspikes ({error}). Install it there.", 0

    with connected(address) as client:
        while not (threads := client.nthreads()):
            logging.getLogger(__name__).warning("The scheduler has no workers yet. Waiting.")
            client.submit(int, pure=False).result()  # an adaptive cluster grows only for a task
        answers = client.run(examine, workers=list(threads), on_error="ignore")
    able = {worker: width for worker, (refusal, width) in answers.items() if not refusal}
    refusals = [refusal for refusal, _ in answers.values() if refusal]
    return Hardware(
        threads=sum(threads[worker] for worker in able),
        vector_bytes=max(able.values(), default=0),
        only=tuple(able) if refusals else (),
        refusal=refusals[0] if refusals else "No worker answered.",
    )


@dataclass
class ClusterJob:
    store: Store
    hardware: Hardware
    forecast: Forecast
    retries: Retries
    report: Report

    def __post_init__(self) -> None:
        self._topic = f"rewardspikes-{uuid.uuid4().hex}"
        self._events: SimpleQueue[tuple[str, float | None]] = SimpleQueue()
        """A task's key, with the share of it that is done, or None once it has ended."""
        self._pending: dict[str, tuple[Any, Batch, Timer]] = {}
        self._parcels: dict[str, bytes] = {}

    def run(self, address: str, batches: Sequence[tuple[Batch, Timer]]) -> None:
        with connected(address) as client:
            client.subscribe_topic(self._topic, lambda event: self._events.put(tuple(event[1])))
            for rank, (batch, timer) in enumerate(batches):
                self._submit(client, batch, timer, priority=-rank)
            while self._pending:
                with suppress(Empty):
                    key, done = self._events.get(timeout=0.5)
                    if key in self._pending and done is None:
                        self._collect(client, *self._pending.pop(key))
                    elif key in self._pending:
                        self._advance(self._pending[key][2], done or 0.0)
                self.report(0)

    def _submit(self, client: Any, batch: Batch, timer: Timer, priority: int = 1) -> None:
        env_id = batch[0].env_id
        if env_id not in self._parcels:
            self._parcels[env_id] = pickle.dumps(pack(batch[0]))
        future = client.submit(
            compute_elsewhere,
            self._parcels[env_id],
            pickle.dumps(batch),
            self.store.began,
            self._topic,
            pure=False,
            priority=priority,
            workers=self.hardware.only or None,
        )
        self._pending[future.key] = future, batch, timer
        future.add_done_callback(lambda ended: self._events.put((ended.key, None)))

    def _advance(self, timer: Timer, done: float) -> None:
        if timer not in self.forecast.running:
            timer.start()
        amount = max(done - timer.done, 0) * timer.kind.cost
        timer.advance(amount)
        self.report(amount)
        # Workers may join at any time.
        self.forecast.workers = max(self.forecast.workers, len(self.forecast.running))

    def _collect(self, client: Any, future: Any, batch: Batch, timer: Timer) -> None:
        outcome = result_of(future, lambda cause: Outcome(death=cause))
        if outcome.error:
            raise outcome.error
        if outcome.death:
            timer.abandon()
            for other in self.retries.instead_of(batch, outcome.death):
                kind = kind_of(other, self.hardware.vector_bytes)
                self._submit(client, other, self.forecast.add(kind))
            return
        for request, content in zip(batch, outcome.files, strict=True):
            self.store.save(request, content)
        record_time(self.store, batch, outcome.cpu_seconds)
        self._advance(timer, 1.0)
        timer.finish(outcome.cpu_seconds)


def result_of(future: Any, if_killed: Callable[[str], Any]) -> Any:
    distributed = load_dask()
    try:
        return future.result()
    except distributed.KilledWorker:
        return if_killed("died together with its Dask worker")
    except (distributed.CancelledError, ImportError) as error:
        raise UserError(
            f"The cluster lost a task ({error}). Check that the scheduler is running and that its "
            "workers have rewardspikes, and repeat the command. Finished runs are kept."
        ) from error
    finally:
        future.release()
