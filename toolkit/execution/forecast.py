"""How long a job will take, from the pace at which its batches advance.

An experiment's cost formula may be wrong by any factor, so it is used only to compare batches of
that experiment with each other, and as a guess until one of them has been timed.
"""

import time
from bisect import bisect
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import median_low

from rewardspikes.simulation.progress import Pace

_RECENT = 9
"""How many finished batches speak for their kind."""


@dataclass(frozen=True)
class Kind:
    """Batches that take equally long."""

    experiment: str
    """With its back end. Empty for other work, whose cost is taken on trust."""
    cost: float
    """Seconds, by the experiment's formula. A batch's reports of progress add up to this."""
    shape: str = ""
    cores: int = field(default=1, compare=False)
    """How many work on such a batch together. Its seconds are those of one core."""


class Timer:
    """Follows one batch."""

    def __init__(self, kind: Kind | None = None, forecast: "Forecast | None" = None) -> None:
        self.kind, self._forecast = kind or Kind("", 0), forecast
        self._clock = forecast.clock if forecast else time.monotonic
        self._started, self._pace = 0.0, Pace()
        self.done = 0.0
        self.rate: float | None = None
        """Its share that is done in a second, lately."""

    @property
    def elapsed(self) -> float:
        return self._clock() - self._started

    def start(self) -> None:
        self._started, self._pace, self.done, self.rate = self._clock(), Pace(), 0.0, None
        if self._forecast:
            self._forecast.running.add(self)

    def advance(self, amount: float) -> None:
        if amount > 0 and self.kind.cost > 0:
            self.done = min(self.done + amount / self.kind.cost, 1)
            self.rate = self._pace.rate(self.elapsed, self.done) or self.rate

    def finish(self, cpu_seconds: float | None) -> None:
        if self._forecast:
            # A batch that resumed from a checkpoint took less time than its like will.
            seconds = max(self.elapsed * self.kind.cores, cpu_seconds or 0)
            self._forecast.note(self.kind, seconds, cpu_seconds)
        self.abandon()

    def abandon(self) -> None:
        if self._forecast:
            self._forecast.running.discard(self)
            self._forecast.unfinished[self.kind] -= 1


@dataclass(frozen=True)
class Estimate:
    seconds: float
    measured: bool
    """False if some experiment's part rests on its formula alone."""
    cpu_seconds: float


class Forecast:
    def __init__(
        self, workers: int, known: Mapping[Kind, float], clock: Callable[[], float] = time.monotonic
    ) -> None:
        """`known` has the seconds of those kinds that were timed earlier."""
        self.workers, self.clock, self._known = workers, clock, dict(known)
        self.unfinished: Counter[Kind] = Counter()
        self.running: set[Timer] = set()
        self.cpu_times: dict[Kind, list[float]] = defaultdict(list)
        """Of the batches that have finished."""
        self._recent: dict[Kind, deque[float]] = defaultdict(lambda: deque(maxlen=_RECENT))

    def add(self, kind: Kind) -> Timer:
        self.unfinished[kind] += 1
        return Timer(kind, self)

    def note(self, kind: Kind, seconds: float, cpu_seconds: float | None) -> None:
        # The median, since the first batch of each worker also compiles and imports.
        self._recent[kind].append(seconds)
        self._known[kind] = median_low(self._recent[kind])
        if cpu_seconds is not None:
            self.cpu_times[kind].append(cpu_seconds)

    def time_left(self) -> Estimate:
        timed = {t: t.kind.cores / t.rate for t in self.running if t.rate}
        paces = {t.kind: whole for t, whole in timed.items() if t.kind not in self._recent}
        seconds = _Interpolation(self._known | paces)
        waiting = self.unfinished - Counter(timer.kind for timer in self.running)
        each = {kind: seconds(kind) for kind in waiting}
        running = [(t.kind, (1 - t.done) * (timed.get(t) or seconds(t.kind))) for t in self.running]
        total = sum(left for _, left in running)
        total += sum(each[kind] * count for kind, count in waiting.items())
        longest = max([0, *(left / kind.cores for kind, left in (*running, *each.items()))])
        measured = all(map(seconds.covers, +self.unfinished))
        return Estimate(max(total / self.workers, longest), measured, total)


class _Interpolation:
    """A kind's seconds, from those of the same experiment's kinds that are nearest in cost."""

    def __init__(self, known: Mapping[Kind, float]) -> None:
        self._known = known
        self._points: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for kind, seconds in sorted(known.items(), key=lambda item: item[0].cost):
            if kind.experiment and kind.cost > 0:
                self._points[kind.experiment].append((kind.cost, seconds))

    def covers(self, kind: Kind) -> bool:
        return not kind.experiment or kind in self._known or bool(self._points[kind.experiment])

    def __call__(self, kind: Kind) -> float:
        points = self._points[kind.experiment]
        if kind in self._known or not points:
            return self._known.get(kind, kind.cost)
        above = bisect(points, kind.cost, key=lambda point: point[0])
        if above in (0, len(points)):
            cost, seconds = points[-1 if above else 0]
            return seconds * kind.cost / cost
        (low, at_low), (high, at_high) = points[above - 1 : above + 1]
        return at_low + (at_high - at_low) * (kind.cost - low) / (high - low)
