"""Each model's main experiment as a job, and the time and memory that a back end needs for it."""

import os
import resource
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from brian2.devices.device import RuntimeDevice

from rewardspikes.definition.catalogue import find_experiment
from rewardspikes.execution.export import first_job
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.isolation import isolated
from rewardspikes.simulation.job import Job
from rewardspikes.simulation.networks import build_network
from rewardspikes.simulation.standalone.merging import Merger
from rewardspikes.store.requests import requests_for

SEEDS = 16
_REPEATS, _LONGEST_SECONDS = 3, 1.0


@dataclass(frozen=True)
class Case:
    name: str
    steps: int
    """Of the fastest clock, from the start of the experiment."""
    changes: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return " ".join([self.name, *(f"{name}={value}" for name, value in self.changes.items())])

    def job(self, backend: str, seeds: int) -> Job:
        options = {"reading": "working", "scale": "quick", "backend": "lanes"}
        (request,) = requests_for(
            *find_experiment(self.name), seeds=[0], changes=self.changes, **options
        )
        job = first_job(request)
        with isolated(RuntimeDevice(), 0, job.precision, {"codegen.target": "numpy"}):
            clocks = {item.clock for item in build_network(job.copies[0].build, job).sorted_objects}
        seconds = self.steps * min(getattr(clock, "dt_", float("inf")) for clock in clocks)
        copies = [replace(job.copies[seed % len(job.copies)], seed=seed) for seed in range(seeds)]
        return replace(job, copies=copies, backend=backend, seconds=seconds, until="", final=())


class Measured(NamedTuple):
    precision: str
    nanoseconds: float
    """For each copy and step, without the build."""
    build_seconds: float
    """Python's work on the network, and the compiler's."""
    megabytes: float
    """The peak of the Python process, with its imports."""


def measure(case: Case, backend: str, seeds: int, merged: bool = False, **job: Any) -> Measured:
    """For a process of its own, with an empty build cache."""
    work = replace(case.job(backend, seeds), **job)
    if merged:
        merger = Merger(work.copies[0].build, work.precision, without_monitors=True)
        work = replace(work, copies=[merger.merge(work.copies)])
    seconds, build = (_of_program if backend == "cpp" else _in_process)(work)
    nanoseconds = 1e9 * seconds / (seeds * case.steps)
    return Measured(work.precision, nanoseconds, build, peak_megabytes())


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def _of_program(job: Job) -> tuple[float, float]:
    """Seconds of stepping, in a child process, and of building."""
    times = [os.times()]
    for _ in range(1 + _REPEATS):
        run_job(job)
        times.append(os.times())
    spent = np.diff(times, axis=0)
    stepping = spent[1:, 2:4].sum(axis=1).min()
    return stepping, spent[0, :4].sum() - stepping


class _Enough(BaseException):
    pass


def _in_process(job: Job) -> tuple[float, float]:
    (first, build), *others = (_pace(job) for _ in range(_REPEATS))
    return min(first, *(seconds for seconds, _ in others)), build


def _pace(job: Job) -> tuple[float, float]:
    """The same, from the time between progress reports. A slow back end is stopped early."""
    start, done, times, built = sum(os.times()[:4]), [], [], []

    def report(share: float) -> None:
        done.append(share)
        times.append(time.process_time())
        built.append(sum(os.times()[:4]) - start)
        if times[-1] - times[0] > _LONGEST_SECONDS and job.backend != "lanes":
            raise _Enough

    with suppress(_Enough):
        run_job(replace(job, report=report))
    return (times[-1] - times[0]) * len(job.copies) / sum(done[1:]), built[0]
