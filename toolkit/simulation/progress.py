"""The time that a job has left, and its progress bar."""

import sys
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median_low
from typing import Any, NamedTuple

from tqdm import tqdm

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far, {left}"
_RECENT = 9
"""The number of finished workloads from which a group's speed is taken."""


class TimeLeft(NamedTuple):
    seconds: float
    cpu_seconds: float
    measured: bool
    """False if the cost of some group is still taken at face value."""


class Eta:
    """Estimates the time left from the measured seconds that a unit of cost takes.

    A cost formula may be wrong by any factor, so each group (an experiment) is measured by itself.
    Until then its costs count as seconds. The group "" is for small work that needs no measuring.
    """

    def __init__(self, workers: int = 1, clock: Callable[[], float] = time.monotonic) -> None:
        self.workers, self.clock = workers, clock
        self.waiting: Counter[tuple[str, float, int]] = Counter()
        self.running: set[Workload] = set()
        self.total_cost = self.finished_cost = 0.0
        self.latest_pace: dict[str, float] = {}
        """For each group, the seconds that one core needs for a unit of cost."""
        self.finished_paces: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_RECENT))

    def add(self, group: str, cost: float, cores: int = 1) -> "Workload":
        """`cores` is the number of workers that share this workload."""
        self.waiting[group, cost, cores] += 1
        self.total_cost += cost
        return Workload(self, group, cost, cores)

    @property
    def share_done(self) -> float:
        done = self.finished_cost + sum(one.done * one.cost for one in self.running)
        return min(done / self.total_cost, 1.0) if self.total_cost > 0 else 0.0

    def time_left(self) -> TimeLeft:
        # The median, since the first batch of each worker also compiles and imports.
        finished = {group: median_low(paces) for group, paces in self.finished_paces.items()}
        paces = {"": 1.0} | self.latest_pace | finished
        parts = [
            (group, cost * paces.get(group, 1.0), cores, count)
            for (group, cost, cores), count in (+self.waiting).items()
        ]
        for one in self.running:
            pace = one.pace or paces.get(one.group, 1.0)
            parts.append((one.group, (1 - one.done) * one.cost * pace, one.cores, 1))
        total = sum(seconds * count for _, seconds, _, count in parts)
        longest = max((seconds / cores for _, seconds, cores, _ in parts), default=0.0)
        measured = all(group in paces for group, *_ in parts)
        return TimeLeft(max(total / self.workers, longest), total, measured)


@dataclass(eq=False)
class Workload:
    """A part of a job, such as a batch, which tells its `Eta` how far it has come."""

    eta: Eta
    group: str
    cost: float
    cores: int
    done: float = 0.0
    pace: float | None = None
    """The seconds that one core has lately needed for a unit of its cost."""
    _started: float = 0.0
    _marks: tuple[tuple[float, float], ...] = ()
    """Two earlier pairs of `elapsed` and `done`. The pace is measured from the older pair."""

    @property
    def elapsed(self) -> float:
        return self.eta.clock() - self._started

    def advance_to(self, done: float) -> None:
        """`done` is a share from 0 to 1. The first call starts the clock."""
        if self not in self.eta.running:
            self.eta.waiting[self.group, self.cost, self.cores] -= 1
            self.eta.running.add(self)
            self._started = self.eta.clock()
        if done <= self.done:
            return
        self.done, elapsed = min(done, 1.0), self.elapsed
        # The time up to the first progress holds a build or the leap of a resumed run. The marks
        # leave that time out, and move on whenever the elapsed time has doubled.
        if not self._marks or elapsed > 2 * self._marks[-1][0]:
            self._marks = *self._marks[-1:], (elapsed, self.done)
        then, before = self._marks[0]
        if (cost := (self.done - before) * self.cost) > 0:
            self.pace = self.eta.latest_pace[self.group] = (elapsed - then) * self.cores / cost

    def finish(self, cpu_seconds: float | None = None) -> None:
        """`cpu_seconds` includes the time before a resume, which the clock has not seen."""
        self.advance_to(0.0)
        self.eta.running.remove(self)
        self.eta.finished_cost += self.cost
        if self.group and self.cost > 0:
            seconds = max(self.elapsed * self.cores, cpu_seconds or 0.0)
            self.eta.finished_paces[self.group].append(seconds / self.cost)

    def abandon(self) -> None:
        self.advance_to(0.0)
        self.eta.running.remove(self)
        self.eta.total_cost -= self.cost


class _Bar(tqdm):
    monitor_interval = 0  # the monitor's thread would rule out forking the workers

    def __init__(self, work: float | Eta, **options: Any) -> None:
        self._eta = work if isinstance(work, Eta) else Eta()
        self._whole = None if isinstance(work, Eta) else self._eta.add("whole", work)
        super().__init__(total=1.0, **options)

    def update(self, n: float | None = 0) -> bool | None:
        if self._whole and self._whole.cost:
            self._whole.advance_to(self._whole.done + (n or 0) / self._whole.cost)
        # A batch that is tried again lowers the share, and the bar then waits for it.
        return super().update(max(self._eta.share_done - self.n, 0))

    @property
    def format_dict(self) -> Any:
        left = self._eta.time_left()
        text = f"{self.format_interval(left.seconds)} left"
        if not left.measured:
            has_basis = self._eta.latest_pace or self._eta.finished_paces
            text = f"{text} (a guess)" if has_basis else "time left not yet known"
        return {**super().format_dict, "left": text}


def progress_bar(description: str, work: float | Eta, shown: bool = True) -> Any:
    """A bar that appears only once the job has proved long, and is sparing in a log file.

    `work` is either the total to which the amounts given to `update` add up, or an `Eta`, whose
    state `update()` shows.
    """
    notebook = type(sys.stderr).__module__.startswith("ipykernel")
    terminal = sys.stderr.isatty() or notebook
    return _Bar(
        work,
        file=sys.stdout if notebook else sys.stderr,  # a notebook shows stderr as a red strip
        desc=description,
        bar_format=_FORMAT if terminal else _FORMAT.replace("|{bar}|", ",") + "\n",
        delay=2,
        mininterval=0.2 if terminal else 20,
        maxinterval=float("inf"),
        miniters=0,
        leave=False,
        disable=not shown,
    )
