"""The `lanes` back end: builds the copies and sorts them into batches."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

from ..backends import batch_size
from ..isolation import Surroundings, isolated, random_state
from ..job import Build, Copy, Job
from ..networks import build_network, find_variable, initial_values, plain_errors, run_namespace
from ..recordings import Recording
from .batch import Lane
from .capture import PREFERENCES, LanesDevice, prepare
from .driver import Driver
from .program import Program


def run(job: Job) -> list[Recording]:
    full = batch_size("lanes", job.precision)
    waiting: dict[Hashable, dict[int, Lane]] = defaultdict(dict)
    recordings: dict[int, Recording] = {}

    def run_waiting(shape: Hashable) -> None:
        lanes = waiting.pop(shape)
        recordings.update(zip(lanes, Driver(list(lanes.values()), job).run(), strict=True))

    for position, lane in enumerate(_lanes(job)):
        shape = lane.program.shape
        waiting[shape][position] = lane
        if len(waiting[shape]) == full:
            run_waiting(shape)
    for shape in list(waiting):
        run_waiting(shape)
    return [recordings[position] for position in range(len(job.copies))]


def _lanes(job: Job) -> Iterator[Lane]:
    """Builds each copy, unless an earlier call of its build function will do as well."""
    for copy in job.copies:
        key = id(copy.build), tuple(copy.initial), job.seconds, job.until
        built = job.builds.get(key) or _capture(copy, job)
        if built.reusable:
            job.builds[key] = built
        initial = {
            built.varied[path]: initial_values(built.varied[path], path, values)
            for path, values in copy.initial.items()
        }
        yield Lane(built.program, copy.seed, initial, built.surroundings)


@dataclass(frozen=True)
class _Built:
    build: Build
    """Kept alive, since its id is the key."""
    program: Program
    varied: dict[str, Any]
    surroundings: Surroundings
    reusable: bool


def _capture(copy: Copy, job: Job) -> _Built:
    with isolated(LanesDevice(), copy.seed, job.precision, PREFERENCES), plain_errors():
        before = random_state()
        network = build_network(copy.build, job)
        varied = {path: find_variable(network, path) for path in copy.initial}
        until = find_variable(network, job.until) if job.until else None
        prepare(network, job.seconds, run_namespace(copy.build))
        program = Program(network, job.precision, set(varied.values()), until)
        reusable = random_state() == before and not program.calls_each_copy
        return _Built(copy.build, program, varied, Surroundings(), reusable)
