"""Sorts runs into batches that fill the lanes, estimates their cost, and computes one."""

import shutil
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import batched
from pathlib import Path

from ...foundation.hashing import digest
from ...simulation.backends import batch_size
from ...simulation.job import Report
from ...simulation.toolchain import cache_folder
from ..definition.experiment import Simulator, Trial
from ..store.cpu_time import Stopwatch, record_time
from ..store.requests import Request
from ..store.runs import Store, encode

type Batch = Sequence[Request]

_RELATIVE_COST = {"lanes": 1, "cpp": 2, "cuda": 2, "cython": 50, "numpy": 300}
"""Roughly, one copy's time on each back end over that of a full batch on `lanes`."""
_MEMBERS = "runs.txt"


def checkpoint_folder() -> Path:
    return cache_folder() / "checkpoints"


def plan_batches(requests: Sequence[Request], workers: int) -> list[Batch]:
    """The longest batch comes first."""
    waiting = {request.key: request for request in requests}
    resumed = list(_interrupted(waiting))
    fresh = by_shape(waiting.values())
    fresh.sort(key=cost_of, reverse=True)
    # Half a batch can take half the time, so an idle core is worth a split.
    while 0 < len(fresh) < workers - len(resumed) and len(fresh[0]) > 4 and cost_of(fresh[0]) > 5:
        longest = fresh.pop(0)
        fresh += [longest[: len(longest) // 2], longest[len(longest) // 2 :]]
    return sorted(resumed + fresh, key=cost_of, reverse=True)


def by_shape(requests: Iterable[Request]) -> list[Batch]:
    groups: dict[Hashable, list[Request]] = defaultdict(list)
    for request in requests:
        shape = request.definition.shape(request.parameters)
        groups[request.model, request.experiment, request.backend, shape].append(request)
    return [batch for alike in groups.values() for batch in batched(alike, _size(alike[0]))]


def _interrupted(waiting: dict[str, Request]) -> Iterator[Batch]:
    """Takes out the batches that have a checkpoint, which fits only the very same batch."""
    for members in sorted(checkpoint_folder().glob(f"*/{_MEMBERS}")):
        with suppress(OSError):
            keys = members.read_text(encoding="ascii").split()
            if keys and all(key in waiting for key in keys) and _holds_state(members.parent):
                yield [waiting.pop(key) for key in keys]


def _holds_state(checkpoints: Path) -> bool:
    return any(checkpoints.glob("*.pickle"))


def _size(request: Request) -> int:
    definition = request.definition
    return batch_size(request.backend, definition.precision) if definition.side_by_side else 1


def cost_of(batch: Batch) -> float:
    """Roughly, CPU seconds."""
    first = batch[0]
    factor = {**_RELATIVE_COST, **first.definition.relative_cost}[first.backend]
    cost = first.definition.cost(first.parameters) * factor
    return cost * (1 if len(batch) / _size(first) > 0.5 else 0.7)


def compute_batch(store: Store, batch: Batch, report: Report) -> None:
    definition, each = batch[0].definition, cost_of(batch) / len(batch)
    keys = "\n".join(request.key for request in batch)
    checkpoints = checkpoint_folder() / digest(keys)
    with suppress(OSError):  # a run can do without
        checkpoints.mkdir(parents=True, exist_ok=True)
        (checkpoints / _MEMBERS).write_text(keys, encoding="ascii")
    trials = [Trial(r.parameters, r.seed, store.checkpoint(r)) for r in batch]
    resumed = _holds_state(checkpoints) or any(store.checkpoint(r).exists() for r in batch)
    stopwatch = Stopwatch(checkpoints, resumed)

    def report_runs(count: float) -> None:
        stopwatch.note()
        report(each * count)

    simulator = Simulator(batch[0].backend, definition.precision, report_runs, checkpoints)
    for request, data in zip(batch, definition.simulate(trials, simulator), strict=True):
        store.save(request, encode(request, data))
    record_time(store, batch, stopwatch.seconds)
    shutil.rmtree(checkpoints, ignore_errors=True)
