"""The progress bar of a long job: on standard error, or in a notebook on standard output."""

import sys
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

from tqdm import tqdm

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far, {remaining} left{caveat}"


class TimeLeft(Protocol):
    @property
    def seconds(self) -> float: ...
    @property
    def measured(self) -> bool: ...


class Pace:
    """The speed in the later half of the time so far.

    What comes before the first progress does not count: a build, or the leap of a resumed job.
    """

    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque()

    def rate(self, elapsed: float, done: float) -> float | None:
        """None if nothing was done in that time."""
        marks = self._marks
        if done > (marks[-1][1] if marks else 0):
            marks.append((elapsed, done))
        while len(marks) > 2 and marks[1][0] <= elapsed / 2:
            marks.popleft()
        if len(marks) < 2 or elapsed <= marks[0][0]:
            return None
        then, before = marks[0]
        return (done - before) / (elapsed - then)


class _Bar(tqdm):
    monitor_interval = 0  # its thread would rule out forking the workers
    _time: Callable[[], float]

    def __init__(self, time_left: Callable[[], TimeLeft] | None, **options: Any) -> None:
        self._pace, self._rate, self._time_left = Pace(), None, time_left
        super().__init__(**options)

    def update(self, n: float | None = 1) -> bool | None:
        if not self.disable:
            self._rate = self._pace.rate(self._time() - self.start_t, self.n + (n or 0))
        return super().update(n)

    @property
    def format_dict(self) -> Any:
        known: Any = super().format_dict
        if not self._time_left:
            # Given no rate, tqdm would take the mean one.
            return known | {"rate": self._rate or 0, "caveat": ""}
        left, elapsed = self._time_left(), known["elapsed"]
        caveat = "" if left.measured else " (a guess)"
        return known | {"n": elapsed, "total": elapsed + left.seconds, "rate": 1, "caveat": caveat}


def progress_bar(
    description: str,
    total: float,
    shown: bool = True,
    time_left: Callable[[], TimeLeft] | None = None,
) -> Any:
    """A bar that appears only once the job has proved long, and is sparing in a log file.

    Give `time_left` if equal parts of the total need not take equal times.
    """
    notebook = type(sys.stderr).__module__.startswith("ipykernel")  # it may be imported and not run
    terminal = sys.stderr.isatty() or notebook
    return _Bar(
        time_left,
        file=sys.stdout if notebook else sys.stderr,  # its standard error stays as a red strip
        desc=description,
        total=total * (1 + 1e-9),  # fractions may add up to a hair more than the whole
        bar_format=_FORMAT if terminal else _FORMAT.replace("|{bar}|", ",") + "\n",
        delay=2,
        mininterval=0.2 if terminal else 20,
        maxinterval=float("inf"),
        miniters=0,
        leave=False,
        disable=not shown,
    )
