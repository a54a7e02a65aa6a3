"""The `lanes` back end: sorts the copies into batches."""

import gc
from collections import defaultdict
from collections.abc import Hashable

from rewardspikes.simulation.backends import batch_size
from rewardspikes.simulation.job import Job
from rewardspikes.simulation.lanes.copies import BuiltCopy, built_copies
from rewardspikes.simulation.lanes.driver import Driver
from rewardspikes.simulation.recordings import Recording

_MAX_WAITING = 64
"""The most copies that may wait for a full batch. Then the oldest batch runs, to free memory."""


def run(job: Job) -> list[Recording]:
    full = batch_size("lanes", job.precision)
    waiting: dict[Hashable, dict[int, BuiltCopy]] = defaultdict(dict)
    recordings: dict[int, Recording] = {}

    def run_waiting(shape: Hashable) -> None:
        positions, lanes = zip(*waiting.pop(shape).items(), strict=True)
        lanes = [lanes[0].across_units()] if len(lanes) == 1 else list(lanes)
        recordings.update(zip(positions, Driver(lanes, job).run(), strict=True))

    def add(position: int, lane: BuiltCopy) -> None:
        shape = position if lane.alone else lane.program.shape
        waiting[shape][position] = lane
        if lane.alone or len(waiting[shape]) == full:
            run_waiting(shape)
        elif sum(map(len, waiting.values())) > _MAX_WAITING:
            run_waiting(next(iter(waiting)))

    copies = built_copies(job)
    for position in range(len(job.copies)):
        lane = next(copies)
        is_spent = lane.built.is_large and not lane.built.is_reused
        add(position, lane)
        del lane
        if is_spent and position + 1 < len(job.copies):
            gc.collect()  # Brian2's objects refer to each other, so they would pile up
    for shape in list(waiting):
        run_waiting(shape)
    return [recordings[position] for position in range(len(job.copies))]
