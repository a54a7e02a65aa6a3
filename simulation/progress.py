"""The progress bar of a long job, on standard error."""

import sys
from collections import deque
from typing import Any

from tqdm import tqdm

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far, {remaining} left"


class Pace:
    """The speed in the later half of the time so far, since a resumed job starts with a leap."""

    def __init__(self) -> None:
        self._marks = deque([(0.0, 0.0)])

    def rate(self, elapsed: float, done: float) -> float | None:
        """None if nothing was done in that time."""
        marks = self._marks
        while len(marks) > 1 and marks[1][0] <= elapsed / 2:
            marks.popleft()
        then, before = marks[0]
        marks.append((elapsed, done))
        return (done - before) / (elapsed - then) if done > before and elapsed > then else None


class _Bar(tqdm):
    monitor_interval = 0  # its thread would rule out forking the workers

    def __init__(self, **options: Any) -> None:
        self._pace = Pace()
        super().__init__(**options)

    @property
    def format_dict(self) -> Any:
        known: Any = super().format_dict
        return known | {"rate": self._pace.rate(known["elapsed"], known["n"])}


def progress_bar(description: str, total: float, shown: bool = True) -> Any:
    """A bar that appears only once the job has proved long, and is sparing in a log file."""
    terminal = sys.stderr.isatty() or "ipykernel" in sys.modules
    return _Bar(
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
