"""The delayed spikes of a batch. Their memory follows their number, whatever the delays."""

import numpy as np

from rewardspikes.simulation.lanes.batch import Batch
from rewardspikes.simulation.lanes.compiler.buffers import Queue
from rewardspikes.simulation.limits import check_memory

_FIRST, _LAST, _NEXT = range(3)
"""Columns of `Delivery` in schedule.h."""
_MIN_ROWS = 4096


class Deliveries:
    def __init__(self, batch: Batch) -> None:
        self._batch, queues = batch, batch.program.queues
        self._counts = batch[batch.program.delivery_rows]
        self._most_per_step = sum(queue.most_per_step for queue in queues)
        self.rows = np.zeros((1, 4), np.int32)
        self.restore(np.concatenate([self.rows, *map(self._from_earlier_run, queues)]))

    def _from_earlier_run(self, queue: Queue) -> np.ndarray:
        lengths = np.array([len(synapses) for synapses in queue.pending], int)
        rows, start = np.ones((lengths.sum(), 4), np.int32), int(self._counts[1]) + 1
        if len(rows):
            places = np.argsort(queue.order)[np.concatenate(queue.pending).astype(int)]
            steps = np.flatnonzero(lengths)
            ends = np.cumsum(lengths)[steps]
            rows[:, _FIRST], rows[:, _LAST] = places, places + 1
            rows[:, _NEXT] = start + 1 + np.arange(len(rows))
            rows[ends - 1, _NEXT] = 0
            self._batch[queue.lists][steps] = start + np.c_[ends - lengths[steps], ends - 1]
            self._counts[1] += len(rows)
        return rows

    @property
    def used(self) -> np.ndarray:
        return self.rows[: self._counts[1] + 1]

    def restore(self, used: np.ndarray) -> None:
        """Restores the used rows, and leaves room for a step in which every source fires."""
        room = max(2 * len(used), _MIN_ROWS)
        check_memory(room * used[0].nbytes, "The spikes on their way", "Shorten the delays")
        self.rows = np.zeros((room + 1 + self._most_per_step, 4), np.int32)
        self.rows[: len(used)] = used
        self._counts[2] = room

    def make_room(self) -> None:
        if self._counts[1] > self._counts[2]:
            self.restore(self.used)

    def pending(self, queue: Queue, index: int) -> list[list[int]]:
        """The synapses of one copy that each coming step will reach."""
        rows, steps = self.used.tolist(), []
        for row in np.roll(self._batch[queue.lists][:, 0], -self._batch[queue.now]).tolist():
            steps.append([])
            while row:
                first, last, row, lanes = rows[row]
                if lanes >> index & 1:
                    steps[-1] += queue.order[first:last].tolist()
        return steps
