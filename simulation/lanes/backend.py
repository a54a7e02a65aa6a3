"""The `lanes` back end: sorts the copies into batches."""

from collections import defaultdict
from collections.abc import Hashable

from ..backends import batch_size
from ..job import Job
from ..recordings import Recording
from .copies import BuiltCopy, built_copies
from .driver import Driver


def run(job: Job) -> list[Recording]:
    full = batch_size("lanes", job.precision)
    waiting: dict[Hashable, dict[int, BuiltCopy]] = defaultdict(dict)
    recordings: dict[int, Recording] = {}

    def run_waiting(shape: Hashable) -> None:
        lanes = waiting.pop(shape)
        recordings.update(zip(lanes, Driver(list(lanes.values()), job).run(), strict=True))

    for position, lane in enumerate(built_copies(job)):
        shape = position if lane.alone else lane.program.shape
        waiting[shape][position] = lane
        if lane.alone or len(waiting[shape]) == full:
            run_waiting(shape)
    for shape in list(waiting):
        run_waiting(shape)
    return [recordings[position] for position in range(len(job.copies))]
