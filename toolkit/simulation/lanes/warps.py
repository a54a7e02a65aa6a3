"""The `warps` back end: the programs of `lanes` on a GPU, with one copy in each warp."""

import ctypes
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.backends import batch_size
from rewardspikes.simulation.job import Job
from rewardspikes.simulation.lanes import library
from rewardspikes.simulation.lanes.batch import Batch, Lane
from rewardspikes.simulation.lanes.compiler.layout import Field
from rewardspikes.simulation.lanes.compiler.program import Program
from rewardspikes.simulation.lanes.copies import BuiltCopy, built_copies
from rewardspikes.simulation.lanes.driver import Driver
from rewardspikes.simulation.lanes.engine import Engine, Stop
from rewardspikes.simulation.recordings import Recording

_BATCH_BYTES = 2**31
"""A batch with this much state is full, so that it fits on a small card."""
_REPORT = np.dtype([("time", "f8"), ("status", "i4"), ("diverged", "i4")])
_FULL = 1
"""`Report` and `FULL` in kernel.h."""


def run(job: Job) -> list[Recording]:
    """Copies run together if their source is equal, whatever their connections and clocks."""
    waiting: dict[str, dict[int, BuiltCopy]] = defaultdict(dict)
    recordings: dict[int, Recording] = {}

    def run_waiting(source: str) -> None:
        positions, lanes = zip(*waiting.pop(source).items(), strict=True)
        with closing(WarpEngine(lanes)) as engine:
            recordings.update(zip(positions, Driver(lanes, job, engine).run(), strict=True))

    for position, lane in enumerate(built_copies(job)):
        source, size = lane.program.source, lane.program.layout.size
        waiting[source][position] = lane
        if len(waiting[source]) >= min(batch_size("warps", job.precision), _BATCH_BYTES / size):
            run_waiting(source)
    for source in list(waiting):
        run_waiting(source)
    return [recordings[position] for position in range(len(job.copies))]


class _Rows(Batch):
    """Each copy has a whole struct of its own, with its own clocks, tables and counts."""

    def _own(self, field: Field, index: int) -> np.ndarray:
        return self[field][..., index]

    def _fill_all(self, width: int) -> None:
        first: dict[Program, int] = {}
        for index, lane in enumerate(self.lanes):
            if first.setdefault(lane.program, index) == index:
                for field in lane.program.layout.fields.values():
                    if field.values is not None:
                        self.write(field, index, field.values)
            else:
                self.memory[index] = self.memory[first[lane.program]]
            self.write_start(index, lane)

    def empty_buffers(self) -> None:
        for buffer in self.program.buffers:
            filled = self[buffer.filled]
            for index in np.flatnonzero(filled).tolist():
                for field in buffer.columns.values():
                    rows = self._own(field, index)[: filled[index]]
                    self.recorded[field.name, index].append(rows.copy())
            filled[:] = 0


class WarpEngine(Engine):
    """A copy that needs Python waits until all others do, so that the state seldom travels."""

    def __init__(self, lanes: Sequence[Lane]) -> None:
        self.program = program = lanes[0].program
        self._compiled = library.load_kernel(program)
        self._batch = _Rows(lanes, len(lanes))
        self._reports = np.zeros(len(lanes), _REPORT)
        self._is_on_gpu = False
        inert = {field.name for field in program.inert}
        self._changing_bytes = max(
            end for name, (_, end) in program.layout.spans.items() if name not in inert
        )
        self._states = ctypes.c_void_p()
        self._call("allocate", self._states, self._batch.memory.nbytes + self._reports.nbytes)
        self._gpu_reports = (self._states.value or 0) + self._batch.memory.nbytes

    def close(self) -> None:
        self._compiled.release_memory(self._states)

    def _call(self, function: str, *arguments: Any) -> None:
        if error := getattr(self._compiled, function)(*arguments):
            raise UserError(
                f"The GPU failed on {len(self._reports)} copies, which take "
                f"{self._batch.memory.nbytes / 1e6:.0f} MB: {error.decode()}. Check `nvidia-smi`."
            )

    def _transfer(self, to: Any, source: Any, width: int) -> None:
        self._call("transfer", to, source, self.program.layout.size, width, len(self._reports))

    def _fetch(self) -> None:
        if self._is_on_gpu:
            self._transfer(self._batch.memory.ctypes.data, self._states, self._changing_bytes)

    def advance(self, ticks: int) -> Stop:
        batch, reports, status = self._batch, self._reports, self._reports["status"]
        if not self._is_on_gpu:
            batch.empty_buffers()
            batch[self.program.pause][:] = False
            status[:] = np.where(batch[self.program.ended], Stop.FINISHED, Stop.PAUSED)
            self._transfer(self._states, batch.memory.ctypes.data, self.program.layout.size)
            self._is_on_gpu = True
        one_row = reports.nbytes, reports.nbytes, 1
        self._call("transfer", self._gpu_reports, reports.ctypes.data, *one_row)
        self._call("launch", self._states, self._gpu_reports, len(reports), ticks)
        self._call("transfer", reports.ctypes.data, self._gpu_reports, *one_row)
        if (status == Stop.PAUSED).any():
            return Stop.PAUSED
        self._fetch()
        self._is_on_gpu = False
        if (status == Stop.NOTICE).any():
            return Stop.NOTICE
        return Stop.PAUSED if (status == _FULL).any() else Stop.FINISHED

    @property
    def time(self) -> float:
        return float(self._reports["time"].mean())

    def time_of(self, index: int) -> float:
        return float(self._reports["time"][index])

    def snapshot(self) -> tuple[np.ndarray, np.ndarray, Any]:
        self._fetch()
        return self._batch.memory, self._reports, self._batch.recorded

    def restore(self, snapshot: tuple[np.ndarray, np.ndarray, Any]) -> None:
        self._batch.memory[:], self._reports[:], self._batch.recorded = snapshot
        self._is_on_gpu = bool((self._reports["status"] == Stop.PAUSED).any())
        if self._is_on_gpu:
            self._transfer(self._states, self._batch.memory.ctypes.data, self.program.layout.size)

    def diverged(self) -> int:
        bits = np.packbits(self._reports["diverged"], bitorder="little")
        return int.from_bytes(bits.tobytes(), "little")

    def strays(self) -> Iterator[tuple[int, str]]:
        for what, field in self.program.strays.items():
            yield from ((index, what) for index in np.flatnonzero(self._batch[field]).tolist())
