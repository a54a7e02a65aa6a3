"""Sorts runs into batches that fill the lanes, estimates their cost, and computes one."""

import math
import shutil
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import batched
from pathlib import Path

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.execution.team import PoolTeam
from rewardspikes.execution.variations import simulate_batch
from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.backends import STANDALONE, batch_size
from rewardspikes.simulation.checkpoints import checkpoint_folder
from rewardspikes.simulation.job import Report
from rewardspikes.simulation.limits import out_of_memory
from rewardspikes.simulation.quick_builds import quicker_builds
from rewardspikes.store.cpu_time import Stopwatch, record_time
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Store
from rewardspikes.store.tasks import running

type Batch = Sequence[Request]

_RELATIVE_COST = {"lanes": 1, "warps": 5, "cpp": 2, "cuda": 2, "cython": 50, "numpy": 300}
"""Roughly, one copy's time on each back end over that of a full batch on `lanes`."""
_MEMBERS = "runs.txt"
_SHORT = 3.0  # seconds
_MAX_JOINED = 64


def plan_batches(
    requests: Sequence[Request], workers: int, width: int | None = None
) -> list[Batch]:
    """The longest batch comes first. `width` is the bytes of a vector, if not on this CPU."""
    cost = partial(cost_of, width=width)
    waiting = {request.key: request for request in requests}
    resumed = list(_interrupted(waiting))
    fresh = _join_short(by_shape(waiting.values(), width), workers, width)
    fresh.sort(key=cost, reverse=True)
    # Half a batch can take half the time, so an idle core is worth a split.
    while 0 < len(fresh) < workers - len(resumed) and len(fresh[0]) > 4 and cost(fresh[0]) > 5:
        longest = fresh.pop(0)
        fresh += [longest[: len(longest) // 2], longest[len(longest) // 2 :]]
    return sorted(resumed + fresh, key=cost, reverse=True)


def worth_a_team(batches: Sequence[Batch], workers: int, least_seconds: float) -> list[Batch]:
    """The runs that can use all workers, and for which the others would otherwise have to wait.

    `batches` come longest first. A run's iterations must take at least `least_seconds`.
    """
    chosen, total = [], sum(map(cost_of, batches))
    for batch in batches:
        first, cost = batch[0], cost_of(batch)
        iterations = first.definition.shared_iterations(first.parameters)
        is_merged = first.backend in STANDALONE and first.definition.is_network
        is_long = iterations and cost / iterations >= least_seconds
        if is_long and len(batch) == 1 and not is_merged and cost * workers > 1.001 * total:
            chosen.append(batch)
            total -= cost
    return chosen


def by_shape(requests: Iterable[Request], width: int | None = None) -> list[Batch]:
    groups: dict[Hashable, list[Request]] = defaultdict(list)
    for request in requests:
        groups[_shape(request)].append(request)
    return [b for alike in groups.values() for b in batched(alike, _size(alike[0], width))]


def _shape(request: Request) -> Hashable:
    shape = request.definition.shape(request.parameters)
    variation = request.replacements, request.record_spec, request.start_state
    return request.model, request.experiment, request.backend, shape, *filter(None, variation)


def _join_short(batches: Sequence[Batch], workers: int, width: int | None) -> list[Batch]:
    """The seeds of one point share a build, which takes longer than a short simulation."""
    most = min(_MAX_JOINED, sum(map(len, batches)) // (4 * workers))
    joined: list[Batch] = []
    for batch in batches:
        last = joined[-1] if joined else None
        if (
            last
            and last[-1].parameters is batch[0].parameters
            and _shape(last[-1]) == _shape(batch[0])
            and len(last) + len(batch) <= most
            and batch[0].definition.side_by_side
            and cost_of(batch, width) < _SHORT
        ):
            joined[-1] = (*last, *batch)
        else:
            joined.append(batch)
    return joined


def _interrupted(waiting: dict[str, Request]) -> Iterator[Batch]:
    """Takes out the batches that have a checkpoint, which fits only the very same batch."""
    for members in sorted(checkpoint_folder().glob(f"*/{_MEMBERS}")):
        with suppress(OSError):
            keys = members.read_text(encoding="ascii").split()
            if keys and all(key in waiting for key in keys) and _holds_state(members.parent):
                yield [waiting.pop(key) for key in keys]


def _holds_state(checkpoints: Path) -> bool:
    return any(checkpoints.glob("*.pickle"))


def _size(request: Request, width: int | None) -> int:
    definition = request.definition
    together = batch_size(request.backend, definition.precision, width)
    return together if definition.side_by_side else 1


def cost_of(batch: Batch, width: int | None = None) -> float:
    """Roughly, CPU seconds."""
    first = batch[0]
    factor = {**_RELATIVE_COST, **first.definition.relative_cost}[first.backend]
    cost, vectors = first.definition.cost(first.parameters), len(batch) / _size(first, width)
    return cost * factor * (math.ceil(vectors) if vectors > 0.5 else 0.7)


def group_of(batch: Batch) -> str:
    """Costs are comparable only among the batches of one group."""
    return f"{batch[0].model}.{batch[0].experiment} {batch[0].backend}"


def compute_batch(
    store: Store,
    batch: Batch,
    report: Report,
    checkpoints: Path | None = None,
    team: PoolTeam | None = None,
) -> float:
    """Stores the runs, and returns their CPU seconds. The reports add up to 1."""
    definition = batch[0].definition
    _check_code_unchanged(batch)
    keys = "\n".join(request.key for request in batch)
    checkpoints = checkpoints or checkpoint_folder() / digest(*(store.path(r).name for r in batch))
    with suppress(OSError):  # a run can do without
        checkpoints.mkdir(parents=True, exist_ok=True)
        (checkpoints / _MEMBERS).write_text(keys, encoding="ascii")
    trials = [Trial(r.parameters, r.seed, store.checkpoint(r), r.start_state) for r in batch]
    resumed = _holds_state(checkpoints) or any(store.checkpoint(r).exists() for r in batch)
    stopwatch = Stopwatch(checkpoints, resumed, lambda: team.cpu_seconds if team else 0.0)

    def report_runs(count: float) -> None:
        stopwatch.note()
        report(count / len(batch))

    simulator = Simulator(batch[0].backend, definition.precision, report_runs, checkpoints)
    if team:
        simulator = replace(simulator, teams=lambda context: team)
    try:
        with quicker_builds(), running(batch[0].env_id):
            results = simulate_batch(batch, trials, simulator)
    except MemoryError as error:
        raise out_of_memory(error) from error
    _check_code_unchanged(batch)
    for request, data in zip(batch, results, strict=True):
        store.write(request, data)
    record_time(store, batch, seconds := stopwatch.seconds)
    shutil.rmtree(checkpoints, ignore_errors=True)
    return seconds


def _check_code_unchanged(batch: Batch) -> None:
    for request in {(one.code, one.task): one for one in batch}.values():
        request.check_code_unchanged()
