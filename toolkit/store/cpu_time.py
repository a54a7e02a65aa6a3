"""The CPU time that stored runs took. It is kept apart, so that equal runs are equal files."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from rewardspikes.foundation.files import replacing
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Store

_SECONDS_BETWEEN_NOTES = 1.0


class Stopwatch:
    """Measures a batch's CPU time, and saves it beside the checkpoints for a resumed batch."""

    def __init__(
        self, folder: Path, resumed: bool, elsewhere: Callable[[], float] = lambda: 0.0
    ) -> None:
        """`elsewhere` gives the seconds of other processes that work on the batch."""
        self._elsewhere = elsewhere
        self._file, earlier = folder / "cpu-seconds.txt", 0.0
        if resumed:
            with suppress(OSError, ValueError):
                earlier = float(self._file.read_bytes())
        self._zero, self._due = _cpu_seconds() - earlier, 0.0

    @property
    def seconds(self) -> float:
        return _cpu_seconds() - self._zero + self._elsewhere()

    def note(self) -> None:
        if (seconds := self.seconds) >= self._due:
            self._due = seconds + _SECONDS_BETWEEN_NOTES
            with suppress(OSError), replacing(self._file) as partial:
                partial.write_text(repr(seconds), encoding="ascii")


def _cpu_seconds() -> float:
    """The CPU time of this process and its finished children, such as the compiler."""
    return sum(os.times()[:4])


def _path(store: Store) -> Path:
    return store.folder / "runs" / ".cpu-seconds"


def record_time(store: Store, batch: Sequence[Request], seconds: float) -> None:
    lines = "".join(f"{request.key} {seconds / len(batch):.6g}\n" for request in batch)
    with suppress(OSError), _path(store).open("a", encoding="ascii") as file:
        file.write(lines)


def recorded_times(store: Store) -> dict[str, float]:
    """By run key, the run's share of its batch's CPU seconds, including the build."""
    times = {}
    with suppress(OSError):
        for line in _path(store).read_text(encoding="ascii", errors="replace").splitlines():
            with suppress(ValueError):
                key, seconds = line.split()
                times[key] = float(seconds)
    return times
