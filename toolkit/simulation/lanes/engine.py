"""Loads the state of some copies of a network, advances it, and stores it.

It knows nothing of jobs, progress or files. A client decides what to do when it stops.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from rewardspikes.simulation.brian_internals import set_spikes_in_transit
from rewardspikes.simulation.lanes import library
from rewardspikes.simulation.lanes.batch import Batch, Lane
from rewardspikes.simulation.lanes.deliveries import Deliveries
from rewardspikes.simulation.lanes.exchange import Exchange


class Stop(IntEnum):
    """Why `advance` returned: `Status` in schedule.h."""

    PAUSED = 0
    FINISHED = -1
    NOTICE = -2
    """A copy has diverged, or has set its `until` variable."""


@dataclass(frozen=True)
class Due:
    """`advance` has returned in the middle of a step, because this network operation is due."""

    operation: int


class Engine:
    def __init__(self, lanes: Sequence[Lane], restarts: bool = False) -> None:
        """The programs of all lanes must have the same `shape`. `restarts` allows `start_again`."""
        self.program = program = lanes[0].program
        precision = program.layout.precision
        # The narrowest vector that holds the copies, from 16 bytes up: narrow ones can be faster.
        width = max(2 if precision == "double" else 4, 1 << (len(lanes) - 1).bit_length())
        self._width = width = program.layout.units_at_once or width
        self._compiled = library.load(program.source, precision, width)
        self._batch = batch = Batch(lanes, width)
        self._address = batch.memory.ctypes.data
        last = batch[next(reversed(program.layout.fields.values()))]
        assert self._compiled.state_end() == last.ctypes.data - self._address, (
            "C++ and NumPy layouts differ"
        )
        if restarts:
            batch.remember_start()
        self._compiled.prepare(self._address)
        self._deliveries = Deliveries(batch)
        self._outside = np.array([0, *(a.ctypes.data for a in program.borrowed.values())], np.uintp)
        self._outside[0], self._table = self._deliveries.rows.ctypes.data, self._outside.ctypes.data
        self._stops = [Stop.PAUSED, *map(Due, range(len(program.operations)))]
        self._stops += [Stop.NOTICE, Stop.FINISHED]  # at their negative values
        self._exchanges: dict[int, Exchange] = {}

    def start_again(self, lane: Lane) -> None:
        """Restarts with another copy whose units fill the lanes, which is faster than a new
        engine."""
        self._batch.start_again(lane)
        self._compiled.prepare(self._address)
        if self.program.queues:
            self._deliveries = Deliveries(self._batch)
            self._outside[0] = self._deliveries.rows.ctypes.data

    def advance(self, ticks: int) -> Stop | Due:
        """Runs for at most that many ticks of the clocks. The next call continues from there."""
        stop = self._stops[self._compiled.advance(self._address, self._table, ticks)]
        if stop is Stop.PAUSED and self._batch[self.program.pause]:
            self._batch.empty_buffers()
            self._deliveries.make_room()
            self._outside[0] = self._deliveries.rows.ctypes.data
            self._batch[self.program.pause][...] = False
        return stop

    @property
    def is_halfway(self) -> bool:
        """Whether some of the present step is still to be done."""
        return bool(self._batch[self.program.resume])

    @property
    def time(self) -> float:
        """The time of the next tick, in seconds."""
        return float(self._batch[self.program.clocks.times].min())

    def time_of(self, index: int) -> float:
        """The same for one copy. On a CPU, all copies have one time."""
        return self.time

    def exchange(self, index: int) -> Exchange:
        """The link between a copy and its own Brian2 objects."""
        if index not in self._exchanges:
            self._exchanges[index] = Exchange(self._batch, index)
        return self._exchanges[index]

    def store_queues(self, index: int) -> None:
        """Puts a copy's delayed spikes into Brian2's own queues."""
        own = self._batch.lanes[index].program
        for queue in own.queues:
            set_spikes_in_transit(queue.pathway, self._deliveries.pending(queue, index))

    @property
    def noise_count(self) -> np.ndarray:
        """For a script: the live count of `Context.noise_count`."""
        assert self.program.noise_count
        return self._batch[self.program.noise_count]

    def reseed(self, noise_seed: int) -> None:
        """Gives the engine's only copy a new seed for its noise."""
        self._batch.set_keys(0, self.program, noise_seed)

    def seconds_spent(self) -> dict[str, float]:
        return {name: float(self._batch[f]) for name, f in self.program.seconds_spent.items()}

    def read(self, index: int, variable: Any) -> np.ndarray:
        """One copy's values, without the cost of `store`. For a monitor, `flush` first."""
        return self._batch.read(index, variable)

    def flush(self) -> None:
        self._batch.empty_buffers()

    def view(self, variable: Any) -> np.ndarray:
        """The live values of a floating-point variable of the first program, as (copies, units)."""
        field = self.program.layout.variables[variable]
        return self._batch[field][: variable.size, : len(self._batch.lanes)].T

    def snapshot(self) -> tuple[np.ndarray, np.ndarray, Any]:
        """All that `restore` needs, to be pickled before the next `advance`."""
        return self._batch.memory, self._deliveries.used, self._batch.recorded

    def restore(self, snapshot: tuple[np.ndarray, np.ndarray, Any]) -> None:
        self._batch.memory[:], deliveries, self._batch.recorded = snapshot
        self._deliveries.restore(deliveries)
        self._outside[0] = self._deliveries.rows.ctypes.data

    def diverged(self) -> int:
        """Bit k is set if a watched variable of copy k is not finite."""
        return self._compiled.diverged(self._address)

    def strays(self) -> Iterator[tuple[int, str]]:
        """Each copy in which an index was out of range, with the name of the indexed variable."""
        for what, field in self.program.strays.items():
            lanes = self._batch[field]
            copies = [lanes.any()] if self.program.layout.units_at_once else lanes
            for index in np.flatnonzero(copies[: len(self._batch.lanes)]):
                yield int(index), what

    def mark_failed(self, index: int) -> None:
        """Stops `Stop.NOTICE` for this copy's divergence."""
        self._batch[self.program.failed][index] = -1

    def mark_ended(self, index: int) -> None:
        """Stops every `Stop.NOTICE` for this copy."""
        self._batch[self.program.ended][index] = -1
