"""Finds requested runs in the store, and computes the missing ones in batches."""

import logging
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import batched

from ..simulation.backends import batch_size
from ..simulation.errors import UserError
from ..simulation.job import Report
from ..simulation.progress import progress_bar
from .definition import Bench, Trial
from .requests import Request
from .store import Run, Store
from .workers import available_cores, run_tasks

type Batch = Sequence[Request]

_RELATIVE_COST = {"lanes": 1, "cpp": 2, "cython": 50, "numpy": 300}
"""Roughly, one copy's time on each back end over that of a full batch on `lanes`."""
_WORTH_A_PROCESS, _WORTH_AN_ESTIMATE = 3.0, 20.0  # seconds


@dataclass
class Runner:
    store: Store
    workers: int | None = None
    progress: bool = True
    _known: dict[Request, Run] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise UserError(f"workers must be a whole number from 1, not {self.workers!r}.")

    @property
    def runs(self) -> list[Run]:
        """Every run given out so far."""
        return list(self._known.values())

    def get(self, requests: Sequence[Request]) -> list[Run]:
        missing = []
        for request in dict.fromkeys(requests):
            if request not in self._known:
                if stored := self.store.load(request):
                    self._known[request] = stored
                else:
                    missing.append(request)
        if missing:
            self._compute(missing)
        for request in missing:
            if not (fresh := self.store.load(request, cached=False)):
                raise UserError(f"{self.store.path(request)} vanished. Repeat the command.")
            self._known[request] = fresh
        return [self._known[request] for request in requests]

    def _compute(self, requests: list[Request]) -> None:
        self.store.check_writable(requests[0])
        workers = self.workers or available_cores()
        batches = plan_batches(requests, workers)
        total = sum(map(cost_of, batches))
        workers = min(workers, len(batches)) if total > _WORTH_A_PROCESS else 1
        seconds = max(total / workers, cost_of(batches[0]))
        if self.progress and seconds > _WORTH_AN_ESTIMATE:
            logging.getLogger(__name__).info(
                "Simulating %d runs on %d %s: roughly %s.",
                *(len(requests), workers, "core" if workers == 1 else "cores", in_words(seconds)),
            )
        tasks = [partial(compute_batch, self.store, batch) for batch in batches]
        with progress_bar("simulating", total, self.progress) as bar:
            run_tasks(tasks, workers, bar.update)


def plan_batches(requests: Sequence[Request], workers: int) -> list[Batch]:
    """Fills the lanes with runs of one shape. The longest batch comes first."""
    by_shape: dict[Hashable, list[Request]] = defaultdict(list)
    for request in requests:
        shape = request.definition.shape(request.parameters)
        by_shape[request.model, request.experiment, request.backend, shape].append(request)
    batches: list[Batch] = []
    for alike in by_shape.values():
        batches += batched(alike, _batch_size(alike[0]))
    batches.sort(key=cost_of, reverse=True)
    # Half a batch can take half the time, so an idle core is worth a split.
    while len(batches) < workers and len(batches[0]) > 4 and cost_of(batches[0]) > 5:
        longest = batches.pop(0)
        batches += [longest[: len(longest) // 2], longest[len(longest) // 2 :]]
    return batches


def _batch_size(request: Request) -> int:
    definition = request.definition
    return batch_size(request.backend, definition.precision) if definition.side_by_side else 1


def cost_of(batch: Batch) -> float:
    first = batch[0]
    filled = len(batch) / _batch_size(first)
    factor = {**_RELATIVE_COST, **first.definition.relative_cost}[first.backend]
    cost = first.definition.cost(first.parameters) * factor
    return cost * (1 if filled > 0.5 else 0.7)


def compute_batch(store: Store, batch: Batch, report: Report) -> None:
    definition, each = batch[0].definition, cost_of(batch) / len(batch)
    bench = Bench(batch[0].backend, definition.precision, lambda done: report(each * done))
    trials = [Trial(r.parameters, r.seed, store.checkpoint(r)) for r in batch]
    for request, data in zip(batch, definition.simulate(trials, bench), strict=True):
        store.save(request, data)


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} seconds"
