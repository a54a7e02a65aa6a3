"""How long batches take on this machine: remembered from earlier jobs, or timed for a moment."""

import json
import platform
import tempfile
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from rewardspikes.execution.batches import Batch, compute_batch
from rewardspikes.execution.forecast import Kind, Timer
from rewardspikes.execution.workers import DIED, FINISHED, Worker
from rewardspikes.foundation.files import replacing
from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.toolchain import cache_folder
from rewardspikes.store.runs import Store

_MAX_REMEMBERED = 500
_DWARFS_A_BUILD, _TRIAL, _PATIENCE = 15.0, 2.0, 40.0  # seconds


def remembered_seconds(kinds: Collection[Kind]) -> dict[Kind, float]:
    records = {name: _read(name) for name in {kind.experiment for kind in kinds}}
    found = {kind: records[kind.experiment].get(_label(kind)) for kind in kinds}
    return {kind: seconds for kind, seconds in found.items() if seconds is not None}


def remember_seconds(cpu_times: Mapping[Kind, Sequence[float]], workers: int) -> None:
    """Leaves out short batches that may all have been a worker's first, and so have compiled."""
    fresh: dict[str, dict[str, float]] = {}
    for kind, times in cpu_times.items():
        if len(times) > workers or min(times) > _DWARFS_A_BUILD:
            typical = sorted(times)[max(len(times) - workers - 1, 0) // 2]
            fresh.setdefault(kind.experiment, {})[_label(kind)] = typical
    for experiment, seconds in fresh.items():
        latest = list((_read(experiment) | seconds).items())[-_MAX_REMEMBERED:]
        with suppress(OSError), replacing(_file(experiment)) as partial_file:
            partial_file.write_text(json.dumps(dict(latest)), encoding="ascii")


def _label(kind: Kind) -> str:
    return digest(repr(kind.cost), kind.shape)


def _file(experiment: str) -> Path:
    """By machine, since the nodes of a cluster may share one cache."""
    return cache_folder() / "speeds" / f"{digest(platform.node(), experiment)}.json"


def _read(experiment: str) -> dict[str, float]:
    with suppress(OSError, ValueError, TypeError, AttributeError):
        return {name: float(x) for name, x in json.loads(_file(experiment).read_bytes()).items()}
    return {}


def try_out(examples: Mapping[Kind, Batch]) -> tuple[dict[Kind, float], float]:
    """The seconds of the dearest, the middle and the cheapest kind, and the seconds to start.

    Nothing is stored. A kind whose process dies, or shows no progress in time, is left out. An
    error is passed on, since the real job would end with it too.
    """
    by_cost = sorted(examples, key=lambda kind: kind.cost)
    seconds, start_up = {}, 0.0
    for kind in dict.fromkeys(by_cost[place] for place in (-1, len(by_cost) // 2, 0)):
        with tempfile.TemporaryDirectory(prefix="rewardspikes-") as folder, suppress(OSError):
            seconds[kind], once = _time(kind, examples[kind], Path(folder))
            start_up = max(start_up, once)
        if not seconds:
            break
    return seconds, start_up


def _time(kind: Kind, batch: Batch, folder: Path) -> tuple[float, float]:
    """The seconds of each such batch, and those that only the first takes."""
    work = partial(compute_batch, Store(folder), batch, checkpoints=folder / "checkpoints")
    with closing(Worker()) as worker:
        worker.begin(work)
        first, finished = _watch(worker, kind)
        if not finished:
            return first, 0.0
        worker.begin(work)
        second, _ = _watch(worker, kind)
        return second, max(first - second, 0.0)


def _watch(worker: Worker, kind: Kind) -> tuple[float, bool]:
    """The batch's seconds, projected if need be, and whether it has finished."""
    timer, enough = Timer(kind), float("inf")
    timer.start()
    while timer.elapsed < _PATIENCE:
        worker.connection.poll(0.1)
        for event, value in worker.events():
            if event == FINISHED:
                return timer.elapsed, True
            if event == DIED:
                raise ChildProcessError(value)
            timer.advance(value)
        if timer.done:
            enough = min(enough, time.monotonic() + _TRIAL)
        if timer.rate and time.monotonic() > enough and (1 - timer.done) / timer.rate > _TRIAL:
            return timer.elapsed + (1 - timer.done) / timer.rate, False
    raise TimeoutError
