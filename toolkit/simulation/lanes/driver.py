"""Runs one batch to its end, in calls short enough for progress reports and Ctrl+C."""

import time
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.checkpoints import Checkpoint
from rewardspikes.simulation.divergence import failure
from rewardspikes.simulation.isolation import isolated
from rewardspikes.simulation.job import Job
from rewardspikes.simulation.lanes.callbacks import Callbacks
from rewardspikes.simulation.lanes.capture import PREFERENCES
from rewardspikes.simulation.lanes.copies import BuiltCopy
from rewardspikes.simulation.lanes.engine import Due, Engine, Stop
from rewardspikes.simulation.recordings import Recording, record

_SECONDS_PER_CALL = 0.05
_FORMAT = 3
"""The version of the checkpoint format. It is part of the name, so old files are not found."""


class Driver:
    def __init__(self, lanes: Sequence[BuiltCopy], job: Job, engine: Engine | None = None) -> None:
        self._job, self._lanes, self._program = job, lanes, lanes[0].program
        self._engine = engine or (lanes[0].own_engine() if len(lanes) == 1 else Engine(lanes))
        self._callbacks = Callbacks(self._engine, lanes)
        self._failures = [""] * len(lanes)
        self._recordings: dict[int, Recording] = {}
        self._reported = 0.0

    def run(self) -> list[Recording]:
        job, checkpoint, program = self._job, self._checkpoint(), self._program
        lent = isolated(self._lanes[0].brian_globals.device, 0, job.precision, PREFERENCES)
        calls_python = program.operations or program.calls_each_copy
        with lent if calls_python else nullcontext(), self._callbacks.started():
            if checkpoint and (saved := checkpoint.load()):
                self._resume(*saved)
            self._advance(checkpoint)
            self._inspect(finished=True)
            # An experiment may run several simulations before anything is stored.
            if checkpoint and checkpoint.long:
                self._save(checkpoint)
        self._report(job.seconds)
        return [self._recordings[index] for index in range(len(self._lanes))]

    def _advance(self, checkpoint: Checkpoint | None) -> None:
        ticks, reported_at = self._lanes[0].built.ticks_per_call, time.monotonic()
        while len(self._recordings) < len(self._lanes):
            stop = self._engine.advance(ticks)
            elapsed = time.monotonic() - reported_at
            if isinstance(stop, Due):
                self._callbacks.call(stop.operation, self._recordings)
            elif stop is Stop.FINISHED:
                return
            elif stop is Stop.NOTICE:
                self._inspect(finished=False)
            elif elapsed < _SECONDS_PER_CALL / 2:
                ticks = min(2 * ticks, 1 << 20)
                if self._engine is self._lanes[0].built.engine:
                    self._lanes[0].built.ticks_per_call = ticks
            if stop is Stop.PAUSED or elapsed > _SECONDS_PER_CALL:
                self._check_indices()
                self._report(self._since_start(self._engine.time))
                if checkpoint and checkpoint.due:
                    self._save(checkpoint)
                reported_at = time.monotonic()

    def _checkpoint(self) -> Checkpoint | None:
        """The batch's checkpoint, named by the code and the starting state, which decide the
        run."""
        job, program = self._job, self._program
        if job.checkpoints is None or program.calls_each_copy:
            # A plain operation's state cannot be saved.
            return None
        settings = [
            (lane.seed, operation.settings)
            for lane in self._lanes
            for operation in self._callbacks.batched
        ]
        arrays = [array.data for array in (self._engine.snapshot()[0], *program.borrowed.values())]
        key = digest(program.source, *arrays, repr((job.seconds, job.final, settings, _FORMAT)))
        return Checkpoint(job.checkpoints / f"{key}.pickle")

    def _save(self, checkpoint: Checkpoint) -> None:
        memories = [operation.memory() for operation in self._callbacks.batched]
        if all(memory is not None for memory in memories):
            checkpoint.save((self._engine.snapshot(), self._failures, self._recordings, memories))

    def _resume(self, snapshot: Any, failures: Any, recordings: Any, memories: Any) -> None:
        self._engine.restore(snapshot)
        self._failures, self._recordings = failures, recordings
        for operation, own in zip(self._callbacks.batched, memories, strict=True):
            operation.recall(own)

    def _since_start(self, time: float) -> float:
        return min(time - self._job.start, self._job.seconds)

    def _report(self, seconds: float) -> None:
        done = len(self._lanes) * seconds / self._job.seconds
        self._job.report(done - self._reported)
        self._reported = done

    def _inspect(self, finished: bool) -> None:
        """Notes which copies have diverged, and records those that have ended."""
        engine = self._engine
        self._check_indices()
        engine.flush()
        suspects = engine.diverged()
        for index, lane in enumerate(self._lanes):
            if index in self._recordings:
                continue
            program, read = lane.program, partial(engine.read, index)
            ends = finished or (program.until is not None and read(program.until).any())
            is_suspect = suspects >> index & 1
            if not (ends or is_suspect):
                continue
            seconds = self._job.seconds if finished else self._since_start(engine.time_of(index))
            if not self._failures[index]:
                watched = program.watched if is_suspect else program.unused
                self._failures[index] = failure(watched, read, seconds)
                if self._failures[index]:
                    engine.mark_failed(index)
            if ends:
                self._end(index, seconds)

    def _end(self, index: int, seconds: float) -> None:
        lane, read = self._lanes[index], partial(self._engine.read, index)
        self._engine.mark_ended(index)
        for operation in self._callbacks.batched:
            self._failures[index] = operation.failures.get(index, self._failures[index])
            operation.retire(index)
        if lane.program.calls_each_copy:
            self._callbacks.end(index, seconds)
            read = _from_brian2
        self._recordings[index] = record(lane.sources, read, self._failures[index])

    def _check_indices(self) -> None:
        for index, what in self._engine.strays():
            if index not in self._recordings:
                seed = self._lanes[index].seed
                raise UserError(f"With seed {seed}, an index ran out of range: {what}.")


def _from_brian2(variable: Any) -> Any:
    return variable.get_value()
