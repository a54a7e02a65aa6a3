"""The CPU time that stored runs took. It is kept apart, so that equal runs are equal files."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from .requests import Request
from .store import Store


def _path(store: Store) -> Path:
    return store.folder / "runs" / ".cpu-seconds"


def record_time(store: Store, batch: Sequence[Request], seconds: float) -> None:
    lines = "".join(f"{request.key} {seconds / len(batch):.6g}\n" for request in batch)
    with suppress(OSError), _path(store).open("a", encoding="ascii") as file:
        file.write(lines)


def recorded_times(store: Store) -> dict[str, float]:
    """By key, each run's share of its batch, with the build. Of a resumed run, the last part."""
    times = {}
    with suppress(OSError):
        for line in _path(store).read_text(encoding="ascii", errors="replace").splitlines():
            with suppress(ValueError):
                key, seconds = line.split()
                times[key] = float(seconds)
    return times
