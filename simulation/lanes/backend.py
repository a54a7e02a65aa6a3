"""The `lanes` back end: sorts copies into batches, and runs each to its end."""

import time
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import partial

from ..backends import batch_size
from ..divergence import failure
from ..errors import UserError
from ..isolation import Surroundings, isolated, random_state
from ..job import Copy, Job
from ..networks import build_network, find_variable, initial_values, plain_errors, run_namespace
from ..recordings import Recording, record
from . import library
from .batch import Batch, Lane
from .callbacks import Callbacks
from .capture import LanesDevice, prepare
from .program import Program

_PREFERENCES = {"codegen.target": "numpy"}
_PAUSED, _FINISHED, _DIVERGED = 0, -1, -2  # Status in schedule.h
_SECONDS_PER_CALL = 0.05
"""How long the compiled loop keeps Python, and so Ctrl+C, waiting."""


def run(job: Job) -> list[Recording]:
    full = batch_size("lanes", job.precision)
    waiting: dict[Hashable, dict[int, Lane]] = defaultdict(dict)
    recordings: dict[int, Recording] = {}

    def run_waiting(shape: Hashable) -> None:
        lanes = waiting.pop(shape)
        recordings.update(zip(lanes, _run_batch(list(lanes.values()), job), strict=True))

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
    reusable: dict[Hashable, tuple[Program, Surroundings]] = {}
    for copy in job.copies:
        key = id(copy.build), tuple(copy.initial)
        if key in reusable:
            program, surroundings = reusable[key]
        else:
            program, surroundings, drew = _capture(copy, job)
            if not drew and not program.calls_each_copy:
                reusable[key] = program, surroundings
        initial = {}
        for path, values in copy.initial.items():
            variable = find_variable(program.network, path)
            initial[variable] = initial_values(variable, path, values)
        yield Lane(program, copy.seed, initial, surroundings)


def _capture(copy: Copy, job: Job) -> tuple[Program, Surroundings, bool]:
    """The copy's program, and whether building it drew random numbers."""
    device = LanesDevice()
    with isolated(device, copy.seed, job.precision, _PREFERENCES), plain_errors():
        before = random_state()
        network = build_network(copy.build)
        for path in job.final:
            find_variable(network, path)
        varied = {find_variable(network, path) for path in copy.initial}
        prepare(network, job.seconds, run_namespace(copy.build))
        program = Program(network, job.precision, varied)
        return program, Surroundings(), random_state() != before


def _width(copies: int, job: Job) -> int:
    """The narrowest vector that holds the copies, from 16 bytes up: narrow ones can be faster."""
    narrowest = 2 if job.precision == "double" else 4
    return max(narrowest, 1 << (copies - 1).bit_length())


def _run_batch(lanes: Sequence[Lane], job: Job) -> list[Recording]:
    program, width = lanes[0].program, _width(len(lanes), job)
    compiled = library.load(program.source, job.precision, width)
    batch = Batch(lanes, width)
    state = batch.memory.ctypes.data
    last = batch[next(reversed(program.layout.fields.values()))]
    assert compiled.state_end() == last.ctypes.data - state, "C++ and NumPy layouts differ"
    compiled.prepare(state)
    callbacks, failures = Callbacks(batch), [""] * len(lanes)
    ticks, reported, checked = 16, 0.0, time.monotonic()
    with isolated(LanesDevice(), 0, job.precision, _PREFERENCES), callbacks.started():
        while (status := compiled.advance(state, ticks)) != _FINISHED:
            if status > 0:
                callbacks.call(status - 1)
            elif status == _DIVERGED:
                _note_failures(batch, failures, _now(batch, job))
            elif batch[program.pause]:
                batch.empty_buffers()
            elapsed = time.monotonic() - checked
            if status == _PAUSED and elapsed < _SECONDS_PER_CALL / 2:
                ticks = min(2 * ticks, 1 << 20)
            if status == _PAUSED or elapsed > _SECONDS_PER_CALL:
                _check_indices(batch)
                done = len(lanes) * _now(batch, job) / job.seconds
                job.report(done - reported)
                reported, checked = done, time.monotonic()
    _check_indices(batch)
    batch.empty_buffers()
    _note_failures(batch, failures, job.seconds)
    job.report(len(lanes) - reported)
    return [
        record(lane.program.network, job.final, partial(batch.read, index), failures[index])
        for index, lane in enumerate(lanes)
    ]


def _now(batch: Batch, job: Job) -> float:
    return min(float(batch[batch.program.clocks.times].min()), job.seconds)


def _note_failures(batch: Batch, failures: list[str], seconds: float) -> None:
    for index, lane in enumerate(batch.lanes):
        if not failures[index]:
            failures[index] = failure(lane.program.watched, partial(batch.read, index), seconds)
            batch[batch.program.failed][index] = -bool(failures[index])


def _check_indices(batch: Batch) -> None:
    for what, field in batch.program.strays.items():
        for lane, strayed in zip(batch.lanes, batch[field], strict=False):
            if strayed:
                raise UserError(f"With seed {lane.seed}, an index ran out of range: {what}.")
