"""The progress bar of a long job, on standard error."""

import sys
from typing import Any

from tqdm import tqdm

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far, {remaining} left"


class _Bar(tqdm):
    monitor_interval = 0  # its thread would rule out forking the workers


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
        smoothing=0,
        leave=False,
        disable=not shown,
    )
