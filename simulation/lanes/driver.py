"""Runs one batch to its end, in calls short enough for progress reports and Ctrl+C."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from ...foundation.errors import UserError
from ...foundation.hashing import digest
from ..checkpoints import Checkpoint
from ..divergence import failure
from ..isolation import isolated
from ..job import Job
from ..operations import BatchedOperation
from ..recordings import Recording, record
from . import library
from .batch import Batch, Lane
from .callbacks import Callbacks
from .capture import PREFERENCES, LanesDevice

_PAUSED, _FINISHED, _NOTICE = 0, -1, -2  # Status in schedule.h
_SECONDS_PER_CALL = 0.05


class Driver:
    def __init__(self, lanes: Sequence[Lane], job: Job) -> None:
        self._job, self._lanes, self._program = job, lanes, lanes[0].program
        # The narrowest vector that holds the copies, from 16 bytes up: narrow ones can be faster.
        width = max(2 if job.precision == "double" else 4, 1 << (len(lanes) - 1).bit_length())
        self._compiled = library.load(self._program.source, job.precision, width)
        self._batch = Batch(lanes, width)
        self._failures = [""] * len(lanes)
        self._recordings: dict[int, Recording] = {}
        self._reported = 0.0

    def run(self) -> list[Recording]:
        batch, job = self._batch, self._job
        state = batch.memory.ctypes.data
        last = batch[next(reversed(self._program.layout.fields.values()))]
        assert self._compiled.state_end() == last.ctypes.data - state, (
            "C++ and NumPy layouts differ"
        )
        checkpoint = self._checkpoint()
        self._compiled.prepare(state)
        callbacks = Callbacks(batch)
        with isolated(LanesDevice(), 0, job.precision, PREFERENCES), callbacks.started():
            if checkpoint and (saved := checkpoint.load()):
                self._resume(*saved)
            self._advance(state, callbacks, checkpoint)
            self._inspect(job.seconds, finished=True)
            # An experiment may run several simulations before anything is stored.
            if checkpoint and checkpoint.long:
                self._save(checkpoint)
        self._report(job.seconds)
        return [self._recordings[index] for index in range(len(self._lanes))]

    def _advance(self, state: int, callbacks: Callbacks, checkpoint: Checkpoint | None) -> None:
        ticks, reported_at = 16, time.monotonic()
        while len(self._recordings) < len(self._lanes):
            status = self._compiled.advance(state, ticks)
            elapsed = time.monotonic() - reported_at
            if status == _FINISHED:
                return
            if status == _NOTICE:
                self._inspect(self._now(), finished=False)
            elif status != _PAUSED:
                callbacks.call(status - 1)
            elif self._batch[self._program.pause]:
                self._batch.empty_buffers()
            elif elapsed < _SECONDS_PER_CALL / 2:
                ticks = min(2 * ticks, 1 << 20)
            if status == _PAUSED or elapsed > _SECONDS_PER_CALL:
                self._check_indices()
                self._report(self._now())
                if checkpoint and checkpoint.due:
                    self._save(checkpoint)
                reported_at = time.monotonic()

    def _checkpoint(self) -> Checkpoint | None:
        """Named by the code and the whole starting state, which decide all that follows."""
        job, program = self._job, self._program
        if job.checkpoints is None or program.calls_each_copy:  # whose memory is out of sight
            return None
        settings = [
            (lane.seed, operation.settings)
            for lane in self._lanes
            for operation in program.operations
        ]
        key = digest(
            program.source, self._batch.memory.data, repr((job.seconds, job.final, settings))
        )
        return Checkpoint(job.checkpoints / f"{key}.pickle")

    def _save(self, checkpoint: Checkpoint) -> None:
        memories = [operation.memory() for operation in self._program.operations]
        if all(memory is not None for memory in memories):
            batch = self._batch
            checkpoint.save(
                (batch.memory, batch.recorded, self._failures, self._recordings, memories)
            )

    def _resume(
        self, memory: Any, recorded: Any, failures: Any, recordings: Any, memories: Any
    ) -> None:
        self._batch.memory[:], self._batch.recorded = memory, recorded
        self._failures, self._recordings = failures, recordings
        for operation, own in zip(self._program.operations, memories, strict=True):
            operation.recall(own)

    def _now(self) -> float:
        return min(float(self._batch[self._program.clocks.times].min()), self._job.seconds)

    def _report(self, seconds: float) -> None:
        done = len(self._lanes) * seconds / self._job.seconds
        self._job.report(done - self._reported)
        self._reported = done

    def _inspect(self, seconds: float, finished: bool) -> None:
        """Notes which copies have diverged, and records those that have ended."""
        batch = self._batch
        self._check_indices()
        batch.empty_buffers()
        suspects = batch.non_finite()
        for index, lane in enumerate(self._lanes):
            if index in self._recordings:
                continue
            program, read = lane.program, partial(batch.read, index)
            ends = finished or (program.until is not None and read(program.until).any())
            if (ends or suspects[index]) and not self._failures[index]:
                self._failures[index] = failure(program.watched, read, seconds)
                batch[program.failed][index] = -bool(self._failures[index])
            if ends:
                batch[program.ended][index] = -1
                for operation in self._program.operations:
                    if isinstance(operation, BatchedOperation):
                        self._failures[index] = operation.failures.get(index, self._failures[index])
                        operation.retire(index)
                sources = program.sources(self._job.final)
                self._recordings[index] = record(sources, read, self._failures[index])

    def _check_indices(self) -> None:
        for what, field in self._program.strays.items():
            for index, lane in enumerate(self._lanes):
                if self._batch[field][index] and index not in self._recordings:
                    raise UserError(f"With seed {lane.seed}, an index ran out of range: {what}.")
